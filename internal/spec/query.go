package spec

import (
	"fmt"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

func (d *document) query(e entry) Query {
	if e.value.Kind != yaml.MappingNode {
		return Query{Name: e.name, SQL: d.text(e.value, fmt.Sprintf("query %q", e.name)), Place: d.textStart(e.value)}
	}
	o := d.object(e, fmt.Sprintf("query %q", e.name), "file")
	o.require("file", "NAME.sql")
	file := read(o, "file", "", d.path)
	if d.err != nil {
		return Query{}
	}
	sql, err := ReadText(file)
	if err != nil {
		d.fail(o.values["file"], "cannot read the query: "+err.Error(), "the path is relative to the pipeline file")
	}
	return Query{Name: e.name, SQL: d.substitute(o.values["file"], sql, nil), Place: fault.Place{File: file, Line: 1, Column: 1}}
}

// textStart finds the first character of a scalar's content.
func (d *document) textStart(n *yaml.Node) fault.Place {
	place := d.place(n)
	switch {
	case n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		place.Line++
		for _, line := range d.lines[min(n.Line, len(d.lines)):] {
			if content := strings.TrimLeft(line, " "); content != "" {
				place.Column = len(line) - len(content) + 1
				break
			}
		}
	case n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		place.Column++
	}
	return place
}
