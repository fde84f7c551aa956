package aggregate

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

var update = flag.Bool("update", false, "rewrite docs/aggregates.md and testdata")

func expectFile(t *testing.T, path, want, remedy string) {
	t.Helper()
	if *update {
		must(t, os.WriteFile(path, []byte(want), 0o644))
	}
	got, err := os.ReadFile(path)
	must(t, err)
	if strings.ReplaceAll(string(got), "\r\n", "\n") != want {
		t.Errorf("%s does not match the code: %s", path, remedy)
	}
}

func TestStateLayouts(t *testing.T) {
	var text strings.Builder
	for _, e := range examples(t) {
		if !slices.Contains([]batch.Type{vector.Boolean, vector.BigInt, vector.Double, vector.Varchar, vector.Interval}, e.given[0]) ||
			e.Args[0] != e.given[0] {
			continue
		}
		// These values keep all arithmetic exact, so the bytes are the same on every processor.
		var order []Order
		values := map[batch.Kind][]string{batch.Boolean: {"true", "false"}, batch.Interval: {"1 month", "2 days 3 seconds"}}
		for k, of := range e.Args {
			texts := []string{fmt.Sprint(2 + k), fmt.Sprint(6 + 5*k)}
			if k > 0 && e.ConstantFrom > 0 {
				texts = []string{"0.25", "0.25"}
			} else if values[of.Kind] != nil {
				texts = values[of.Kind]
			}
			e.args[k] = column(t, of, texts...)
		}
		if e.Ordered {
			order, e.args = []Order{{Type: vector.Boolean}}, append(e.args, column(t, vector.Boolean, "true", "false"))
		}
		e.groups = []int32{0, 0}
		state := saved(e.run(t, NewOrdered(e.Name, e.Args, order), 0, 2, 0), 1)
		fmt.Fprintf(&text, "%s %v %x\n", e, typesOf(state), rowcode.Append(nil, state, 0))
		if twin := saved(e.run(t, NewRetracting(e.Name, e.Args, order), 0, 2, 0), 1); !slices.Equal(typesOf(twin), typesOf(state)) {
			fmt.Fprintf(&text, "retracting %s %v %x\n", e, typesOf(twin), rowcode.Append(nil, twin, 0))
		}
	}
	expectFile(t, "testdata/states.txt", text.String(),
		"checkpoints hold these bytes, so a changed line needs a new format version; add new lines with -update")
}

func TestReferencePage(t *testing.T) {
	var table strings.Builder
	for _, f := range functions {
		var notes []string
		if f.undo != never {
			notes = append(notes, "retractable")
		}
		if f.ordered {
			notes = append(notes, "ordered")
		}
		name := fmt.Sprintf("`%s(%s)`", f.names[0], f.params.usage)
		for _, alias := range f.names[1:] {
			name += ", `" + alias + "`"
		}
		fmt.Fprintf(&table, "| %s | %s | %s | %s |\n", name, f.params.takes, f.gives, strings.Join(notes, ", "))
	}
	page, err := os.ReadFile("testdata/page.md")
	must(t, err)
	expectFile(t, "../../docs/aggregates.md", strings.NewReplacer("\r\n", "\n", "FUNCTIONS", strings.TrimSpace(table.String())).Replace(string(page)),
		"run go test ./internal/aggregate -update")
}
