package syntax

import (
	"slices"
	"strings"
)

// Title gives the name of a column that is computed by e and has no alias. It follows DuckDB.
func Title(e Expr) string {
	if column, ok := e.(*Column); ok {
		return column.Name.Text
	}
	var t titler
	t.expr(e)
	return t.String()
}

type titler struct{ strings.Builder }

// format writes a pattern, with the next of args in place of each question mark.
func (t *titler) format(pattern string, args ...Expr) {
	for _, arg := range args {
		before, after, _ := strings.Cut(pattern, "?")
		t.WriteString(before)
		t.expr(arg)
		pattern = after
	}
	t.WriteString(pattern)
}

func (t *titler) list(before string, exprs []Expr, between, after string) {
	t.WriteString(before)
	for i, e := range exprs {
		if i > 0 {
			t.WriteString(between)
		}
		t.expr(e)
	}
	t.WriteString(after)
}

func (t *titler) name(name Name) {
	plain := !startsWithDigit(name.Text) && strings.TrimFunc(name.Text, isWordPart) == ""
	if plain && !slices.Contains(reserved, lowerASCII(name.Text)) {
		t.WriteString(name.Text)
	} else {
		t.WriteString(quote(name.Text, `"`))
	}
}

func (t *titler) expr(e Expr) {
	switch e := e.(type) {
	case *Column:
		if e.Table.Text != "" {
			t.name(e.Table)
			t.WriteByte('.')
		}
		t.name(e.Name)
	case *Star:
		t.WriteByte('*')
	case *Literal:
		t.literal(e)
	case *Interval:
		t.format("to_"+e.Unit+"(?)", e.Count)
	case *Cast:
		if e.Try {
			t.WriteString("TRY_")
		}
		t.format("CAST(? AS ", e.Value)
		t.WriteString(strings.ToUpper(e.Type.Text) + ")")
	case *Operation:
		t.operation(e)
	case *Case:
		t.conditional(e)
	case *Call:
		t.call(e)
	case *Subquery:
		t.subquery(e)
	}
}

func (t *titler) literal(l *Literal) {
	switch l.Kind {
	case Null:
		t.WriteString("NULL")
	case String:
		t.WriteString(quote(l.Text, "'"))
	default:
		t.WriteString(l.Text)
	}
}

var (
	patterns = map[string]string{
		"not": "(NOT ?)", "negate": "(-(?))", "is_null": "(? IS NULL)", "is_not_null": "(? IS NOT NULL)",
		"between":           "(? BETWEEN ? AND ?)",
		"regexp_full_match": "regexp_full_match(?, ?)", "regexp_matches": "regexp_matches(?, ?)",
	}
	infixes = map[string]string{
		"and": "AND", "or": "OR", "<>": "!=", "like": "~~", "ilike": "~~*", "pow": "^",
		"is_distinct_from": "IS DISTINCT FROM", "is_not_distinct_from": "IS NOT DISTINCT FROM",
	}
)

func (t *titler) operation(o *Operation) {
	switch {
	case patterns[o.Operator] != "":
		t.format(patterns[o.Operator], o.Args...)
	case o.Operator == "in":
		t.format("(? IN ", o.Args[0])
		t.list("(", o.Args[1:], ", ", "))")
	case o.Operator == "row":
		t.list("row(", o.Args, ", ", ")")
	case len(o.Args) == 1:
		t.format(o.Operator+"(?)", o.Args...)
	case infixes[o.Operator] != "":
		t.list("(", o.Args, " "+infixes[o.Operator]+" ", ")")
	default:
		t.list("(", o.Args, " "+o.Operator+" ", ")")
	}
}

func (t *titler) conditional(c *Case) {
	t.WriteString("CASE ")
	t.expr(c.Operand)
	for i := range c.Whens {
		t.format(" WHEN (?) THEN (?)", c.Whens[i], c.Thens[i])
	}
	if c.Else == nil {
		t.WriteString(" ELSE NULL END")
	} else {
		t.format(" ELSE ? END", c.Else)
	}
}

func (t *titler) call(c *Call) {
	switch {
	case c.Name == "count" && len(c.Args) == 0:
		t.WriteString("count_star(")
	case c.Name == "coalesce":
		t.WriteString("COALESCE(")
	default:
		t.WriteString(c.Name + "(")
	}
	if c.Distinct {
		t.WriteString("DISTINCT ")
	}
	t.list("", c.Args, ", ", "")
	t.orderBy(" ", c.OrderBy)
	if c.IgnoreNulls {
		t.WriteString(" IGNORE NULLS")
	}
	t.WriteByte(')')
	if c.Filter != nil {
		t.format(" FILTER (WHERE ?)", c.Filter)
	}
	if c.Over != nil {
		t.window(c.Over)
	}
}

func (t *titler) orderBy(space string, terms []Order) {
	before := space + "ORDER BY "
	for _, term := range terms {
		t.format(before+"?", term.Value)
		if term.Descending {
			t.WriteString(" DESC")
		}
		if term.NullsFirst {
			t.WriteString(" NULLS FIRST")
		}
		before = ", "
	}
}

func (t *titler) window(w *Window) {
	t.WriteString(" OVER (")
	start := t.Len()
	space := func() string {
		if t.Len() > start {
			return " "
		}
		return ""
	}
	t.WriteString(w.Base.Text)
	if w.PartitionBy != nil {
		t.list(space()+"PARTITION BY ", w.PartitionBy, ", ", "")
	}
	t.orderBy(space(), w.OrderBy)
	if w.Frame != nil {
		t.edge(space()+strings.ToUpper(w.Frame.Unit)+" BETWEEN ", w.Frame.Start)
		t.edge(" AND ", w.Frame.End)
	}
	t.WriteByte(')')
}

func (t *titler) edge(before string, edge Edge) {
	t.WriteString(before)
	if edge.Offset != nil {
		t.format("? ", edge.Offset)
	} else if edge.Side != "current row" {
		t.WriteString("UNBOUNDED ")
	}
	t.WriteString(strings.ToUpper(edge.Side))
}

func (t *titler) subquery(s *Subquery) {
	text := strings.Join(strings.Fields(s.Text), " ")
	switch s.Kind {
	case Exists:
		t.WriteString("EXISTS" + text)
	case Any:
		t.format("(? "+s.Operator+" ANY", s.Operand)
		t.WriteString(text + ")")
	default:
		t.WriteString(text)
	}
}
