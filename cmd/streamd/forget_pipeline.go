package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/pflag"

	"streamd/internal/erasure"
	"streamd/internal/fault"
)

// forgetPipelineFlags are the flags that only an erasure from a pipeline takes.
type forgetPipelineFlags struct {
	engine   *engineFlags
	stateDir string
}

func addForgetPipelineFlags(flags *pflag.FlagSet) *forgetPipelineFlags {
	p := &forgetPipelineFlags{engine: addEngineFlags(flags)}
	flags.StringVar(&p.stateDir, "state-dir", "", "the pipeline's state folder (default .streamd/NAME beside the file)")
	return p
}

func (p *forgetPipelineFlags) run(ctx context.Context, file string, f forgetFlags) error {
	if f.method != "keyed" {
		return fault.Usage(fault.Place{}, "a pipeline's erasure always uses the keyed hash", "leave --hash out")
	}
	loaded, options, err := p.engine.load(file)
	if err != nil {
		return err
	}
	options.StateDir = p.stateDir
	request := erasure.Request{ID: f.id, Hashed: f.service == "hasher", DryRun: f.dryRun, KeyFile: f.keyFile, NewKey: f.key}
	receipt, err := loaded.Forget(ctx, options, request)
	if err != nil {
		return err
	}
	if err := receipt.Print(os.Stdout); err != nil {
		return err
	}
	if receipt.Unknown() {
		fmt.Fprintln(console, "warning: no row of this person was found; check the id")
	}
	if unreached := len(receipt.Unreached()); unreached > 0 {
		return fault.Failure(fault.Place{}, fmt.Sprintf("the person may remain in the places that the receipt lists as not reached (%d)", unreached), "")
	}
	return nil
}
