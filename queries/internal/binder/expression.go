package binder

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/aggregate"
	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/scalar"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

func (b *block) expr(e syntax.Expr) *expr.Expr {
	var bound *expr.Expr
	switch e := e.(type) {
	case *syntax.Column:
		bound = b.column(e)
	case *syntax.Literal:
		bound = b.literal(e)
	case *syntax.Interval:
		bound = b.interval(e)
	case *syntax.Cast:
		bound = b.conversion(e)
	case *syntax.Operation:
		bound = b.operation(e)
	case *syntax.Case:
		bound = b.conditional(e)
	case *syntax.Call:
		bound = b.function(e)
	case *syntax.Subquery:
		bound = b.subquery(e)
	default:
		b.fail(e.Position(), "all columns cannot be meant here", "name the ones that you want")
	}
	b.checkExtent(e.Position(), bound)
	return bound
}

func (b *block) exprs(list []syntax.Expr) []*expr.Expr { return mapped(list, b.expr) }

// condition binds what must be true or false. It gives nil for nil.
func (b *block) condition(e syntax.Expr) *expr.Expr {
	if e == nil {
		return nil
	}
	bound := b.expr(e)
	if t := bound.Type; t != vector.Boolean && t != vector.Null && !isNumber(t) && bound.Op != expr.OpConstant {
		b.fail(e.Position(), fmt.Sprintf("a condition must be a BOOLEAN, and this is a %s", t), "compare it with something")
	}
	return b.cast(e.Position(), bound, vector.Boolean)
}

// constant computes an expression that may use no column. what names its role.
func (b *binder) constant(pos syntax.Pos, e *expr.Expr, what string) vector.Value {
	if len(e.Columns()) > 0 {
		b.fail(pos, what+" must be a constant", "use no column or subquery in it")
	}
	value, err := expr.Evaluate(e)
	b.check(pos, err)
	return value
}

// constantOf binds and computes a constant of a given type.
func (b *block) constantOf(e syntax.Expr, t batch.Type, what string) vector.Value {
	return b.constant(e.Position(), b.argument(e.Position(), b.expr(e), t, what), what)
}

// argument casts what a clause or table function is given to the type that it takes.
func (b *binder) argument(pos syntax.Pos, bound *expr.Expr, t batch.Type, what string) *expr.Expr {
	if !isNumber(t) || !isNumber(bound.Type) {
		if _, err := expr.Coerce(bound, t); err != nil && bound.Type != vector.Varchar {
			b.fail(pos, fmt.Sprintf("%s must be of type %s, and this is of type %s", what, t, bound.Type), examples[t.Kind])
		}
	}
	return b.cast(pos, bound, t)
}

var examples = map[batch.Kind]string{
	batch.Interval: "write it like INTERVAL '10' MINUTE",
	batch.BigInt:   "write a whole number",
	batch.Varchar:  "put it in single quotes",
}

func isNumber(t batch.Type) bool {
	return t.Kind == batch.Integer || t.Kind == batch.BigInt || t.Kind == batch.Double || t.Kind == batch.Decimal
}

func isTime(t batch.Type) bool {
	return t == vector.Date || t == vector.Timestamp || t == vector.TimestampTZ
}

func (b *block) literal(l *syntax.Literal) *expr.Expr {
	switch l.Kind {
	case syntax.Null:
		return expr.Null(vector.Null)
	case syntax.Boolean:
		return expr.Bool(l.Text == "true")
	case syntax.String:
		return expr.Text(l.Text)
	}
	text := strings.ReplaceAll(l.Text, "_", "")
	v := &batch.Vector{Type: numberType(text)}
	v.Reset(1)
	_, err := strconv.ParseFloat(text, 64)
	if err != nil || !scalar.Parse(text, v, 0) {
		b.fail(l.Pos, "this number is too large for a DOUBLE", "the greatest is about 1.8e308")
	}
	return expr.Constant(vector.Get(v, 0))
}

// numberType gives the narrowest type that holds a number as it is written.
func numberType(text string) batch.Type {
	if _, err := strconv.ParseInt(text, 10, 32); err == nil {
		return vector.Integer
	}
	if _, err := strconv.ParseInt(text, 10, 64); err == nil {
		return vector.BigInt
	}
	const most = 38
	whole, fraction, point := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	switch digits := len(whole) + len(fraction); {
	case digits > most || strings.ContainsAny(text, "eE"):
		return vector.Double
	case point:
		return vector.Decimal(digits, len(fraction))
	default:
		return vector.Decimal(most, 0)
	}
}

// interval counts whole units, though seconds and milliseconds may have a fraction.
func (b *block) interval(i *syntax.Interval) *expr.Expr {
	count := b.expr(i.Count)
	switch {
	case i.Unit == "seconds" || i.Unit == "milliseconds":
		count = b.cast(i.Pos, count, vector.Double)
	case count.Type != vector.Integer && count.Type != vector.BigInt:
		count = b.cast(i.Pos, b.call(i.Pos, "trunc", b.cast(i.Pos, count, vector.Double)), vector.BigInt)
	}
	interval := b.call(i.Pos, "to_"+i.Unit, count)
	if _, ok := i.Count.(*syntax.Literal); ok {
		return expr.Constant(b.constant(i.Count.Position(), interval, "an interval"))
	}
	return interval
}

func (b *block) conversion(c *syntax.Cast) *expr.Expr {
	t, err := scalar.ParseType(c.Type.Text)
	b.check(c.Type.Pos, err)
	converted, err := expr.Cast(b.expr(c.Value), t, c.Try)
	b.check(c.Pos, err)
	if c.Literal {
		return expr.Constant(b.constant(c.Value.Position(), converted, "a literal"))
	}
	return converted
}

var comparisons = []string{"=", "<>", "<", "<=", ">", ">=", "is_distinct_from", "is_not_distinct_from"}

func (b *block) operation(o *syntax.Operation) *expr.Expr {
	switch {
	case o.Operator == "row":
		b.fail(o.Pos, "a list of values in parentheses can only be compared, or looked up with IN", "remove the parentheses")
	case o.Operator == "and" || o.Operator == "or" || o.Operator == "not":
		return b.call(o.Pos, o.Operator, mapped(o.Args, b.condition)...)
	case o.Operator == "between":
		args := b.exprs(o.Args)
		return expr.And(b.call(o.Pos, ">=", args[0], args[1]), b.call(o.Pos, "<=", args[0], args[2]))
	case o.Operator == "+" && len(o.Args) == 1:
		operand := b.expr(o.Args[0])
		if !isNumber(operand.Type) && operand.Type != vector.Null {
			b.fail(o.Pos, fmt.Sprintf("a %s cannot have a sign", operand.Type), "remove the +")
		}
		return operand
	case slices.Contains(comparisons, o.Operator):
		return b.compare(o.Pos, o.Operator, b.row(o.Args[0]), b.row(o.Args[1]))
	case o.Operator == "in" && len(syntax.Fields(o.Args[0])) > 1:
		sought := b.row(o.Args[0])
		return expr.Or(mapped(o.Args[1:], func(e syntax.Expr) *expr.Expr {
			return b.compare(e.Position(), "=", sought, b.row(e))
		})...)
	}
	return b.call(o.Pos, o.Operator, b.exprs(o.Args)...)
}

func (b *block) row(e syntax.Expr) []*expr.Expr { return b.exprs(syntax.Fields(e)) }

// compare compares two rows of values. In an order, the first fields that differ decide.
func (b *binder) compare(pos syntax.Pos, operator string, left, right []*expr.Expr) *expr.Expr {
	if len(left) != len(right) {
		b.fail(pos, fmt.Sprintf("the left side has %s, and the right side has %d", count(len(left), "value"), len(right)),
			"give both sides as many")
	}
	terms := make([]*expr.Expr, len(left))
	for i := range terms {
		terms[i] = b.call(pos, operator, left[i], right[i])
	}
	switch operator {
	case "=", "is_not_distinct_from":
		return expr.And(terms...)
	case "<>", "is_distinct_from":
		return expr.Or(terms...)
	}
	result := terms[len(terms)-1]
	for i := len(terms) - 2; i >= 0; i-- {
		strictly := b.call(pos, operator[:1], left[i], right[i])
		result = expr.Or(strictly, expr.And(b.call(pos, "=", left[i], right[i]), result))
	}
	return result
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func (b *block) conditional(c *syntax.Case) *expr.Expr {
	test := b.condition
	if c.Operand != nil {
		operand := b.expr(c.Operand)
		b.checkRepeatable(c.Operand.Position(), operand)
		test = func(e syntax.Expr) *expr.Expr { return b.call(e.Position(), "=", operand, b.expr(e)) }
	}
	var args []*expr.Expr
	for i := range c.Whens {
		args = append(args, test(c.Whens[i]), b.expr(c.Thens[i]))
	}
	otherwise := expr.Null(vector.Null)
	if c.Else != nil {
		otherwise = b.expr(c.Else)
	}
	return b.call(c.Pos, "case", append(args, otherwise)...)
}

func (b *block) function(c *syntax.Call) *expr.Expr {
	switch {
	case c.Over != nil:
		return b.window(c)
	case c.IgnoreNulls:
		b.fail(c.Pos, "IGNORE NULLS is only for window functions", "add OVER (...), or use FILTER (WHERE ... IS NOT NULL)")
	case isAggregate(c.Name):
		return b.aggregate(c)
	case slices.Contains(windowFunctions, c.Name):
		b.fail(c.Pos, c.Name+" is a window function", "add OVER (...) after it")
	}
	b.checkFunctionName(c)
	switch {
	case c.Distinct || c.OrderBy != nil || c.Filter != nil:
		b.fail(c.Pos, c.Name+" is not an aggregate, so it takes no DISTINCT, ORDER BY or FILTER", "remove that")
	case c.Name == "grouping" || c.Name == "grouping_id":
		return b.grouping(c)
	case c.Name == "region":
		return b.region(c)
	case c.Name == "predict":
		return b.predict(c)
	}
	return b.call(c.Pos, c.Name, b.exprs(c.Args)...)
}

func (b *block) region(c *syntax.Call) *expr.Expr {
	if len(c.Args) != 2 {
		b.fail(c.Pos, "REGION takes a longitude and a latitude", "write REGION(lon, lat)")
	}
	b.usesRegions = true
	region, err := expr.Region(b.request.Regions, b.expr(c.Args[0]), b.expr(c.Args[1]))
	b.check(c.Pos, err)
	return region
}

func (b *block) checkFunctionName(c *syntax.Call) {
	others := []string{"region", "predict", "grouping", "grouping_id", "percentile_cont", "percentile_disc"}
	scalars := expr.Functions()
	if slices.Contains(scalars, c.Name) || slices.Contains(others, c.Name) {
		return
	}
	remedy := "the functions are listed in docs/functions.md and docs/aggregates.md"
	if substitute, ok := substituteFor(c.Name); ok {
		remedy = substitute
	} else if nearest, ok := fault.Nearest(c.Name, slices.Concat(aggregate.Names(), windowFunctions, others, scalars)); ok {
		remedy = fmt.Sprintf("did you mean %q?", nearest)
	}
	b.fail(c.Pos, fmt.Sprintf("unknown function %q", c.Name), remedy)
}

// checkRepeatable refuses a random value where the plan would compute it more than once.
func (b *binder) checkRepeatable(pos syntax.Pos, e *expr.Expr) {
	b.spend(b.measure(e).size)
	if differsByRow(e) {
		b.fail(pos, "this is random, so it would have another value each time that it is used",
			"compute it in a subquery or a WITH, and use it outside")
	}
}
