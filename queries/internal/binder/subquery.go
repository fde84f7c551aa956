package binder

import (
	"fmt"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// subquery is a bound subquery that waits to be joined to the plan of its block.
type subquery struct {
	*syntax.Subquery
	root plan.Node
	// operands are the left side of IN or ANY.
	operands []*expr.Expr
	// reads are the outer columns on which the result depends.
	reads []expr.ColumnID
}

// subquery gives the placeholder for a subquery.
func (b *block) subquery(written *syntax.Subquery) *expr.Expr {
	s := &subquery{Subquery: written}
	if written.Kind == syntax.Any {
		s.operands = b.row(written.Operand)
	}
	s.root = b.query(written.Query, b)
	s.reads = b.throughSubqueries(append(b.freeColumns(s.root), b.reads(s.operands...)...))
	columns, t := s.root.Columns(), vector.Boolean
	if wanted := max(len(s.operands), 1); written.Kind != syntax.Exists && len(columns) != wanted {
		b.fail(written.Query.Pos, fmt.Sprintf("this subquery has %s, and must have %d", count(len(columns), "column"), wanted),
			"select only what is compared or used")
	}
	if written.Kind == syntax.Scalar {
		t = columns[0].Type
	}
	column := b.IDs.Column("subquery", t)
	b.placeholders[column.ID] = placeholder{pos: written.Pos, subquery: s}
	return b.mention(written.Pos, column)
}

// attach joins a subquery to the plan, and gives its value. If onlyTruth is set, the value may be
// false where it ought to be NULL.
func (s *stage) attach(sub *subquery, onlyTruth bool) *expr.Expr {
	operands := mapped(sub.operands, s.lower)
	right := s.clone(sub.root)
	rewriteTree(right, s.lower)
	switch {
	case sub.Kind == syntax.Scalar:
		return s.scalar(sub.Pos, right)
	case sub.Kind == syntax.Exists:
		return s.exists(sub.Pos, right)
	case len(operands) == 1 && sub.Operator != "=":
		return s.scalar(sub.Pos, s.anyByExtremes(sub, s.materialise(operands)[0].Expr(), right))
	case len(operands) == 1 && !onlyTruth:
		return s.in(sub.Pos, operands[0], right)
	default:
		return s.anyRow(sub, operands, right, onlyTruth)
	}
}

// mark joins right to the plan, and gives the column that tells whether a row has a match.
func (s *stage) mark(pos syntax.Pos, right plan.Node, condition *expr.Expr) *expr.Expr {
	j := plan.Join{Kind: plan.MarkJoin, Left: s.node, Right: right, Residual: condition, Mark: s.IDs.Column("found", vector.Boolean)}
	s.node = s.placed(s.correlate(j), pos)
	return j.Mark.Expr()
}

func (s *stage) exists(pos syntax.Pos, right plan.Node) *expr.Expr {
	right = anyRows(right)
	if len(s.freeColumns(right)) == 0 {
		right = &plan.Limit{Input: right, Count: 1}
	}
	return s.mark(pos, right, nil)
}

// anyRows strips from a tree the steps that cannot change whether it has rows.
func anyRows(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Project, *plan.Sort, *plan.Over:
		return anyRows(*n.Inputs()[0])
	case *plan.Aggregate:
		if len(n.Keys) > 0 {
			return anyRows(n.Input)
		}
	case *plan.Limit:
		if n.Offset == 0 && n.Count != 0 {
			return anyRows(n.Input)
		}
	}
	return n
}

// in plans IN for one value, with its three truth values.
func (s *stage) in(pos syntax.Pos, operand *expr.Expr, right plan.Node) *expr.Expr {
	candidate := right.Columns()[0].Expr()
	t := s.common(pos, operand, candidate)
	sought := s.materialise([]*expr.Expr{s.cast(pos, operand, t)})[0]
	found := s.mark(pos, right, nil)
	j := joinOf(s.node)
	var candidates []plan.Column
	j.Right, candidates = s.compute(j.Right, s.cast(pos, candidate, t))
	j.NullAware, j.Keys = true, []plan.JoinKey{{Left: sought, Right: candidates[0]}}
	return found
}

// anyRow plans a comparison with every row: true if some comparison is, else NULL if some is.
func (s *stage) anyRow(sub *subquery, operands []*expr.Expr, right plan.Node, onlyTruth bool) *expr.Expr {
	if slices.ContainsFunc(operands, differsByRow) {
		operands = references(s.materialise(operands))
	}
	comparison := func(right plan.Node) *expr.Expr {
		return s.compare(sub.Pos, sub.Operator, operands, references(right.Columns()))
	}
	if onlyTruth {
		return s.mark(sub.Pos, right, comparison(right))
	}
	read := s.share("rows", right, sub.Pos)
	right = read()
	found := s.mark(sub.Pos, right, comparison(right))

	// Only a NULL on one side can leave a comparison unknown. No key helps to find those, so each
	// search is confined to the rows that have one.
	right = read()
	unknown := s.call(sub.Pos, "is_null", comparison(right))
	byRight := s.mark(sub.Pos, s.where(right, s.anyNull(sub.Pos, references(right.Columns()))), unknown)
	right = read()
	unknown = s.call(sub.Pos, "is_null", comparison(right))
	leftHasNull := s.materialise([]*expr.Expr{s.anyNull(sub.Pos, operands)})[0]
	byLeft := s.mark(sub.Pos, right, unknown)
	j := joinOf(s.node)
	var always []plan.Column
	j.Right, always = s.compute(j.Right, expr.Bool(true))
	j.Keys = []plan.JoinKey{{Left: leftHasNull, Right: always[0]}}
	return s.call(sub.Pos, "case", found, expr.Bool(true), expr.Or(byRight, byLeft), expr.Null(vector.Boolean), expr.Bool(false))
}

func (b *binder) anyNull(pos syntax.Pos, values []*expr.Expr) *expr.Expr {
	return expr.Or(mapped(values, func(e *expr.Expr) *expr.Expr { return b.call(pos, "is_null", e) })...)
}

// anyByExtremes rewrites x op ANY (rows), for any comparison but =, as a scalar subquery: if some
// value passes, then the least or the greatest does.
func (b *binder) anyByExtremes(sub *subquery, x *expr.Expr, rows plan.Node) plan.Node {
	pos, candidate := sub.Pos, rows.Columns()[0].Expr()
	if literal, ok := sub.Operand.(*syntax.Literal); ok && literal.Kind == syntax.String {
		x = b.cast(pos, x, candidate.Type)
	}
	rows, values := b.compute(rows, b.cast(pos, candidate, b.common(pos, x, candidate)))
	summary := &plan.Aggregate{Input: rows}
	add := func(function string, args []plan.Column) *expr.Expr {
		output := b.IDs.Column(function, vector.BigInt)
		if function != "count" {
			output.Type = values[0].Type
		}
		summary.Calls = append(summary.Calls, plan.AggregateCall{Function: function, Args: slices.Clone(args), Output: output})
		return output.Expr()
	}
	var passes []*expr.Expr
	if sub.Operator != "<" && sub.Operator != "<=" {
		passes = append(passes, b.call(pos, sub.Operator, x, add("min", values)))
	}
	if sub.Operator != ">" && sub.Operator != ">=" {
		passes = append(passes, b.call(pos, sub.Operator, x, add("max", values)))
	}
	all, known := add("count", nil), add("count", values)
	result := b.call(pos, "case",
		b.call(pos, "=", all, expr.Int(0)), expr.Bool(false),
		b.call(pos, "=", all, known), expr.Or(passes...),
		expr.Or(append(passes, expr.Null(vector.Boolean))...))
	return &plan.Project{Input: summary, Output: []plan.Column{b.IDs.Column("any", vector.Boolean)}, Exprs: []*expr.Expr{result}}
}
