package binder

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

const aWindowFunction = "a window function"

var windowFunctions = []string{
	"row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile",
	"first_value", "last_value", "nth_value", "lag", "lead",
}

// windowCall is a plan.OverCall whose operands are still expressions.
type windowCall struct {
	*aggregateCall
	offset      int64
	ignoreNulls bool
	frame       plan.Frame
	partitionBy []*expr.Expr
	orderBy     []sortTerm
	// sorting is the same for calls with the same partition and order.
	sorting string
}

func (b *block) declareWindows(windows []syntax.NamedWindow) {
	for _, w := range windows {
		if b.findWindow(w.Name.Text) != nil {
			b.fail(w.Name.Pos, fmt.Sprintf("two windows are named %q", w.Name.Text), "rename one")
		}
		b.namedWindows = append(b.namedWindows, syntax.NamedWindow{Name: w.Name, Window: b.completeWindow(w.Window)})
	}
}

func (b *block) findWindow(name string) *syntax.Window {
	for _, w := range b.namedWindows {
		if strings.EqualFold(w.Name.Text, name) {
			return w.Window
		}
	}
	return nil
}

// completeWindow fills in what a window takes from the one that it names.
func (b *block) completeWindow(w *syntax.Window) *syntax.Window {
	if w.Base.Text == "" {
		return w
	}
	base := b.findWindow(w.Base.Text)
	if base == nil {
		remedy := fault.Suggest(w.Base.Text, mapped(b.namedWindows, func(w syntax.NamedWindow) string { return w.Name.Text }))
		if remedy == "" {
			remedy = fmt.Sprintf("declare it with WINDOW %s AS (...)", w.Base.Text)
		}
		b.fail(w.Base.Pos, fmt.Sprintf("unknown window %q", w.Base.Text), remedy)
	}
	if w.PartitionBy != nil && base.PartitionBy != nil || w.OrderBy != nil && base.OrderBy != nil || w.Frame != nil && base.Frame != nil {
		b.fail(w.Pos, fmt.Sprintf("this window repeats a clause that %q already has", w.Base.Text), "remove it from one of the two")
	}
	complete := &syntax.Window{Pos: w.Pos, Frame: w.Frame,
		PartitionBy: slices.Concat(base.PartitionBy, w.PartitionBy), OrderBy: slices.Concat(base.OrderBy, w.OrderBy)}
	if w.Frame == nil {
		complete.Frame = base.Frame
	}
	return complete
}

// window gives the placeholder for a window function.
func (b *block) window(c *syntax.Call) *expr.Expr {
	spec := b.completeWindow(c.Over)
	// Without the names in view, a window cannot be defined by way of itself.
	named := b.namedWindows
	b.namedWindows = nil
	call := &windowCall{ignoreNulls: c.IgnoreNulls, partitionBy: b.exprs(spec.PartitionBy), orderBy: b.sortTerms(spec.OrderBy)}
	call.frame = b.frame(spec.Frame, call.orderBy)
	b.namedWindows = named
	b.windowFunction(c, call)
	if call.offset == unknownOffset {
		return expr.Null(call.output.Type)
	}
	for _, e := range slices.Concat(call.partitionBy, sortValues(call.orderBy)) {
		b.spend(b.measure(e).size)
	}
	call.sorting = fmt.Sprint(mapped(call.partitionBy, b.operands.add), mapped(sortValues(call.orderBy), b.operands.add), directions(call.orderBy))
	identity := fmt.Sprint(b.identity(call.aggregateCall), call.offset, call.ignoreNulls, call.frame, call.sorting)
	if _, known := b.calls[identity]; !known {
		b.calls[identity], b.windows = call.output, append(b.windows, call)
		b.placeholders[call.output.ID] = placeholder{pos: c.Pos, what: aWindowFunction}
	}
	return b.mention(c.Pos, b.calls[identity])
}

func (b *block) windowFunction(c *syntax.Call, call *windowCall) {
	name := c.Name
	if (name == "first" || name == "last") && c.IgnoreNulls {
		name += "_value"
	}
	picksValue := name == "lag" || name == "lead" || strings.HasSuffix(name, "_value") && slices.Contains(windowFunctions, name)
	switch {
	case c.IgnoreNulls && !picksValue:
		b.fail(c.Pos, name+" takes no IGNORE NULLS", "remove it")
	case isAggregate(name):
		call.aggregateCall = b.aggregateCall(c)
		return
	case !slices.Contains(windowFunctions, name):
		b.checkFunctionName(c)
		b.fail(c.Pos, name+" is neither an aggregate nor a window function", "remove OVER, or move it to the aggregate inside")
	case c.Distinct || c.OrderBy != nil || c.Filter != nil:
		b.fail(c.Pos, name+" takes no DISTINCT, ORDER BY or FILTER", "put the order within OVER (...)")
	}
	call.aggregateCall = &aggregateCall{pos: c.Pos, function: name}
	call.output = b.IDs.Column(syntax.Title(c), b.windowArguments(c, call))
}

// windowArguments binds the arguments of a function that is no aggregate, and gives its type.
func (b *block) windowArguments(c *syntax.Call, call *windowCall) batch.Type {
	takes := func(least, most int, usage string) {
		if len(c.Args) < least || len(c.Args) > most {
			b.fail(c.Pos, fmt.Sprintf("%s cannot take %s", c.Name, count(len(c.Args), "argument")), "write "+c.Name+usage)
		}
	}
	whole := func(e syntax.Expr) *expr.Expr { return b.cast(e.Position(), b.expr(e), vector.BigInt) }
	switch call.function {
	case "row_number", "rank", "dense_rank":
		takes(0, 0, "()")
		return vector.BigInt
	case "percent_rank", "cume_dist":
		takes(0, 0, "()")
		return vector.Double
	case "ntile":
		takes(1, 1, "(n)")
		call.args = []*expr.Expr{whole(c.Args[0])}
		return vector.BigInt
	case "nth_value":
		takes(2, 2, "(x, n)")
		call.args = []*expr.Expr{b.expr(c.Args[0]), whole(c.Args[1])}
	case "lag", "lead":
		takes(1, 3, "(x[, offset[, default]])")
		b.shift(c, call)
	default:
		takes(1, 1, "(x)")
		call.args = b.exprs(c.Args)
	}
	return call.args[0].Type
}

// unknownOffset stands for a NULL offset of lag or lead, which makes the result NULL.
const unknownOffset = -1

func (b *block) shift(c *syntax.Call, call *windowCall) {
	call.args, call.offset = []*expr.Expr{b.expr(c.Args[0])}, 1
	if len(c.Args) > 1 {
		const most = 1 << 61 // more rows than there can be, and safe to add
		offset := b.constantOf(c.Args[1], vector.BigInt, "the offset of "+c.Name)
		switch call.offset = min(max(offset.Int, -most), most); {
		case offset.Null:
			call.offset = unknownOffset
		case offset.Int < 0 && c.Name == "lag":
			call.function, call.offset = "lead", -call.offset
		case offset.Int < 0:
			call.function, call.offset = "lag", -call.offset
		}
	}
	if len(c.Args) > 2 {
		otherwise := b.expr(c.Args[2])
		if call.args[0].Type == vector.Null {
			call.args[0] = b.cast(c.Pos, call.args[0], otherwise.Type)
		}
		call.args = append(call.args, b.cast(c.Args[2].Position(), otherwise, call.args[0].Type))
	}
}

// over plans the block's window functions, with one node for each partition and order.
func (s *stage) over() {
	var operands []*expr.Expr
	for _, call := range s.windows {
		operands = append(operands, slices.Concat(call.partitionBy, sortValues(call.orderBy), call.operands())...)
	}
	columns := s.columns(aWindowFunction, operands)
	take := func(n int) (taken []plan.Column) {
		taken, columns = columns[:n], columns[n:]
		return taken
	}
	nodes := map[string]*plan.Over{}
	for _, call := range s.windows {
		partitionBy, orderBy := take(len(call.partitionBy)), take(len(call.orderBy))
		over := nodes[call.sorting]
		if over == nil {
			over = &plan.Over{Input: s.node, PartitionBy: unique(partitionBy), OrderBy: sortKeys(call.orderBy, orderBy)}
			nodes[call.sorting], s.node = over, s.placed(over, call.pos)
			s.spend(len(nodes) * len(over.Columns()))
		}
		over.Calls = append(over.Calls, plan.OverCall{
			AggregateCall: call.planned(take(len(call.operands()))),
			Offset:        call.offset, IgnoreNulls: call.ignoreNulls, Frame: call.frame,
		})
		s.planned[call.output.ID] = call.output.Expr()
	}
}
