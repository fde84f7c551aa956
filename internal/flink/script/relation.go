package script

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/flink/dialect"
	"streamd/internal/plan"
)

// relation is the SQL of a node, and what it carries besides the node's columns.
type relation struct {
	sql string
	// order is that of the rows. Flink keeps none, so key i travels as the column orderColumn(i).
	order []plan.SortKey
	// timed says that the column rt is Flink's time attribute for the source's event time. After a
	// HOP it stands for the end of the row's window, and hopped is set.
	timed, hopped bool
	// eventTimes holds the columns that are that event time.
	eventTimes map[expr.ColumnID]bool
	// bounds has the grid of each column that is a bound of a live window.
	bounds map[expr.ColumnID]plan.Grid
	// closed says that the rows are closed windows, at most one for each value of groups.
	closed bool
	groups []expr.ColumnID
}

func field(i int) string       { return "f" + strconv.Itoa(i) }
func orderColumn(i int) string { return "o" + strconv.Itoa(i) }

func (r relation) carried() (columns []string) {
	for i := range r.order {
		columns = append(columns, orderColumn(i))
	}
	if r.timed {
		columns = append(columns, "rt")
	}
	return columns
}

func (r relation) from() string { return "(\n" + indent(r.sql) + "\n)" }

// selecting gives other columns of the same rows.
func (r relation) selecting(values []string, rest string) relation {
	r.sql = selection(slices.Concat(values, r.carried()), r.from()) + rest
	return r
}

// renamed follows the columns that a node passes on under new identities.
func (r relation) renamed(from []expr.ColumnID, to []plan.Column) relation {
	bounds, groups := map[expr.ColumnID]plan.Grid{}, slices.Clone(r.groups)
	eventTimes := map[expr.ColumnID]bool{}
	for i, id := range from {
		eventTimes[to[i].ID] = r.eventTimes[id]
		if grid, ok := r.bounds[id]; ok {
			bounds[to[i].ID] = grid
		}
	}
	for i, id := range groups {
		if at := slices.Index(from, id); at >= 0 {
			groups[i] = to[at].ID
		} else {
			r.closed = false
		}
	}
	r.bounds, r.groups, r.eventTimes = bounds, groups, eventTimes
	return r
}

func selection(values []string, from string) string {
	if len(values) == 0 {
		values = []string{"1 AS present"}
	}
	separator := ", "
	if len(strings.Join(values, "")) > 100 {
		separator = ",\n  "
	}
	return "SELECT " + strings.Join(values, separator) + "\nFROM " + from
}

func (t *translator) name(id expr.ColumnID) string {
	if t.names[id] == "" {
		t.names[id] = "c" + strconv.Itoa(len(t.names))
	}
	return t.names[id]
}

func (t *translator) list(columns []plan.Column) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = t.name(column.ID)
	}
	return names
}

// as names a value for a column.
func (t *translator) as(value string, column plan.Column) string {
	if name := t.name(column.ID); name != value {
		return value + " AS " + name
	}
	return value
}

func (t *translator) query(query *plan.Query) {
	// A part, such as a WITH or an expectation, extends the name of its query.
	whole, _, _ := strings.Cut(query.Name, ".")
	t.within, t.names = fmt.Sprintf("query %q", whole), map[expr.ColumnID]string{}
	before := len(t.Definitions)
	view := t.node(query.Root)
	var values []string
	for i, name := range t.list(query.Root.Columns()) {
		values = append(values, name+" AS "+field(i))
	}
	view.sql = t.view(query.Name, view.selecting(values, "").sql)
	t.digest(strings.Join(t.Definitions[before:], ""))
	t.views[query] = view
}

func (t *translator) node(n plan.Node) relation {
	if plan.TTL(n) > 0 {
		t.refuse("`state_ttl`")
	}
	r := t.translate(n)
	for _, column := range n.Columns() {
		t.checkType(column.Name, column.Type)
	}
	return r
}

func (t *translator) translate(n plan.Node) relation {
	switch n := n.(type) {
	case *plan.Scan:
		return t.scan(n)
	case *plan.Ref:
		return t.ref(n)
	case *plan.Values:
		return t.values(n)
	case *plan.Filter:
		return t.node(n.Input).selecting(t.list(n.Output), "\nWHERE "+t.exprs.Expr(n.Condition))
	case *plan.KeyFilter:
		return t.node(n.Input)
	case *plan.Project:
		return t.project(n)
	case *plan.Union:
		return t.union(n)
	case *plan.Tumble:
		return t.tumble(n)
	case *plan.Aggregate:
		return t.aggregate(n)
	case *plan.Join:
		return t.join(n)
	case *plan.Sort:
		return t.sort(n)
	case *plan.Limit:
		return t.limit(n)
	case *plan.Over:
		return t.over(n)
	case *plan.Rank:
		return t.rank(n)
	}
	for _, input := range n.Inputs() {
		t.node(*input)
	}
	kind := strings.TrimPrefix(fmt.Sprintf("%T", n), "*plan.")
	known := map[string]string{"Series": "generate_series", "Expand": "generate_series", "Repeat": "INTERSECT ALL or EXCEPT ALL in a live run"}
	t.refuse(cmp.Or(known[kind], strings.ToUpper(kind)))
	return relation{}
}

func (t *translator) scan(n *plan.Scan) relation {
	source := t.tables[n.Table.Name]
	view := map[plan.Stream]string{plan.Rows: source.rows, plan.Rejected: source.rejected}[n.Stream]
	switch {
	case n.Stream == plan.Late && t.Live:
		t.refuse("the table of late rows")
	case n.Stream == plan.Rejected && source.imported:
		t.refuse("the rejected rows of JSON arrays and objects")
	}
	r := relation{timed: n.Stream == plan.Rows && len(source.grids) > 0, eventTimes: map[expr.ColumnID]bool{}}
	for i, column := range n.Output {
		r.eventTimes[column.ID] = n.Fields[i] == source.Schema.Index(source.EventTime)
	}
	if r.sql = selection(append(t.fields(n.Fields, n.Output), r.carried()...), view); view == "" {
		r.sql = t.values(&plan.Values{Output: n.Output}).sql
	}
	return r
}

func (t *translator) fields(fields []int, output []plan.Column) (values []string) {
	for i, column := range output {
		values = append(values, t.as(field(fields[i]), column))
	}
	return values
}

func (t *translator) ref(n *plan.Ref) relation {
	view := t.views[n.Query]
	view.sql = selection(append(t.fields(n.Fields, n.Output), view.carried()...), view.sql)
	from := make([]expr.ColumnID, len(n.Fields))
	for i, at := range n.Fields {
		from[i] = n.Query.Root.Columns()[at].ID
	}
	return view.renamed(from, n.Output)
}

func (t *translator) values(n *plan.Values) relation {
	var parts []string
	row := func(value func(i int) string) string {
		values := make([]string, len(n.Output))
		for i, column := range n.Output {
			values[i] = t.as(value(i), column)
		}
		return selection(values, "(VALUES (1))")
	}
	for _, exprs := range n.Rows {
		parts = append(parts, row(func(i int) string { return t.exprs.Expr(exprs[i]) }))
	}
	if len(parts) == 0 {
		parts = append(parts, row(func(i int) string { return dialect.Null(n.Output[i].Type) })+" WHERE FALSE")
	}
	return relation{sql: strings.Join(parts, "\nUNION ALL\n")}
}

func (t *translator) project(n *plan.Project) relation {
	input := t.node(n.Input)
	values, from := make([]string, len(n.Output)), make([]expr.ColumnID, len(n.Output))
	for i, e := range n.Exprs {
		if values[i] = t.as(t.exprs.Expr(e), n.Output[i]); e.Op == expr.OpColumn {
			from[i] = e.Column
		}
	}
	return input.selecting(values, "").renamed(from, n.Output)
}

func (t *translator) union(n *plan.Union) relation {
	var parts []string
	for _, part := range n.Parts {
		from, values := t.node(part).from(), t.list(part.Columns())
		for i, column := range n.Output {
			values[i] = t.as(values[i], column)
		}
		parts = append(parts, selection(values, from))
	}
	return relation{sql: strings.Join(parts, "\nUNION ALL\n")}
}
