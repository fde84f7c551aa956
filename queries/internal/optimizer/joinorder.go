package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

const (
	// mostSearched is the most relations for which all orders are tried.
	mostSearched = 12
	// buildCost is the cost of putting a row into a join's table, where probing for one and giving
	// one each cost 1.
	buildCost = 3
)

// orderJoins makes the joins of each join graph in the order that is expected to cost least.
func (e *estimator) orderJoins(n plan.Node) plan.Node {
	j, ok := n.(*plan.Join)
	if !ok || !isMovable(j) {
		return rewriteInputs(n, e.orderJoins)
	}
	g := e.newJoinGraph(j)
	if len(g.relations) > mostSearched {
		return g.build(g.greedy())
	}
	return g.build(g.search())
}

// joinTree is one way to join a set of relations. A tree without sides is a single relation.
type joinTree struct {
	set               relationSet
	neighbours, keyed relationSet
	// needs is set for an attachment on its own, which can only be a right side.
	needs       relationSet
	rows, cost  float64
	left, right *joinTree
}

func (g *joinGraph) leaf(i int) *joinTree {
	r := g.relations[i]
	return &joinTree{set: 1 << i, neighbours: r.neighbours, keyed: r.keyed, needs: r.needs, rows: r.rows}
}

func canJoin(left, right *joinTree) bool {
	if right.needs != 0 {
		return left.needs == 0 && left.set.holds(right.needs)
	}
	return left.needs == 0 && left.neighbours&right.set != 0
}

// work is the cost of one join, without its output. The smaller side will be built.
func work(left, right *joinTree) float64 {
	total := max(left.rows, right.rows) + buildCost*min(left.rows, right.rows)
	if right.keyed&left.set == 0 {
		total += left.rows * right.rows
	}
	return total
}

func combine(left, right *joinTree, rows float64) *joinTree {
	return &joinTree{
		set: left.set | right.set, neighbours: left.neighbours | right.neighbours, keyed: left.keyed | right.keyed,
		rows: rows, cost: left.cost + right.cost + work(left, right) + rows, left: left, right: right,
	}
}

// search finds the best tree for every connected set, from those for its parts.
func (g *joinGraph) search() *joinTree {
	best := make([]*joinTree, 1<<len(g.relations))
	for set := relationSet(1); int(set) < len(best); set++ {
		if set.isSingle() {
			best[set] = g.leaf(set.first())
			continue
		}
		var left, right *joinTree
		least := 0.0
		for part := (set - 1) & set; part != 0; part = (part - 1) & set {
			l, r := best[set&^part], best[part]
			if l == nil || r == nil || !canJoin(l, r) {
				continue
			}
			if c := l.cost + r.cost + work(l, r); left == nil || c < least {
				left, right, least = l, r, c
			}
		}
		if left != nil {
			best[set] = combine(left, right, g.rows(set))
		}
	}
	return best[len(best)-1]
}

// greedy makes, again and again, the join that gives the fewest rows.
func (g *joinGraph) greedy() *joinTree {
	trees := make([]*joinTree, len(g.relations))
	for i := range trees {
		trees[i] = g.leaf(i)
	}
	sizes := map[relationSet]float64{}
	for len(trees) > 1 {
		var left, right *joinTree
		for _, l := range trees {
			for _, r := range trees {
				if l == r || !canJoin(l, r) {
					continue
				}
				if sizes[l.set|r.set] == 0 {
					sizes[l.set|r.set] = g.rows(l.set | r.set)
				}
				if left == nil || sizes[l.set|r.set] < sizes[left.set|right.set] {
					left, right = l, r
				}
			}
		}
		trees = slices.DeleteFunc(trees, func(t *joinTree) bool { return t == left || t == right })
		trees = append(trees, combine(left, right, sizes[left.set|right.set]))
	}
	return trees[0]
}

func (g *joinGraph) build(t *joinTree) plan.Node {
	if t.left == nil {
		return g.relations[t.set.first()].node
	}
	j := &plan.Join{Left: g.build(t.left), Right: g.build(t.right)}
	var terms []*expr.Expr
	for i, p := range g.predicates {
		if !p.placed && t.set.holds(p.relations) {
			terms, g.predicates[i].placed = append(terms, p.term), true
		}
	}
	if t.right.needs != 0 {
		attachment := g.relations[t.right.set.first()].attachment
		j.Kind, j.Residual = attachment.Kind, attachment.Residual
		return filtered(widen(j), terms)
	}
	j.Residual = conjunction(append(g.equalities(t.left.set, t.right.set), terms...))
	return widen(j)
}

// equalities equates the members of each class that has some on both sides.
func (g *joinGraph) equalities(left, right relationSet) []*expr.Expr {
	// Members from several relations have been equated by an earlier join, so one stands for all.
	open := func(c class, side relationSet) []*expr.Expr {
		if members := g.members(c, side); (c.relations & side).isSingle() {
			return members
		}
		return g.members(c, side)[:1]
	}
	var terms []*expr.Expr
	for _, c := range g.classes {
		if c.relations&left == 0 || c.relations&right == 0 {
			continue
		}
		l, r := open(c, left), open(c, right)
		for _, member := range l {
			terms = append(terms, mustCall("=", member, r[0]))
		}
		for _, member := range r[1:] {
			terms = append(terms, mustCall("=", l[0], member))
		}
	}
	return terms
}
