package spec

import (
	"fmt"
	"regexp"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

// The types of chart.
const (
	LineChart = "line"
	BarChart  = "bar"
	USMap     = "us_map"
)

// Chart is one entry under charts. Its queries read the published tables, and are no part of the
// pipeline's plan or state.
type Chart struct {
	Name, Title, Type string
	Query             Query
	// X is also the state of a map, and Y its value.
	X Field
	Y []Field
	// Series, if named, makes a line or a set of bars of each of its values.
	Series Field
	// Unit is shown with the values.
	Unit                      string
	Stacked, Horizontal, Wide bool
	// Marks, if set, gives points to stand out. It is named by their label, and has X and the first of Y.
	Marks *Query
	// Filters each give the values that a reader can choose for the parameter of their name.
	Filters []Query
}

// Field names a column of a chart's query.
type Field struct {
	Name  string
	Place fault.Place
}

// Parameter is what $name stands for in a chart's SQL: Text read as Type if it is Given, or else NULL.
type Parameter struct {
	Type, Text string
	Given      bool
}

var parameterName = regexp.MustCompile(`^[\pL_][\pL\p{Nd}_]*$`)

func (d *document) chart(e entry) Chart {
	o := d.object(e, fmt.Sprintf("chart %q", e.name), "type", "title", "from", "sql", "file", "x", "y", "series",
		"state", "value", "unit", "stacked", "horizontal", "wide", "marks", "filters")
	o.require("type", "bar")
	if !validName.MatchString(e.name) {
		d.fail(e.key, fmt.Sprintf("%q cannot be the name of a chart", e.name), "use letters, digits and underscores; `title` can be any text")
	}
	c := Chart{
		Name: e.name, Title: read(o, "title", e.name, d.text), Type: read(o, "type", "", d.oneOf(LineChart, BarChart, USMap)),
		Query: o.chartQuery(e.name), Series: read(o, "series", Field{}, d.chartColumn), Unit: read(o, "unit", "", d.text),
		Stacked: read(o, "stacked", false, d.boolean), Horizontal: read(o, "horizontal", false, d.boolean),
		Wide: read(o, "wide", false, d.boolean), Marks: read(o, "marks", nil, d.marks), Filters: read(o, "filters", nil, d.filters),
	}
	circumstance := "of type " + c.Type
	if c.Type == USMap {
		o.forbid(circumstance, "x", "y", "series", "stacked", "horizontal", "marks")
		o.require("state", "COLUMN")
		o.require("value", "COLUMN")
		c.X, c.Y = read(o, "state", Field{}, d.chartColumn), []Field{read(o, "value", Field{}, d.chartColumn)}
		return c
	}
	if o.forbid(circumstance, "state", "value"); c.Type == LineChart {
		o.forbid(circumstance, "horizontal")
	}
	o.require("x", "COLUMN")
	o.require("y", "COLUMN")
	c.X, c.Y = read(o, "x", Field{}, d.chartColumn), read(o, "y", nil, d.chartColumns)
	if len(c.Y) > 1 {
		o.forbid("with several columns in y", "series")
	}
	return c
}

func (d *document) chartColumn(n *yaml.Node, what string) Field {
	name := d.text(n, what)
	if name == "" {
		d.fail(n, what+" is empty", "name a column")
	}
	return Field{name, d.place(n)}
}

func (d *document) chartColumns(n *yaml.Node, what string) (fields []Field) {
	for _, item := range d.items(n) {
		fields = append(fields, d.chartColumn(item, what))
	}
	if len(fields) == 0 {
		d.fail(n, what+" names no column", "name one or more, like [trip_count]")
	}
	return fields
}

func (o object) chartQuery(name string) Query {
	from := o.values["from"]
	if from == nil {
		if o.values["sql"] == nil && o.values["file"] == nil {
			o.fail(o.owner, o.what+" has no rows to draw", "add `from: TABLE` or `sql: SELECT ...`")
		}
		return o.sql(Query{Name: name})
	}
	o.forbid("beside from", "sql", "file")
	table := strings.ReplaceAll(o.text(from, "from"), `"`, `""`)
	return Query{Name: name, SQL: `SELECT * FROM "` + table + `"`, Place: o.place(from), Opaque: true}
}

func (d *document) marks(n *yaml.Node, _ string) *Query {
	o := d.object(entry{key: n, value: n}, "marks", "from", "sql", "file", "label")
	return new(o.chartQuery(read(o, "label", "Marks", d.text)))
}

func (d *document) filters(n *yaml.Node, what string) (filters []Query) {
	for _, e := range d.named(n, what) {
		if !parameterName.MatchString(e.name) {
			d.fail(e.key, fmt.Sprintf("%q cannot be the name of a filter", e.name), "use letters, digits and underscores, so that the SQL can say $name")
		}
		filters = append(filters, Query{Name: e.name, SQL: d.text(e.value, fmt.Sprintf("filter %q", e.name)), Place: d.textStart(e.value)})
	}
	return filters
}
