package main

import (
	"fmt"

	"github.com/spf13/pflag"

	"streamd/internal/fault"
	"streamd/pipeline"
)

// flinkFlags choose the engine, and say where Flink is.
type flinkFlags struct {
	set    *pflag.FlagSet
	engine string
	pipeline.FlinkOptions
}

func addFlinkFlags(flags *pflag.FlagSet) *flinkFlags {
	f := &flinkFlags{set: flags}
	f.Settings = map[string]string{}
	flags.StringVar(&f.engine, "engine", "embedded", "embedded or flink")
	flags.StringVar(&f.Gateway, "gateway", "", "URL of Flink's SQL Gateway")
	flags.StringVar(&f.Dir, "flink-dir", "", "folder that the Flink cluster shares with this machine (default in the state folder)")
	flags.Var(assignments(f.Settings), "flink-set", "give Flink a setting, such as parallelism.default=8")
	return f
}

// chosen tells whether the engine is Flink. embeddedOnly names the flags that it does not take.
func (f *flinkFlags) chosen(embeddedOnly ...string) (bool, error) {
	foreign, known := map[string][]string{"embedded": {"gateway", "flink-dir", "flink-set"}, "flink": embeddedOnly}[f.engine]
	if !known {
		return false, fault.Usage(fault.Place{}, fmt.Sprintf("--engine cannot be %q", f.engine), "choose from: embedded, flink")
	}
	for _, name := range foreign {
		if f.set.Changed(name) && (name != "listen" || f.set.Lookup(name).Value.String() != "off") {
			return false, fault.Usage(fault.Place{}, fmt.Sprintf("--%s does not go with --engine %s", name, f.engine), "leave it out, or change --engine")
		}
	}
	return f.engine == "flink", nil
}
