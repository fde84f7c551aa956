package syntax

import (
	"fmt"
	"slices"
)

// groupBy reads a GROUP BY if there is one.
func (p *parser) groupBy() *GroupBy {
	g := &GroupBy{Pos: p.pos(), Sets: [][]int{nil}}
	if !p.accept("group") {
		return nil
	}
	p.expect("by")
	if g.All = p.acceptAny("all", "*") != ""; g.All {
		return g
	}
	for _, sets := range list(p, func() [][]int { return p.groupingSets(g) }) {
		g.Sets = p.product(g, g.Sets, sets)
	}
	return g
}

// groupingSets reads one element of a GROUP BY, and gives the sets that it stands for.
func (p *parser) groupingSets(g *GroupBy) [][]int {
	keys := func() []int { return p.groupingKeys(g) }
	switch {
	case p.sees("rollup", "("):
		p.next()
		parts := parenthesised(p, keys)
		p.limitSets(g, len(parts)+1)
		var sets [][]int
		for n := len(parts); n >= 0; n-- {
			sets = append(sets, slices.Concat(parts[:n]...))
		}
		return sets
	case p.sees("cube", "("):
		p.next()
		sets := [][]int{nil}
		for _, part := range parenthesised(p, keys) {
			sets = p.product(g, sets, [][]int{part, nil})
		}
		return sets
	case p.accept("grouping", "sets"):
		sets := slices.Concat(parenthesised(p, func() [][]int { return p.groupingSets(g) })...)
		p.limitSets(g, len(sets))
		return sets
	}
	return [][]int{keys()}
}

// groupingKeys reads a key, or any number of them in parentheses, and adds them to g.
func (p *parser) groupingKeys(g *GroupBy) []int {
	if p.accept("(", ")") {
		return nil
	}
	var positions []int
	for _, key := range Fields(p.expr()) {
		positions = append(positions, len(g.Keys))
		g.Keys = append(g.Keys, key)
	}
	if len(g.Keys) > MaxChain {
		p.fail(g.Pos, fmt.Sprintf("this GROUP BY has more than %d keys", MaxChain), "group by fewer")
	}
	return positions
}

func (p *parser) product(g *GroupBy, left, right [][]int) [][]int {
	p.limitSets(g, len(left)*len(right))
	var sets [][]int
	for _, l := range left {
		for _, r := range right {
			sets = append(sets, slices.Concat(l, r))
		}
	}
	return sets
}

func (p *parser) limitSets(g *GroupBy, count int) {
	if count > MaxGroupingSets {
		p.fail(g.Pos, fmt.Sprintf("this GROUP BY has more than %d grouping sets", MaxGroupingSets),
			"list the ones that you need with GROUPING SETS")
	}
}

// Fields gives the parts of a row value such as (a, b), or else e alone.
func Fields(e Expr) []Expr {
	if row, ok := e.(*Operation); ok && row.Operator == "row" {
		return row.Args
	}
	return []Expr{e}
}
