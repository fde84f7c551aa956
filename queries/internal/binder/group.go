package binder

import (
	"fmt"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// groups is a bound GROUP BY. A query without one has one empty set.
type groups struct {
	pos     syntax.Pos
	written bool
	// keys has no repeats, and sets hold positions in it.
	keys []*expr.Expr
	sets [][]int
}

// groupingCall is a call of grouping(), which tells which of its arguments a row's set lacks.
type groupingCall struct {
	written *syntax.Call
	args    []*expr.Expr
	output  plan.Column
}

func (b *block) groupBy(s *syntax.Select) groups {
	g := groups{pos: s.Pos, sets: [][]int{nil}}
	var keys exprSet
	switch clause := s.GroupBy; {
	case clause == nil:
	case clause.All:
		for _, it := range b.items {
			if b.variesByRow(it.value) {
				g.sets[0] = append(g.sets[0], keys.add(it.value))
			}
		}
		g.pos, g.written = clause.Pos, len(keys.exprs) > 0
	default:
		positions := mapped(clause.Keys, func(key syntax.Expr) int { return keys.add(b.groupKey(key)) })
		g.sets = mapped(clause.Sets, func(set []int) []int { return mapped(set, func(i int) int { return positions[i] }) })
		g.pos, g.written = clause.Pos, true
	}
	if g.keys = keys.exprs; g.written || s.Having != nil || len(b.aggregates) > 0 {
		b.groupedBy = map[expr.ColumnID]bool{}
		for _, id := range b.reads(g.keys...) {
			b.groupedBy[id] = true
		}
	}
	return g
}

func (b *block) groupKey(e syntax.Expr) *expr.Expr {
	if value, ok := b.ordinal(e); ok {
		return value
	}
	if ref, ok := e.(*syntax.Column); ok && ref.Table.Text == "" {
		if _, isColumn := b.field(ref); !isColumn {
			if aliased, ok := b.alias(ref.Name.Text); ok {
				return aliased.value
			}
		}
	}
	return b.expr(e)
}

// variesByRow tells whether e uses the block's columns, and no aggregate or window function.
func (b *block) variesByRow(e *expr.Expr) bool {
	reads := b.reads(e)
	return slices.ContainsFunc(reads, b.owns) &&
		!slices.ContainsFunc(reads, func(id expr.ColumnID) bool { return b.placeholders[id].what != "" })
}

func (b *block) grouping(c *syntax.Call) *expr.Expr {
	const most = 63
	if len(c.Args) == 0 || len(c.Args) > most {
		b.fail(c.Pos, fmt.Sprintf("grouping takes from 1 to %d arguments", most), "give it keys of the GROUP BY")
	}
	call := &groupingCall{written: c, args: b.exprs(c.Args), output: b.IDs.Column(syntax.Title(c), vector.BigInt)}
	b.groupings = append(b.groupings, call)
	b.placeholders[call.output.ID] = placeholder{pos: c.Pos, what: "grouping()"}
	return b.mention(c.Pos, call.output)
}

// group plans GROUP BY and the block's aggregates.
func (s *stage) group(g groups) {
	keys := s.columns("GROUP BY", g.keys)
	var operands []*expr.Expr
	for _, call := range s.aggregates {
		operands = append(operands, call.operands()...)
	}
	columns := s.columns("an aggregate", operands)
	all := &plan.Aggregate{Input: s.node, Keys: keys}
	for _, call := range s.aggregates {
		all.Calls = append(all.Calls, call.planned(columns))
		columns = columns[len(call.operands()):]
	}
	if !g.written && len(s.aggregates) > 0 {
		g.pos = s.aggregates[0].pos
	}

	s.ungrouped = setOf(s.node.Columns())
	results := all.Columns()
	if len(g.sets) == 1 && len(s.groupings) == 0 {
		s.node = s.grouped(all.Input, keys, all.Calls, g.pos)
	} else {
		s.node = s.groupingSets(g, all)
		results = s.node.Columns()
	}
	for i, key := range g.keys {
		s.keys = append(s.keys, groupKey{value: key, column: results[i]})
	}
	results = results[len(keys):]
	clear(s.planned)
	for i, call := range s.aggregates {
		s.planned[call.output.ID] = results[i].Expr()
	}
	for i, call := range s.groupings {
		s.planned[call.output.ID] = results[len(s.aggregates)+i].Expr()
	}
}

func (b *binder) grouped(input plan.Node, keys []plan.Column, calls []plan.AggregateCall, pos syntax.Pos) plan.Node {
	if len(keys)+len(calls) == 0 {
		return singleRow()
	}
	return b.placed(&plan.Aggregate{Input: input, Keys: unique(keys), Calls: calls}, pos)
}

// groupingSets gives the union of one aggregate for each set. Its columns are those of all, and
// then one for each call of grouping().
func (s *stage) groupingSets(g groups, all *plan.Aggregate) plan.Node {
	columns := all.Input.Columns()
	read := s.share("groups", s.clone(all.Input), g.pos)
	union := &plan.Union{Output: s.fresh(all.Columns())}
	for _, call := range s.groupings {
		union.Output = append(union.Output, call.output)
	}
	for _, set := range g.sets {
		input := read()
		r := renamingOf(columns, input.Columns())
		values := mapped(all.Keys, func(key plan.Column) *expr.Expr { return expr.Null(key.Type) })
		keys := mapped(set, func(i int) plan.Column { return r.column(all.Keys[i]) })
		for at, i := range set {
			values[i] = keys[at].Expr()
		}
		calls := mapped(all.Calls, r.call)
		for i, call := range calls {
			calls[i].Output = s.IDs.Column(call.Output.Name, call.Output.Type)
			values = append(values, calls[i].Output.Expr())
		}
		for _, call := range s.groupings {
			values = append(values, expr.Int(s.absentKeys(call, g.keys, set)))
		}
		union.Parts = append(union.Parts,
			&plan.Project{Input: s.grouped(input, keys, calls, g.pos), Output: s.fresh(union.Output), Exprs: values})
	}
	return s.placed(union, g.pos)
}

// absentKeys gives a bit for each argument, the last one lowest, that is set if the set lacks it.
func (b *binder) absentKeys(call *groupingCall, keys []*expr.Expr, set []int) (bits int64) {
	for i, arg := range call.args {
		key := slices.IndexFunc(keys, func(key *expr.Expr) bool { return expr.Equal(key, arg) })
		if key < 0 {
			b.fail(call.written.Args[i].Position(), "the arguments of grouping must be keys of the GROUP BY", "add this one to it")
		}
		if bits <<= 1; !slices.Contains(set, key) {
			bits |= 1
		}
	}
	return bits
}
