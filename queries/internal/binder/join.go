package binder

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

var joinKinds = map[string]plan.JoinKind{
	"inner": plan.InnerJoin, "left": plan.LeftJoin, "right": plan.RightJoin, "full": plan.FullJoin,
	"semi": plan.SemiJoin, "anti": plan.AntiJoin,
}

// joinTables plans a join. Its right side may use the columns of its left, with or without LATERAL.
func (b *binder) joinTables(t *syntax.Join, outer *block) relation {
	left := b.table(t.Left, outer)
	lateral := b.newBlock(outer, left.fields)
	lateral.lateral = true
	right, live := b.rightSide(t, lateral)
	j := plan.Join{Kind: joinKinds[t.Kind], Left: left.node, Right: right.node, Live: live}
	if (j.Kind == plan.RightJoin || j.Kind == plan.FullJoin) && len(b.outerColumns(j.Left, j.Right)) > 0 {
		b.fail(t.Pos, fmt.Sprintf("the right side of a %s JOIN cannot use columns of its left side", strings.ToUpper(t.Kind)),
			"move that condition to ON, or use a LEFT JOIN")
	}
	level := b.newBlock(outer, slices.Concat(left.fields, right.fields))
	pairs := level.usingPairs(t, len(left.fields))
	for _, p := range pairs {
		equal := b.call(p.pos, "=", level.fields[p.left].column.Expr(), level.fields[p.right].column.Expr())
		j.Residual = expr.And(append(expr.Conjuncts(j.Residual), equal)...)
	}
	var node plan.Node
	if t.On != nil {
		node = level.joinOn(t, j)
	} else {
		node = b.placed(b.correlate(j), t.Pos)
	}
	if j.Kind == plan.SemiJoin || j.Kind == plan.AntiJoin {
		return relation{node: node, fields: left.fields}
	}
	return b.mergeUsing(relation{node: node, fields: level.fields}, j.Kind, pairs)
}

// joinOn plans a join with an ON condition, whose subqueries must be joined in somewhere too.
func (b *block) joinOn(t *syntax.Join, j plan.Join) plan.Node {
	condition := b.condition(t.On)
	plain, nested := b.splitBySubquery(condition)
	left, right := b.stage(j.Left, "ON"), b.stage(j.Right, "ON")
	if j.Kind == plan.InnerJoin {
		if len(plain) > 0 {
			j.Residual = left.lower(expr.And(plain...))
		}
		left.node = b.placed(b.correlate(j), t.Pos)
		if len(nested) > 0 {
			left.filter("ON", t.On, expr.And(nested...))
		}
		return left.node
	}
	if j.Kind == plan.RightJoin && len(nested) > 0 {
		j.Kind, left, right = plan.LeftJoin, right, left
	}
	// A subquery that uses the right side goes there, and makes that side lateral if it uses both.
	rightColumns := setOf(right.node.Columns())
	j.Residual = left.lower(expr.Rewrite(condition, func(e *expr.Expr) *expr.Expr {
		if s := b.placeholders[e.Column].subquery; e.Op == expr.OpColumn && s != nil && slices.ContainsFunc(s.reads, rightColumns.has) {
			return right.lower(e)
		}
		return e
	}))
	j.Left, j.Right = left.node, right.node
	if j.Kind == plan.FullJoin && len(b.outerColumns(j.Left, j.Right)) > 0 {
		b.fail(t.On.Position(), "in a FULL JOIN, a subquery cannot use columns of both sides",
			"use a LEFT JOIN, and add the right side's unmatched rows with UNION ALL")
	}
	return b.placed(b.correlate(j), t.Pos)
}

// usingPair is two fields that USING or NATURAL equates, by their positions in the join's fields.
type usingPair struct {
	pos         syntax.Pos
	left, right int
}

// usingPairs finds the fields to equate. Those of the right side start at split.
func (b *block) usingPairs(t *syntax.Join, split int) []usingPair {
	left, right, names := b.fields[:split], b.fields[split:], t.Using
	if t.Natural {
		for _, f := range left {
			if !f.merged && !f.spare && len(matchingFields(right, f.name)) > 0 {
				names = append(names, syntax.Name{Pos: t.Pos, Text: f.name})
			}
		}
		if names == nil {
			b.fail(t.Pos, "the two sides of this NATURAL JOIN have no column name in common", "use ON, or CROSS JOIN")
		}
	}
	var pairs []usingPair
	for _, name := range names {
		pair := usingPair{pos: name.Pos, left: b.usingField(left, name, "left"), right: split + b.usingField(right, name, "right")}
		if !slices.ContainsFunc(pairs, func(p usingPair) bool { return p.left == pair.left }) {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

func matchingFields(fields []field, name string) (positions []int) {
	for i, f := range fields {
		if !f.merged && strings.EqualFold(f.name, name) {
			positions = append(positions, i)
		}
	}
	return positions
}

func (b *binder) usingField(fields []field, name syntax.Name, side string) int {
	matches := matchingFields(fields, name.Text)
	if len(matches) == 0 {
		b.failNoColumn(name.Pos, fmt.Sprintf("the %s side of the join has no column %q", side, name.Text),
			fault.Suggest(name.Text, mapped(fields, func(f field) string { return f.name })))
	}
	if len(matches) > 1 {
		b.fail(name.Pos, fmt.Sprintf("the %s side of the join has more than one column %q", side, name.Text), "use ON, and name the table")
	}
	return matches[0]
}

// mergeUsing puts one field for each pair where the left one stood.
func (b *binder) mergeUsing(r relation, kind plan.JoinKind, pairs []usingPair) relation {
	slices.SortFunc(pairs, func(x, y usingPair) int { return y.left - x.left })
	merged := mapped(pairs, func(p usingPair) field {
		left, right := &r.fields[p.left], &r.fields[p.right]
		left.merged, right.merged = true, true
		f := field{name: left.name, column: left.column}
		switch kind {
		case plan.RightJoin:
			f.column = right.column
		case plan.FullJoin:
			either := b.call(p.pos, "coalesce", left.column.Expr(), right.column.Expr())
			f.column = b.IDs.Column(f.name, either.Type)
			r.node = b.extend(r.node, []plan.Column{f.column}, []*expr.Expr{either})
		}
		return f
	})
	for i, p := range pairs {
		r.fields = slices.Insert(r.fields, p.left, merged[i])
	}
	return r
}
