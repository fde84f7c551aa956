package binder

import (
	"fmt"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

// stage is a block's plan while it grows from FROM upwards.
type stage struct {
	*block
	node plan.Node
	// clause is what is being planned, for messages.
	clause string
	// planned gives the values of the placeholders that node can supply.
	planned map[expr.ColumnID]*expr.Expr
	// After grouping, the columns in ungrouped are gone, and only keys stand for them.
	keys      []groupKey
	ungrouped columnSet
}

type groupKey struct {
	value  *expr.Expr
	column plan.Column
}

func (b *block) stage(input plan.Node, clause string) *stage {
	return &stage{block: b, node: input, clause: clause, planned: map[expr.ColumnID]*expr.Expr{}}
}

// lower rewrites an expression of the block to read the columns of s.node, to which it joins any
// subquery that it needs. Columns of outer blocks stay as they are.
func (s *stage) lower(e *expr.Expr) *expr.Expr {
	s.spend(1 + len(s.keys)/16)
	if e.Op == expr.OpConstant {
		return e
	}
	if key, ok := s.key(e); ok {
		return key
	}
	if e.Op == expr.OpColumn {
		return s.lowerColumn(e)
	}
	if args := mapped(e.Args, s.lower); !slices.Equal(args, e.Args) {
		return e.WithArgs(args)
	}
	return e
}

func (s *stage) key(e *expr.Expr) (*expr.Expr, bool) {
	for _, key := range s.keys {
		if key.value == e || expr.Equal(key.value, e) {
			return key.column.Expr(), true
		}
	}
	return nil, false
}

func (s *stage) lowerColumn(e *expr.Expr) *expr.Expr {
	if value, ok := s.planned[e.Column]; ok {
		s.spend(s.measure(value).size)
		return value
	}
	p, pending := s.placeholders[e.Column]
	pos, mentioned := s.mentions[e]
	if !mentioned {
		pos = p.pos
	}
	switch {
	case p.subquery != nil:
		s.planned[e.Column] = s.attach(p.subquery, false)
		return s.planned[e.Column]
	case pending:
		s.fail(pos, fmt.Sprintf("%s cannot be used in %s", p.what, s.clause), s.misplacedRemedy(p))
	case s.ungrouped.has(e.Column):
		s.fail(pos, fmt.Sprintf("column %q has no single value in a group", e.Name),
			"add it to GROUP BY or wrap it in an aggregate")
	}
	return e
}

func (s *stage) misplacedRemedy(p placeholder) string {
	switch {
	case p.what == aWindowFunction && (s.clause == "WHERE" || s.clause == "HAVING"):
		return "filter on it with QUALIFY"
	case s.clause == "WHERE":
		return "filter on it with HAVING"
	default:
		return "compute it in a subquery or a WITH, and use it outside"
	}
}

// columns lowers expressions, and makes each a column of s.node.
func (s *stage) columns(clause string, exprs []*expr.Expr) []plan.Column {
	s.clause = clause
	return s.materialise(mapped(exprs, s.lower))
}

func (s *stage) materialise(lowered []*expr.Expr) (columns []plan.Column) {
	s.node, columns = s.compute(s.node, lowered...)
	return columns
}

// filter applies a condition, if there is one. The terms without subqueries go first, so that a
// subquery sees only the rows that pass them, and never a bare cross product.
func (s *stage) filter(clause string, written syntax.Expr, condition *expr.Expr) {
	s.clause = clause
	apply := func(terms ...*expr.Expr) {
		if len(terms) > 0 {
			s.node = s.placed(s.where(s.node, terms...), written.Position())
		}
	}
	plain, nested := s.splitBySubquery(condition)
	apply(mapped(plain, s.lower)...)
	for _, term := range nested {
		if _, isKey := s.key(term); !isKey && term.Op == expr.OpColumn && s.planned[term.Column] == nil {
			apply(s.attach(s.placeholders[term.Column].subquery, true))
		} else {
			apply(s.lower(term))
		}
	}
}

// splitBySubquery parts the terms of a condition into those without subqueries and those with.
func (b *block) splitBySubquery(condition *expr.Expr) (plain, nested []*expr.Expr) {
	return partition(expr.Conjuncts(condition), func(term *expr.Expr) bool {
		return slices.ContainsFunc(term.Columns(), func(id expr.ColumnID) bool { return b.placeholders[id].subquery != nil })
	})
}

func partition(terms []*expr.Expr, test func(*expr.Expr) bool) (failed, passed []*expr.Expr) {
	for _, term := range terms {
		if test(term) {
			passed = append(passed, term)
		} else {
			failed = append(failed, term)
		}
	}
	return failed, passed
}
