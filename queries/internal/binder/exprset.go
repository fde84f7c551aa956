package binder

import (
	"hash/maphash"
	"math"
	"slices"

	"streamd/internal/expr"
)

// exprSet numbers expressions in order of first appearance. Two calls of random() stay two.
type exprSet struct {
	exprs  []*expr.Expr
	byHash map[uint64][]int
}

// add gives the number of e, which is len(s.exprs) if it is new.
func (s *exprSet) add(e *expr.Expr) int {
	for _, i := range s.byHash[hashOf(e)] {
		if s.exprs[i] == e || expr.Equal(s.exprs[i], e) && !differsByRow(e) {
			return i
		}
	}
	s.push(e)
	return len(s.exprs) - 1
}

// push adds an expression even if it is there already.
func (s *exprSet) push(e *expr.Expr) {
	if s.byHash == nil {
		s.byHash = map[uint64][]int{}
	}
	hash := hashOf(e)
	s.byHash[hash] = append(s.byHash[hash], len(s.exprs))
	s.exprs = append(s.exprs, e)
}

var seed = maphash.MakeSeed()

// hashOf is the same for expressions that are equal.
func hashOf(e *expr.Expr) uint64 {
	switch {
	case e.Op == expr.OpColumn:
		return maphash.Comparable(seed, e.Column)
	case e.Op == expr.OpCall:
		hash := maphash.String(seed, e.Name)
		for _, arg := range e.Args {
			hash = maphash.Comparable(seed, [2]uint64{hash, hashOf(arg)})
		}
		return hash
	case e.Value.Null || math.IsNaN(e.Value.Float):
		return 0
	default:
		return maphash.Comparable(seed, e.Value)
	}
}

// differsByRow tells whether two evaluations within one run may differ. The clock stands still.
func differsByRow(e *expr.Expr) bool {
	if !e.Volatile() {
		return false
	}
	if len(e.Args) == 0 {
		return !isTime(e.Type)
	}
	return slices.ContainsFunc(e.Args, differsByRow)
}
