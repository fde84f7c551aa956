package csv

import (
	"fmt"
	"log/slog"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/spec"
)

// schemaOf lets the source's options overrule the guesses.
func (f *csvFormat) schemaOf(names []string, guesses []guess) batch.Schema {
	schema := make(batch.Schema, len(names))
	for i, name := range names {
		t := guesses[i].result()
		if chosen, ok := f.chosen(name); ok {
			t = chosen.Type
		} else if widened, ok := f.source.Widened[name]; ok {
			t = widened
		} else if t.Kind == batch.Null || f.source.Text.AllText {
			t = batch.Type{Kind: batch.Varchar}
		} else if guesses[i].spoilt() && f.isNews("text "+name) {
			slog.Warn("a column is read as text because of a few of its values; to reject their rows, set its type with "+
				f.typeOption(name, "TYPE"), "column", name, "value", strings.Clone(guesses[i].word))
		}
		schema[i] = batch.Column{Name: name, Type: t}
	}
	return schema
}

// chosen finds a column among those whose types the user has set.
func (f *csvFormat) chosen(name string) (spec.Column, bool) {
	for _, c := range f.source.Text.Types {
		if key(c.Name) == key(name) {
			return c, true
		}
	}
	return spec.Column{}, false
}

func (f *csvFormat) typeOption(column, typeName string) string {
	if strings.Contains(typeName, ",") {
		typeName = `"` + typeName + `"`
	}
	if strings.ContainsAny(column, ",:{}[]#?") {
		column = quote(column)
	}
	return f.source.Option("types", fmt.Sprintf("{%s: %s}", column, typeName))
}
