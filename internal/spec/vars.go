package spec

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

// maxExpansion stops vars that double each other from filling memory.
const maxExpansion = 16 << 20

type variable struct {
	text string
	// literal marks a value from --set, which is taken as it is.
	literal bool
}

func (d *document) readVars(n *yaml.Node, overrides map[string]string) {
	d.vars = map[string]variable{}
	if n != nil {
		for _, e := range d.entries(n, "vars") {
			if e.value.Kind != yaml.ScalarNode {
				d.fail(e.value, fmt.Sprintf("var %q must be a single value", e.name), "put it in quotes if it starts with { or [")
			}
			d.vars[e.name] = variable{text: e.value.Value}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(overrides)) {
		if _, ok := d.vars[name]; !ok && d.err == nil {
			d.err = fault.Usage(fault.Place{File: d.file}, fmt.Sprintf("--set names %q, which is not among the vars", name), d.suggestVar(name))
		}
		d.vars[name] = variable{text: overrides[name], literal: true}
	}
}

func (d *document) suggestVar(name string) string {
	if len(d.vars) == 0 {
		return fmt.Sprintf("declare it: `vars: {%s: ...}`", name)
	}
	return fault.Suggest(name, slices.Sorted(maps.Keys(d.vars)))
}

// substitute replaces each ${name} and ${env:NAME} in text, and $${ by a plain ${. It works on
// parsed values, so a var can never change the file's structure. within lists the vars that are
// being expanded.
func (d *document) substitute(n *yaml.Node, text string, within []string) string {
	var out strings.Builder
	for d.err == nil {
		before, after, found := strings.Cut(text, "${")
		if !found {
			return out.String() + text
		}
		if plain, escaped := strings.CutSuffix(before, "$"); escaped {
			out.WriteString(plain + "${")
			text = after
			continue
		}
		name, rest, closed := strings.Cut(after, "}")
		if !closed {
			d.fail(n, "${ is never closed", "end the name with }, or write $${ for a plain ${")
		}
		out.WriteString(before + d.expand(n, name, within))
		if text = rest; out.Len() > maxExpansion {
			d.fail(n, "the vars in this value expand to more than 16 MB", "shorten them")
		}
	}
	return ""
}

func (d *document) expand(n *yaml.Node, name string, within []string) string {
	if name, ok := strings.CutPrefix(name, "env:"); ok {
		value, set := os.LookupEnv(name)
		d.readsEnvironment = true
		if !set {
			d.fail(n, fmt.Sprintf("the environment variable %q is not set", name), "set it before starting streamd")
		}
		return value
	}
	v, ok := d.vars[name]
	switch {
	case !ok:
		d.fail(n, fmt.Sprintf("unknown var %q", name), d.suggestVar(name))
	case slices.Contains(within, name):
		d.fail(n, fmt.Sprintf("var %q is defined by itself", name), "break the circle: "+strings.Join(append(within, name), " -> "))
	case v.literal:
		return v.text
	}
	return d.substitute(n, v.text, append(within, name))
}
