package expr

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"streamd/internal/expr/functions"
	"streamd/internal/scalar"
)

var update = flag.Bool("update", false, "rewrite docs/functions.md")

// evaluate gives the text and the type of an expression without columns.
func evaluate(text string) (result, typeName string, err error) {
	e, err := parse(text)
	if err != nil {
		return "", "", err
	}
	v, err := Evaluate(e)
	return scalar.Format(v), e.Type.String(), err
}

func referenceRow(t *testing.T, f functions.Function) string {
	code := func(s string) string { return "`" + strings.ReplaceAll(s, "|", `\|`) + "`" }
	result, _, err := evaluate(f.Example)
	if err != nil {
		t.Errorf("the example %s: %v", f.Example, err)
	}
	summary := strings.ReplaceAll(f.Summary, `\`, `\\`)
	if len(f.Aliases) > 0 {
		summary += " Also `" + strings.Join(f.Aliases, "`, `") + "`."
	}
	return fmt.Sprintf("| %s | %s | %s | %s |\n", code(f.Usage), summary, code(f.Example), code(result))
}

// The page holds the result of each example, so this also pins a value of every function.
func TestReferenceIsCurrent(t *testing.T) {
	const path = "../../docs/functions.md"
	var tables []string
	for _, section := range functions.Sections() {
		table := "## " + section.Title + "\n\n| Form | Meaning | Example | Result |\n|---|---|---|---|\n"
		for _, f := range section.Functions {
			table += referenceRow(t, f)
		}
		tables = append(tables, table)
	}
	frame, err := os.ReadFile("testdata/reference.md")
	if err != nil {
		t.Fatal(err)
	}
	want := strings.Replace(strings.ReplaceAll(string(frame), "\r", ""), "{{functions}}", strings.Join(tables, "\n"), 1)
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || strings.ReplaceAll(string(got), "\r", "") != want {
		t.Errorf("docs/functions.md is stale (%v); run go test ./internal/expr -run Reference -update", err)
	}
}

func TestNamesAreUnique(t *testing.T) {
	for _, section := range functions.Sections() {
		for _, f := range section.Functions {
			for _, name := range append([]string{f.Name}, f.Aliases...) {
				if found := functions.Find(name); found.Usage != f.Usage {
					t.Errorf("%q names both %s and %s", name, f.Usage, found.Usage)
				}
			}
		}
	}
}
