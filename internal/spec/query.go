package spec

import (
	"fmt"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

func (d *document) query(e entry) Query {
	what := fmt.Sprintf("query %q", e.name)
	if e.value.Kind != yaml.MappingNode {
		return Query{Name: e.name, SQL: d.text(e.value, what), Place: d.textStart(e.value)}
	}
	o := d.object(e, what, "file", "sql", "state_ttl", "expect")
	return o.sql(Query{Name: e.name, StateTTL: read(o, "state_ttl", 0, d.duration)})
}

// sql completes a query from the keys sql or file.
func (o object) sql(q Query) Query {
	d := o.document
	if n := o.values["sql"]; n != nil {
		o.forbid("beside sql", "file")
		q.SQL, q.Place = d.text(n, o.what), d.textStart(n)
		return q
	}
	o.require("file", "NAME.sql")
	file := read(o, "file", "", d.path)
	if d.err != nil {
		return q
	}
	sql, err := ReadText(file)
	if err != nil {
		d.fail(o.values["file"], "cannot read the query: "+err.Error(), "the path is relative to the pipeline file")
	}
	q.SQL, q.Place = d.substitute(o.values["file"], sql, nil), fault.Place{File: file, Line: 1, Column: 1}
	return q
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
