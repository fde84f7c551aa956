package spec

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// enabled lists the entries whose `when` holds, without that key. Of an entry that is a list of
// alternatives it takes the first that holds. The rest is not read, so its vars need no value.
func (d *document) enabled(n *yaml.Node, what string) (entries []entry) {
	for _, e := range d.named(n, what) {
		alternatives := d.items(e.value)
		if len(alternatives) == 0 {
			d.fail(e.key, fmt.Sprintf("%q in %s is an empty list", e.name, what), "write its keys, or a list of alternatives with `when`")
		}
		for i, alternative := range alternatives {
			when := d.field(alternative, "when")
			if when == nil && i < len(alternatives)-1 {
				d.fail(alternatives[i+1], fmt.Sprintf("this alternative for %q is never taken", e.name), "give the one before it a `when`")
			}
			if when == nil || d.holds(when) {
				entries = append(entries, entry{e.name, e.key, d.without(resolve(alternative), "when")})
				break
			}
		}
	}
	return entries
}

func (d *document) holds(when *yaml.Node) bool {
	if when.Kind == yaml.SequenceNode {
		return !slices.ContainsFunc(when.Content, func(condition *yaml.Node) bool { return !d.holdsOne(resolve(condition)) })
	}
	return d.holdsOne(when)
}

func (d *document) holdsOne(when *yaml.Node) bool {
	if when.Kind != yaml.MappingNode {
		return !slices.Contains([]string{"", "false", "no", "off", "0"}, strings.ToLower(d.text(when, "when")))
	}
	o := d.object(entry{key: when, value: when}, "when", "exists")
	o.require("exists", "PATH")
	err := probe(read(o, "exists", "", d.location))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.fail(when, "cannot tell whether the path exists: "+err.Error(), "")
	}
	return err == nil
}

// field gives the value of a key, or nil if n is no mapping or lacks it.
func (d *document) field(n *yaml.Node, key string) *yaml.Node {
	if resolve(n).Kind != yaml.MappingNode {
		return nil
	}
	for _, e := range d.entries(n, "this entry") {
		if e.name == key {
			return e.value
		}
	}
	return nil
}

func (d *document) without(n *yaml.Node, key string) *yaml.Node {
	if d.field(n, key) == nil {
		return n
	}
	rest := *n
	rest.Content = nil
	for _, e := range d.entries(n, "this entry") {
		if e.name != key {
			rest.Content = append(rest.Content, e.key, e.value)
		}
	}
	return &rest
}
