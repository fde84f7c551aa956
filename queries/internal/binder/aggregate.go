package binder

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/aggregate"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// aggregateCall is a plan.AggregateCall whose operands are still expressions.
type aggregateCall struct {
	pos      syntax.Pos
	function string
	args     []*expr.Expr
	distinct bool
	filter   *expr.Expr
	order    []sortTerm
	output   plan.Column
}

// orderedSet gives the plain aggregates behind those that are written with WITHIN GROUP.
var orderedSet = map[string]string{"percentile_cont": "quantile_cont", "percentile_disc": "quantile_disc"}

func isAggregate(name string) bool { return aggregate.Is(name) || orderedSet[name] != "" }

// operands lists the arguments, the sort terms and the filter, in that order.
func (c *aggregateCall) operands() []*expr.Expr {
	operands := slices.Concat(c.args, sortValues(c.order))
	if c.filter != nil {
		operands = append(operands, c.filter)
	}
	return operands
}

// planned gives the call over columns, the first of which hold its operands.
func (c *aggregateCall) planned(columns []plan.Column) plan.AggregateCall {
	call := plan.AggregateCall{
		Function: c.function, Args: slices.Clone(columns[:len(c.args)]), Distinct: c.distinct,
		OrderBy: sortKeys(c.order, columns[len(c.args):]), Output: c.output,
	}
	if c.filter != nil {
		call.Filter = new(columns[len(c.args)+len(c.order)])
	}
	return call
}

// identity is the same for calls that give the same values.
func (b *block) identity(c *aggregateCall) string {
	return fmt.Sprint(c.function, c.distinct, len(c.args), mapped(c.operands(), b.operands.add), directions(c.order))
}

func directions(terms []sortTerm) [][2]bool {
	return mapped(terms, func(term sortTerm) [2]bool { return [2]bool{term.descending, term.nullsFirst} })
}

// aggregate gives the placeholder for an aggregate. The call belongs to the innermost query whose
// columns it uses, which need not be the one in which it stands.
func (b *block) aggregate(written *syntax.Call) *expr.Expr {
	groupedBy := b.groupedBy
	b.groupedBy = nil
	call := b.aggregateCall(written)
	b.groupedBy = groupedBy

	owner := b.ownerOf(b.reads(call.operands()...))
	identity := owner.identity(call)
	if _, known := owner.calls[identity]; !known {
		owner.calls[identity], owner.aggregates = call.output, append(owner.aggregates, call)
		owner.placeholders[call.output.ID] = placeholder{pos: written.Pos, what: "an aggregate"}
	}
	return b.mention(written.Pos, owner.calls[identity])
}

func (b *block) ownerOf(columns []expr.ColumnID) *block {
	for level := b; level != nil; level = level.outer {
		if slices.ContainsFunc(columns, level.owns) {
			if level.lateral {
				break
			}
			return level
		}
	}
	return b
}

func (b *block) aggregateCall(c *syntax.Call) *aggregateCall {
	if c.Name == "count" && c.Distinct && len(c.Args) > 1 {
		b.fail(c.Pos, "count takes one argument", "to count combinations, write count(DISTINCT (a, b))")
	}
	call := &aggregateCall{pos: c.Pos, function: c.Name, distinct: c.Distinct}
	args := c.Args
	if c.Name == "count" && len(args) == 1 {
		if row, ok := args[0].(*syntax.Operation); ok && row.Operator == "row" {
			call.function, args = "count_rows", row.Args
		}
	}
	call.args, call.order, call.filter = b.exprs(args), b.sortTerms(c.OrderBy), b.condition(c.Filter)
	if orderedSet[c.Name] != "" || c.WithinGroup && (c.Name == "mode" || strings.HasPrefix(c.Name, "quantile")) {
		b.withinGroup(c, call)
	}
	signature, err := aggregate.Resolve(call.function, mapped(call.args, typeOf))
	b.check(c.Pos, err)
	for i, arg := range call.args {
		call.args[i] = b.cast(c.Pos, arg, signature.Args[i])
		if signature.ConstantFrom > 0 && i >= signature.ConstantFrom {
			what := fmt.Sprintf("this argument of %s", c.Name)
			call.args[i] = expr.Constant(b.constant(c.Args[len(c.Args)-1].Position(), call.args[i], what))
		} else if call.filter != nil && call.args[i].CanFail() && !differsByRow(call.filter) {
			// A row that FILTER leaves out must raise no error.
			call.args[i] = b.call(c.Pos, "case", call.filter, call.args[i], expr.Null(signature.Args[i]))
		}
	}
	if !signature.Ordered {
		call.order = nil
	}
	call.function, call.output = signature.Name, b.IDs.Column(syntax.Title(c), signature.Result)
	return call
}

func typeOf(e *expr.Expr) batch.Type { return e.Type }

// withinGroup rewrites f(q) WITHIN GROUP (ORDER BY x) as f(x, q).
func (b *block) withinGroup(c *syntax.Call, call *aggregateCall) {
	if !c.WithinGroup || len(call.order) != 1 {
		b.fail(c.Pos, c.Name+" needs one sort key in WITHIN GROUP", "write "+c.Name+"(...) WITHIN GROUP (ORDER BY x)")
	}
	if plain, ok := orderedSet[c.Name]; ok {
		call.function = plain
	}
	if len(call.args) == 1 {
		pos := c.Args[0].Position()
		q := b.constant(pos, b.cast(pos, call.args[0], vector.Double), "the fraction")
		if q.Null || !(q.Float >= 0 && q.Float <= 1) {
			b.fail(pos, "the fraction must be from 0 to 1", "write 0.5 for the median")
		}
		// A negative fraction counts from the top, but there is no such way to write the top itself.
		if call.order[0].descending {
			if q.Float = -q.Float; q.Float == 0 {
				q.Float = 1
			}
		}
		call.args[0] = expr.Constant(q)
	}
	call.args, call.order = slices.Insert(call.args, 0, call.order[0].value), nil
}

// overNothing gives the values of an aggregate's calls for a group that a left join did not find.
// It leaves out the calls for which that is NULL, as the join gives them.
func (b *binder) overNothing(a *plan.Aggregate) map[expr.ColumnID]*expr.Expr {
	values := map[expr.ColumnID]*expr.Expr{}
	for _, call := range a.Calls {
		accumulator := aggregate.New(call.Function, plan.Types(call.Args))
		accumulator.Resize(1)
		var result batch.Vector
		b.check(0, accumulator.Result([]int32{0}, &result))
		if empty := vector.Get(&result, 0); !empty.Null {
			values[call.Output.ID] = b.call(0, "coalesce", call.Output.Expr(), expr.Constant(empty))
		}
	}
	return values
}
