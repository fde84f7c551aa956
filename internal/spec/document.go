package spec

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
	"streamd/internal/storage"
	"streamd/internal/units"
)

// document reads typed values out of a YAML tree. It keeps the first fault and gives zero values
// after it, so that its callers need not check each read.
type document struct {
	file  string
	lines []string
	vars  map[string]variable
	err   error

	readsEnvironment bool
	// onObject lets a test hold the JSON Schema to the keys that are allowed here.
	onObject func(keys []string)
}

func (d *document) place(n *yaml.Node) fault.Place {
	return fault.Place{File: d.file, Line: n.Line, Column: n.Column}
}

func (d *document) fail(n *yaml.Node, message, remedy string) {
	if d.err != nil {
		return
	}
	err := fault.Usage(d.place(n), message, remedy)
	if n.Line >= 1 && n.Line <= len(d.lines) {
		err.Excerpt, err.Caret = d.lines[n.Line-1], n.Column
	}
	d.err = err
}

type entry struct {
	name       string
	key, value *yaml.Node
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// entries lists a mapping in order, with those of `<<: *anchor` that it does not override.
func (d *document) entries(n *yaml.Node, what string) []entry {
	return d.merged(n, what, 0)
}

func (d *document) merged(n *yaml.Node, what string, depth int) []entry {
	const maxMergeDepth = 8
	if n = resolve(n); n.Tag == "!!null" || d.err != nil {
		return nil
	}
	if n.Kind != yaml.MappingNode || depth > maxMergeDepth {
		d.fail(n, what+" must be a mapping", "write it as `key: value` lines, indented under their parent")
		return nil
	}
	var own, inherited []entry
	seen := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 {
		key, value := n.Content[i], resolve(n.Content[i+1])
		if line, repeated := seen[key.Value]; repeated {
			d.fail(key, fmt.Sprintf("%q stands twice in %s", key.Value, what), fmt.Sprintf("remove this one or the one on line %d", line))
		}
		seen[key.Value] = key.Line
		if key.Tag == "!!merge" {
			inherited = d.merged(value, what, depth+1)
		} else {
			own = append(own, entry{key.Value, key, value})
		}
	}
	inherited = slices.DeleteFunc(inherited, func(e entry) bool { return seen[e.name] > 0 })
	return append(inherited, own...)
}

// named lists a mapping whose keys are SQL names, and so must differ by more than case.
func (d *document) named(n *yaml.Node, what string) []entry {
	entries := d.entries(n, what)
	seen := map[string]string{}
	for _, e := range entries {
		if e.name == "" || strings.ContainsFunc(e.name, func(r rune) bool { return r < ' ' }) {
			d.fail(e.key, fmt.Sprintf("%q cannot be a name in %s", e.name, what), "use letters, digits and underscores")
		}
		if other, ok := seen[strings.ToLower(e.name)]; ok {
			d.fail(e.key, fmt.Sprintf("%q and %q in %s differ only in case", other, e.name, what), "names ignore case; rename one")
		}
		seen[strings.ToLower(e.name)] = e.name
	}
	return entries
}

// object is a mapping with a fixed set of keys.
type object struct {
	*document
	owner  *yaml.Node
	what   string
	values map[string]*yaml.Node
}

func (d *document) object(e entry, what string, keys ...string) object {
	if d.onObject != nil {
		d.onObject(keys)
	}
	o := object{document: d, owner: e.key, what: what, values: map[string]*yaml.Node{}}
	for _, field := range d.entries(e.value, what) {
		if !slices.Contains(keys, field.name) {
			d.fail(field.key, fmt.Sprintf("unknown key %q in %s", field.name, what), fault.Suggest(field.name, keys))
		}
		o.values[field.name] = field.value
	}
	return o
}

func (o object) require(key, example string) {
	if o.values[key] == nil {
		o.fail(o.owner, fmt.Sprintf("%s has no %s", o.what, key), fmt.Sprintf("add `%s: %s`", key, example))
	}
}

// forbid refuses keys that mean nothing in the circumstances.
func (o object) forbid(circumstance string, keys ...string) {
	for _, key := range keys {
		if n := o.values[key]; n != nil {
			o.fail(n, fmt.Sprintf("%s has no effect in %s %s", key, o.what, circumstance), "remove it")
		}
	}
}

// read gives the value of a key as parse makes it, or fallback if the key is absent.
func read[T any](o object, key string, fallback T, parse func(n *yaml.Node, what string) T) T {
	if n := o.values[key]; n != nil {
		return parse(n, key)
	}
	return fallback
}

func (d *document) text(n *yaml.Node, what string) string {
	if n = resolve(n); n.Kind != yaml.ScalarNode || n.Tag == "!!null" {
		d.fail(n, what+" must be a single value", "put it in quotes if it starts with { or [")
		return ""
	}
	return d.substitute(n, n.Value, nil)
}

// path makes a path that is relative to the pipeline file usable from the working directory.
func (d *document) path(n *yaml.Node, what string) string {
	path := d.text(n, what)
	switch {
	case path == "":
		d.fail(n, what+" is empty", "name a file or a folder")
	case strings.Contains(path, "://"), storage.IsRemote(path):
		d.fail(n, fmt.Sprintf("%s %q is not a local path", what, path), "name a file or a folder on this machine")
	case !filepath.IsAbs(path):
		return filepath.Join(filepath.Dir(d.file), path)
	}
	return filepath.Clean(path)
}

func (d *document) items(n *yaml.Node) []*yaml.Node {
	if n = resolve(n); n.Kind == yaml.SequenceNode {
		return n.Content
	}
	return []*yaml.Node{n}
}

func (d *document) texts(n *yaml.Node, what string) []string {
	var texts []string
	for _, item := range d.items(n) {
		texts = append(texts, d.text(item, "each of "+what))
	}
	return texts
}

func (d *document) oneOf(choices ...string) func(*yaml.Node, string) string {
	return func(n *yaml.Node, what string) string {
		text := d.text(n, what)
		if !slices.Contains(choices, strings.ToLower(text)) {
			d.fail(n, fmt.Sprintf("%s cannot be %q", what, text), fault.Suggest(text, choices))
		}
		return strings.ToLower(text)
	}
}

func scalarOf[T any](d *document, n *yaml.Node, what, kind, example string, parse func(string) (T, bool)) T {
	text := d.text(n, what)
	value, ok := parse(text)
	if !ok {
		d.fail(n, fmt.Sprintf("%s must be %s, not %q", what, kind, text), "write it like "+example)
	}
	return value
}

func (d *document) boolean(n *yaml.Node, what string) bool {
	return scalarOf(d, n, what, "true or false", "true", func(text string) (bool, bool) {
		value, ok := map[string]bool{"true": true, "yes": true, "false": false, "no": false}[strings.ToLower(text)]
		return value, ok
	})
}

func (d *document) duration(n *yaml.Node, what string) time.Duration {
	return scalarOf(d, n, what, "a duration", "500ms, 30s, 5m, 2h or 1d", units.ParseDuration)
}

func (d *document) size(n *yaml.Node, what string) int64 {
	return scalarOf(d, n, what, "a size", "64MB or 1GB", units.ParseSize)
}

func (d *document) number(n *yaml.Node, what string) float64 {
	return scalarOf(d, n, what, "a number", "-74.0145", func(text string) (float64, bool) {
		number, err := strconv.ParseFloat(text, 64)
		return number, err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
	})
}
