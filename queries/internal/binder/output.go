package binder

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// shape is the DISTINCT and ORDER BY of a query.
type shape struct {
	pos      syntax.Pos
	distinct bool
	on       []*expr.Expr
	order    []sortTerm
}

type sortTerm struct {
	value                  *expr.Expr
	descending, nullsFirst bool
}

func sortedBy(value *expr.Expr, written syntax.Order) sortTerm {
	return sortTerm{value: value, descending: written.Descending, nullsFirst: written.NullsFirst}
}

func (b *block) sortTerms(terms []syntax.Order) []sortTerm {
	return mapped(terms, func(term syntax.Order) sortTerm { return sortedBy(b.expr(term.Value), term) })
}

func sortValues(terms []sortTerm) []*expr.Expr {
	return mapped(terms, func(term sortTerm) *expr.Expr { return term.value })
}

// sortKeys pairs terms with the columns that hold their values. A repeated column decides nothing.
func sortKeys(terms []sortTerm, columns []plan.Column) []plan.SortKey {
	var keys []plan.SortKey
	seen := columnSet{}
	for i, term := range terms {
		if c := columns[i]; !seen.has(c.ID) {
			seen[c.ID] = c
			keys = append(keys, plan.SortKey{Column: c, Descending: term.descending, NullsFirst: term.nullsFirst})
		}
	}
	return keys
}

// output computes the select list, and applies DISTINCT, ORDER BY and LIMIT.
func (s *stage) output(result shape, q *syntax.Query) plan.Node {
	var values exprSet
	project := &plan.Project{}
	for _, it := range s.items {
		values.push(it.value)
		project.Output = append(project.Output, s.IDs.Column(it.name, it.value.Type))
	}
	columnOf := func(e *expr.Expr) plan.Column {
		at := values.add(e)
		if at == len(project.Output) {
			project.Output = append(project.Output, s.columnFor(e))
		}
		return project.Output[at]
	}
	on := mapped(result.on, columnOf)
	keys := sortKeys(result.order, mapped(sortValues(result.order), columnOf))
	s.clause = "ORDER BY" // in a SELECT, every placeholder has been planned by now
	project.Exprs = mapped(values.exprs, s.lowerItem)
	project.Input, s.node = s.node, project

	visible := project.Output[:len(s.items)]
	if result.distinct {
		s.distinctRows(visible, on, keys, result.pos)
	}
	if len(keys) > 0 {
		s.node = s.placed(&plan.Sort{Input: s.node, Keys: keys}, q.OrderBy[0].Value.Position())
	}
	s.limit(q)
	if len(s.node.Columns()) > len(visible) {
		return pick(s.node, visible)
	}
	return s.node
}

// lowerItem lowers a select item. A constant one may be a group key, which grouping sets blank out.
func (s *stage) lowerItem(e *expr.Expr) *expr.Expr {
	if i := slices.IndexFunc(s.keys, func(key groupKey) bool { return key.value == e }); i >= 0 {
		return s.keys[i].column.Expr()
	}
	return s.lower(e)
}

// distinctRows keeps, of the rows that agree on some columns, the first by keys.
func (s *stage) distinctRows(visible, on []plan.Column, keys []plan.SortKey, pos syntax.Pos) {
	if on == nil {
		if on = visible; len(visible) == len(s.node.Columns()) {
			s.node = s.placed(distinct(s.node, visible), pos)
			return
		}
	}
	numbered, number := s.numbered(s.node, on, keys)
	s.node = s.where(s.placed(numbered, pos), s.call(pos, "=", number.Expr(), expr.Int(1)))
}

func (s *stage) limit(q *syntax.Query) {
	limit := &plan.Limit{Input: s.node, Count: s.rowCount(q.Limit, "LIMIT", -1), Offset: s.rowCount(q.Offset, "OFFSET", 0)}
	if limit.Count >= 0 {
		s.node = s.placed(limit, q.Limit.Position())
	} else if limit.Offset > 0 {
		s.node = s.placed(limit, q.Offset.Position())
	}
}

func (b *block) rowCount(e syntax.Expr, clause string, otherwise int64) int64 {
	if e == nil {
		return otherwise
	}
	n := b.constantOf(e, vector.BigInt, clause)
	if n.Null {
		return otherwise
	}
	if n.Int < 0 {
		b.fail(e.Position(), clause+" cannot be negative", "give a number of rows")
	}
	const most = 1 << 61 // more rows than there can be, and safe to add
	return min(n.Int, most)
}
