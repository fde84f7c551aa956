package optimizer

import (
	"maps"
	"math"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// leastUnmatched is the part of its rows that an anti join is assumed to keep at the least.
const leastUnmatched = 0.2

// jointDomain estimates from how many values equated columns draw. Most joins follow a foreign key,
// whose values are those of the key that it refers to. So the lowest upper bound is the best one,
// once it is stretched over the range of all the columns.
func jointDomain(columns ...profile) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range columns {
		if p.ranged {
			low, high = min(low, p.low), max(high, p.high)
		}
	}
	least, most, counted := math.Inf(1), 1.0, 1.0
	for _, p := range columns {
		bound := p.domain
		if p.ranged && p.low < p.high {
			bound *= (high - low) / (p.high - p.low)
		}
		least, most = min(least, bound), max(most, p.domain)
		if p.counted {
			counted = max(counted, p.domain)
		}
	}
	return max(min(least, most), counted)
}

// keyPair is two equated columns, and their joint domain.
type keyPair struct {
	left, right profile
	domain      float64
}

// compositeDomain estimates the combinations of values that several keys draw from. Keys from one
// table are taken to be one foreign key, with no more values than that table has rows.
func compositeDomain(pairs []keyPair) float64 {
	product, largest, limit := 1.0, 1.0, mostRows
	for _, p := range pairs {
		product, largest = min(product*p.domain, mostRows), max(largest, p.domain)
	}
	if len(pairs) > 1 {
		first := pairs[0]
		if !slices.ContainsFunc(pairs, func(p keyPair) bool { return p.left.origin != first.left.origin }) {
			limit = first.left.originRows
		}
		if !slices.ContainsFunc(pairs, func(p keyPair) bool { return p.right.origin != first.right.origin }) {
			limit = min(limit, first.right.originRows)
		}
	}
	return max(largest, min(product, limit))
}

// plainKeys gives a join's keys, with those that are still in its condition, and the other terms.
func plainKeys(j *plan.Join, left profiles) (keys []plan.JoinKey, rest []*expr.Expr) {
	keys = append(keys, j.Keys...)
	for _, term := range termsOf(j.Residual) {
		if isEquality(term) && isColumn(term.Args[0]) && isColumn(term.Args[1]) {
			a, b := columnOf(term.Args[0]), columnOf(term.Args[1])
			_, aLeft := left[a.ID]
			if _, bLeft := left[b.ID]; aLeft != bLeft {
				if bLeft {
					a, b = b, a
				}
				keys = append(keys, plan.JoinKey{Left: a, Right: b})
				continue
			}
		}
		rest = append(rest, term)
	}
	return keys, rest
}

func estimateJoin(j *plan.Join, left, right estimate) estimate {
	out := estimate{columns: maps.Clone(left.columns)}
	maps.Copy(out.columns, right.columns)
	keys, rest := plainKeys(j, left.columns)
	pairs := make([]keyPair, len(keys))
	leftKeys, rightKeys := 1.0, 1.0
	for i, key := range keys {
		l, r := left.columns[key.Left.ID], right.columns[key.Right.ID]
		pairs[i] = keyPair{l, r, jointDomain(l, r)}
		leftKeys, rightKeys = min(leftKeys*l.distinct, left.rows), min(rightKeys*r.distinct, right.rows)
		if dropsUnmatchedLeft(j.Kind) && dropsUnmatchedRight(j.Kind) {
			l.domain, l.distinct = pairs[i].domain, min(l.distinct, r.distinct)
			r.domain, r.distinct = l.domain, l.distinct
			out.columns[key.Left.ID], out.columns[key.Right.ID] = l, r
		}
	}
	share := residualShare(out.columns, rest...) / compositeDomain(pairs)
	matches := left.rows * right.rows * share
	leftMatched, rightMatched := min(rightKeys*share, 1), min(leftKeys*share, 1)
	switch j.Kind {
	case plan.InnerJoin:
		out.rows = matches
	case plan.LeftJoin:
		out.rows = max(matches, left.rows)
	case plan.RightJoin:
		out.rows = max(matches, right.rows)
	case plan.FullJoin:
		out.rows = max(matches, left.rows, right.rows)
	case plan.SemiJoin:
		out.rows = left.rows * leftMatched
	case plan.AntiJoin:
		out.rows = left.rows * max(1-leftMatched, leastUnmatched)
	case plan.RightSemiJoin:
		out.rows = right.rows * rightMatched
	case plan.RightAntiJoin:
		out.rows = right.rows * max(1-rightMatched, leastUnmatched)
	case plan.SingleJoin, plan.MarkJoin:
		out.rows = left.rows
	}
	given := setOf(j.Available())
	maps.DeleteFunc(out.columns, func(id expr.ColumnID, _ profile) bool { return !given[id] })
	out.fill(j)
	return out
}

// residualShare estimates the part of the pairs of rows that satisfy terms. What an OR demands of
// each side has been counted there already.
func residualShare(columns profiles, terms ...*expr.Expr) float64 {
	share := 1.0
	for _, term := range terms {
		if isCall(term, "or") {
			share *= otherShare
		} else {
			share *= columns.selectivity(term)
		}
	}
	return share
}

func dropsUnmatchedLeft(kind plan.JoinKind) bool {
	switch kind {
	case plan.InnerJoin, plan.RightJoin, plan.SemiJoin, plan.RightSemiJoin, plan.RightAntiJoin:
		return true
	}
	return false
}

func dropsUnmatchedRight(kind plan.JoinKind) bool {
	return kind != plan.RightJoin && kind != plan.FullJoin && kind != plan.RightAntiJoin
}
