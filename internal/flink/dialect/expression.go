package dialect

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

// Writer translates the expressions of one plan.
type Writer struct {
	Regions []spec.Region
	// Column gives the quoted name of a column.
	Column func(expr.ColumnID) string
	// Refuse is told of each thing that Flink cannot do. The SQL is then of no use.
	Refuse func(what string)
}

// maxLength bounds an expression, since each check for overflow repeats its operand.
const maxLength = 1 << 18

// Expr translates an expression.
func (w *Writer) Expr(e *expr.Expr) string {
	switch {
	case e.Op == expr.OpColumn:
		return w.Column(e.Column)
	case e.Op == expr.OpConstant && Type(e.Type) != "":
		return literal(e.Value)
	case e.Op == expr.OpConstant:
		return "" // A call that takes an interval reads it from the expression.
	}
	c := call{Expr: e, sql: make([]string, len(e.Args))}
	for i, arg := range e.Args {
		c.sql[i] = w.Expr(arg)
	}
	sql := w.call(c)
	switch {
	case sql == "":
		w.Refuse(c.describe())
	case len(sql) > maxLength:
		w.Refuse("an expression that is nested this deeply")
	default:
		return sql
	}
	return "NULL"
}

// call is a call with its arguments translated. Its methods give "" for a call that they cannot write.
type call struct {
	*expr.Expr
	sql []string
}

func (c call) fill(form string) string { return fill(form, c.sql...) }

// typed is fill for a form whose type in Flink may be another.
func (c call) typed(form string) string { return As(c.fill(form), c.Type) }

// constant gives argument i if it is a constant other than NULL.
func (c call) constant(i int) (vector.Value, bool) {
	if i >= len(c.Args) || c.Args[i].Op != expr.OpConstant || c.Args[i].Value.Null {
		return vector.Value{}, false
	}
	return c.Args[i].Value, true
}

func (c call) describe() string {
	types := make([]string, len(c.Args))
	for i, arg := range c.Args {
		types[i] = arg.Type.String()
	}
	switch c.Name {
	case "predict":
		return "PREDICT"
	case "cast", "try_cast":
		return fmt.Sprintf("a cast from %s to %s", types[0], c.Type)
	}
	return fmt.Sprintf("this call of %s(%s)", c.Name, strings.Join(types, ", "))
}

func (w *Writer) call(c call) string {
	switch {
	case Type(c.Type) == "":
		return ""
	case slices.ContainsFunc(c.Args, func(arg *expr.Expr) bool { return Type(arg.Type) == "" }):
		return c.withInterval()
	case c.Name == "region":
		return region(w.Regions, c.sql[0], c.sql[1])
	case c.Name == "cast" || c.Name == "try_cast":
		return Cast(c.sql[0], c.Args[0].Type, c.Type, c.Name == "try_cast")
	}
	for _, family := range []func() string{c.logic, c.comparison, c.number, c.text, c.time} {
		if sql := family(); sql != "" {
			return sql
		}
	}
	return ""
}

func (c call) logic() string {
	switch c.Name {
	case "and", "or":
		return "(" + strings.Join(c.sql, " "+strings.ToUpper(c.Name)+" ") + ")"
	case "not":
		return c.fill("(NOT {0})")
	case "is_null":
		return c.fill("({0} IS NULL)")
	case "is_not_null":
		return c.fill("({0} IS NOT NULL)")
	case "case", "if":
		return choice(c.sql...)
	case "coalesce":
		// Flink's own computes every argument, and so raises errors that a value before should spare.
		var arms []string
		for _, arg := range c.sql[:len(c.sql)-1] {
			arms = append(arms, arg+" IS NOT NULL", arg)
		}
		return choice(append(arms, c.sql[len(c.sql)-1])...)
	case "nullif":
		return choice(c.compare("=", 0, 1), Null(c.Type), c.typed("{0}"))
	case "greatest", "least":
		best := c.sql[0]
		for _, arg := range c.sql[1:] {
			better := compare(map[string]string{"greatest": ">", "least": "<"}[c.Name], arg, best, c.Type)
			if best = choice(best+" IS NULL OR "+better, arg, best); len(best) > maxLength {
				break
			}
		}
		return best
	case "error":
		return Fail(c.sql[0], c.Type)
	}
	return ""
}

// choice is CASE: conditions and results in turn, and then the result for ELSE.
func choice(arms ...string) string {
	if len(arms) == 1 {
		return arms[0]
	}
	var sql strings.Builder
	for ; len(arms) > 1; arms = arms[2:] {
		sql.WriteString(" WHEN " + arms[0] + " THEN " + arms[1])
	}
	return "CASE" + sql.String() + " ELSE " + arms[0] + " END"
}

func (c call) comparison() string {
	switch c.Name {
	case "=", "<>", "<", "<=", ">", ">=":
		return c.compare(c.Name, 0, 1)
	case "is_not_distinct_from", "is_distinct_from":
		same := choice(c.fill("{0} IS NULL"), c.fill("{1} IS NULL"), c.fill("{1} IS NULL"), "FALSE", c.compare("=", 0, 1))
		if c.Name == "is_distinct_from" {
			return "(NOT " + same + ")"
		}
		return same
	case "in":
		// Flink turns a long IN list into a join.
		var terms []string
		for i := range c.sql[1:] {
			terms = append(terms, c.compare("=", 0, i+1))
		}
		return "(" + strings.Join(terms, " OR ") + ")"
	}
	return ""
}

func (c call) compare(op string, a, b int) string {
	return compare(op, c.sql[a], c.sql[b], c.Args[a].Type)
}

// compare has NaN equal itself and lie above every number, where Flink follows IEEE 754.
func compare(op, a, b string, t batch.Type) string {
	if t.Kind != batch.Double {
		return "(" + a + " " + op + " " + b + ")"
	}
	rank := func(x string) string { return choice(isNaN(x), "1", "0") }
	return choice(a+" IS NULL OR "+b+" IS NULL", Null(vector.Boolean), isNaN(a)+" OR "+isNaN(b), rank(a)+" "+op+" "+rank(b), a+" "+op+" "+b)
}

// isNaN goes by the text, since Flink's planner takes x = x for true.
func isNaN(x string) string { return "(CAST(" + x + " AS STRING) = 'NaN')" }
