package optimizer

import (
	"maps"

	"streamd/internal/expr"
)

// The parts of all rows that are assumed to pass a term, where statistics do not tell.
const (
	equalShare   = 0.05
	patternShare = 0.1
	rangeShare   = 0.3
	otherShare   = 0.5
	// A bound on an aggregate is mostly there to find the exceptional groups.
	havingShare = 0.05
)

// selectivity estimates the part of the rows for which e is true, and narrows the profiles to them.
func (c profiles) selectivity(e *expr.Expr) float64 {
	if compared, ok := asComparison(e); ok {
		return c.compare(compared)
	}
	switch {
	case isList(e):
		return c.equal(e.Args[0].Column, float64(len(e.Args)-1))
	case isCall(e, "and"):
		share := 1.0
		for _, term := range e.Args {
			share *= c.selectivity(term)
		}
		return share
	case isCall(e, "or"):
		missed := 1.0
		for _, branch := range e.Args {
			missed *= 1 - maps.Clone(c).selectivity(branch)
		}
		return 1 - missed
	case isCall(e, "not"):
		return max(1-maps.Clone(c).selectivity(e.Args[0]), equalShare)
	case isCall(e, "=", "is_not_distinct_from"):
		if a, b := c.of(e.Args[0]), c.of(e.Args[1]); a.domain > 1 && b.domain > 1 && a.origin != b.origin {
			return 1 / jointDomain(a, b)
		}
		return equalShare
	case isCall(e, "in"):
		return min(equalShare*float64(len(e.Args)-1), otherShare)
	case isCall(e, "is_null"):
		return equalShare
	case isCall(e, "is_not_null", "<>", "is_distinct_from"):
		return 1 - equalShare
	case isCall(e, "like", "ilike", "starts_with", "ends_with", "contains", "regexp_matches", "regexp_full_match"):
		return patternShare
	default:
		return otherShare
	}
}

// valueShare estimates the part of the rows that have one given value.
func (p profile) valueShare() float64 {
	switch {
	case p.domain == 0:
		return equalShare
	case p.counted || p.ranged:
		return 1 / p.domain
	default:
		return max(1/p.domain, equalShare)
	}
}

func (c profiles) equal(id expr.ColumnID, values float64) float64 {
	p := c[id]
	share := min(values*p.valueShare(), 1)
	if p.domain > 0 {
		p.domain, p.distinct, p.counted, p.ranged = min(p.domain, values), min(p.distinct, values), true, false
		c[id] = p
	}
	return share
}

func (c profiles) compare(compared comparison) float64 {
	p := c[compared.column]
	switch compared.operator {
	case "=":
		return c.equal(compared.column, 1)
	case "<>":
		return max(1-p.valueShare(), equalShare)
	}
	share := rangeShare
	if p.aggregated {
		share = havingShare
	}
	if cut, ok := number(compared.value); ok && p.ranged && p.low < p.high {
		if compared.operator == "<=" || compared.operator == ">" {
			cut += step(compared.value.Type)
		}
		width := p.high - p.low
		if cut = min(max(cut, p.low), p.high); compared.operator[0] == '<' {
			p.high = cut
		} else {
			p.low = cut
		}
		// Statistics may come from a sample, so no range counts as empty.
		share = max((p.high-p.low)/width, 1e-4)
	}
	if p.domain > 0 {
		p.domain, p.distinct = max(p.domain*share, 1), p.distinct*share
		c[compared.column] = p
	}
	return share
}
