package spec

import (
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

// The tables that expectations add to a pipeline.
const (
	SetAsideSuffix = "_set_aside"
	QualityReport  = "quality_report"
)

// The kinds of rule, which are also their keys.
const (
	Condition  = "condition"
	NotNull    = "not_null"
	Unique     = "unique"
	References = "references"
)

// What becomes of a row that breaks a rule.
const (
	Warn     = "warn"
	SetAside = "set_aside"
	Fail     = "fail"
)

// Expectation is a rule for the rows of a query.
type Expectation struct {
	Query, Name  string
	Place        fault.Place
	Kind, Action string
	// Note is the user's remark for the report, such as how the rows are repaired.
	Note string
	// SQL is the text of a Condition. SQLPlace is where it starts, or where Columns are named.
	SQL      string
	SQLPlace fault.Place
	// Columns are those that the other kinds look at. References finds them as To in Table.
	Columns, To []string
	Table       string
}

// expectations reads the rules of a query, and claims the names of the tables that they add.
func (d *document) expectations(query entry, tables tableNames) (rules []Expectation) {
	n := d.field(query.value, "expect")
	if n == nil {
		return nil
	}
	for _, e := range d.named(n, fmt.Sprintf("the expectations of query %q", query.name)) {
		rules = append(rules, d.expectation(query.name, e))
	}
	if slices.ContainsFunc(rules, func(rule Expectation) bool { return rule.Action == SetAside }) {
		tables.add(d, n, fmt.Sprintf("the rows that query %q sets aside", query.name), query.name+SetAsideSuffix)
	}
	return rules
}

func (d *document) expectation(query string, e entry) Expectation {
	rule := Expectation{Query: query, Name: e.name, Place: d.place(e.key), Kind: Condition, Action: Warn}
	what := fmt.Sprintf("expectation %q", e.name)
	if e.value.Kind != yaml.MappingNode {
		rule.SQL, rule.SQLPlace = d.text(e.value, what), d.textStart(e.value)
		return rule
	}
	kinds := []string{Condition, NotNull, Unique, References}
	o := d.object(e, what, append([]string{"action", "note", "columns", "to"}, kinds...)...)
	given := slices.DeleteFunc(slices.Clone(kinds), func(kind string) bool { return o.values[kind] == nil })
	if len(given) != 1 {
		d.fail(e.key, what+" needs exactly one of "+strings.Join(kinds, ", "), "write it like `{condition: price > 0, action: set_aside}`")
		return rule
	}
	rule.Kind, rule.Action = given[0], read(o, "action", Warn, d.oneOf(Warn, SetAside, Fail))
	rule.SQLPlace, rule.Note = d.textStart(o.values[rule.Kind]), strings.Join(strings.Fields(read(o, "note", "", d.text)), " ")
	switch rule.Kind {
	case Condition:
		rule.SQL = read(o, Condition, "", d.text)
	case References:
		o.require("columns", "[COLUMN]")
		rule.Table, rule.Columns = read(o, References, "", d.text), read(o, "columns", nil, d.texts)
		if rule.To = read(o, "to", rule.Columns, d.texts); len(rule.To) != len(rule.Columns) {
			d.fail(o.values["to"], fmt.Sprintf("%s has %d columns, but `to` names %d", what, len(rule.Columns), len(rule.To)), "name one for each")
		}
	default:
		rule.Columns = read(o, rule.Kind, nil, d.texts)
	}
	if rule.Kind != References {
		o.forbid("unless it has `references`", "columns", "to")
	}
	if rule.Kind != Condition && len(rule.Columns) == 0 {
		d.fail(e.key, what+" names no column", "name one or more, like [order_id]")
	}
	return rule
}
