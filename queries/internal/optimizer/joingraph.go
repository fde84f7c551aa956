package optimizer

import (
	"maps"
	"math"
	"math/bits"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// relationSet holds relations of a join graph by their positions.
type relationSet uint64

const mostRelations = 64

func (s relationSet) holds(o relationSet) bool { return s&o == o }

func (s relationSet) first() int { return bits.TrailingZeros64(uint64(s)) }

func (s relationSet) isSingle() bool { return s&(s-1) == 0 }

// joinGraph is a part of a plan whose joins can be made in many orders.
type joinGraph struct {
	relations []relation
	// classes are the groups of columns that inner joins equate, and predicates their other terms.
	classes    []class
	predicates []predicate
	owners     map[expr.ColumnID]relationSet
	columns    profiles
}

// relation is an input of a join graph.
type relation struct {
	node plan.Node
	rows float64
	// attachment, if set, is the semi, anti or left join whose right side this is. It can be made on
	// any join of the relations in needs.
	attachment *plan.Join
	needs      relationSet
	// factor is the logarithm of what the relation multiplies the rows by, conditions aside.
	factor float64
	// neighbours may be joined with it directly; with those in keyed, by hashing.
	neighbours, keyed relationSet
	// composites gives back, for each earlier relation, what counting a key of several columns as
	// independent classes takes away too much, as a logarithm.
	composites []float64
}

type class struct {
	members   []*expr.Expr
	relations relationSet
	domain    float64
}

type predicate struct {
	term      *expr.Expr
	relations relationSet
	// factor is the logarithm of the term's selectivity.
	factor float64
	placed bool
}

// isMovable tells whether a join can be part of a join graph.
func isMovable(j *plan.Join) bool {
	switch j.Kind {
	case plan.InnerJoin:
		return true
	case plan.SemiJoin, plan.AntiJoin, plan.LeftJoin:
		return !slices.ContainsFunc(termsOf(j.Residual), isRisky)
	}
	return false
}

// newJoinGraph takes apart the joins from top down, and orders those within its relations.
func (e *estimator) newJoinGraph(top *plan.Join) *joinGraph {
	g := &joinGraph{owners: map[expr.ColumnID]relationSet{}, columns: profiles{}}
	var terms []*expr.Expr
	joins := 0
	var collect func(n plan.Node) relationSet
	collect = func(n plan.Node) relationSet {
		j, ok := n.(*plan.Join)
		if !ok || !isMovable(j) || joins == mostRelations-1 {
			n = e.orderJoins(n)
			return g.add(n, e.of(n))
		}
		joins++
		left := collect(j.Left)
		if j.Kind != plan.InnerJoin {
			j.Right = e.orderJoins(j.Right)
			return left | g.attach(j, left, e.of(j.Right))
		}
		right := collect(j.Right)
		terms = append(terms, termsOf(j.Residual)...)
		return left | right
	}
	collect(top)
	g.addTerms(terms)
	g.findComposites()
	g.connectComponents()
	return g
}

func (g *joinGraph) add(n plan.Node, s estimate) relationSet {
	self := relationSet(1) << len(g.relations)
	g.relations = append(g.relations, relation{node: n, rows: s.rows, factor: math.Log(s.rows)})
	for _, c := range n.Columns() {
		g.owners[c.ID], g.columns[c.ID] = self, s.columns[c.ID]
	}
	return self
}

func (g *joinGraph) attach(j *plan.Join, left relationSet, right estimate) relationSet {
	const sample = 1e9
	growth := estimateJoin(j, estimate{sample, g.columns}, right).rows / sample
	self := g.add(j.Right, right)
	r := &g.relations[self.first()]
	r.attachment, r.factor = j, math.Log(max(growth, 1/sample))
	for _, term := range termsOf(j.Residual) {
		r.needs |= g.relationsOf(term) &^ self
		if isEquality(term) {
			r.keyed |= g.relationsOf(term) &^ self
		}
	}
	if r.needs == 0 {
		r.needs = left
	}
	return self
}

func (g *joinGraph) relationsOf(e *expr.Expr) relationSet {
	var set relationSet
	eachColumn(e, func(id expr.ColumnID) { set |= g.owners[id] })
	return set
}

// free gives the relations that are not attachments.
func (g *joinGraph) free() relationSet {
	var set relationSet
	for i, r := range g.relations {
		if r.attachment == nil {
			set |= 1 << i
		}
	}
	return set
}

func (g *joinGraph) addTerms(terms []*expr.Expr) {
	var equalities []*expr.Expr
	free := g.free()
	for _, term := range terms {
		set := g.relationsOf(term)
		if equatesColumns(term) && free.holds(set) && !set.isSingle() {
			equalities = append(equalities, term)
			continue
		}
		share := residualShare(maps.Clone(g.columns), term)
		g.predicates = append(g.predicates, predicate{term: term, relations: set, factor: math.Log(share)})
		if isEquality(term) || bits.OnesCount64(uint64(set)) == 2 {
			g.connect(set, isEquality(term))
		}
	}
	for _, members := range equalClasses(equalities) {
		c := class{members: members}
		columns := make([]profile, len(members))
		for i, member := range members {
			c.relations, columns[i] = c.relations|g.owners[member.Column], g.columns[member.Column]
		}
		c.domain = jointDomain(columns...)
		g.classes = append(g.classes, c)
		g.connect(c.relations, true)
	}
}

func (g *joinGraph) connect(set relationSet, keyed bool) {
	for rest := set; rest != 0; rest &= rest - 1 {
		r := &g.relations[rest.first()]
		r.neighbours |= set
		if keyed {
			r.keyed |= set
		}
	}
}

func (g *joinGraph) findComposites() {
	for i := range g.relations {
		g.relations[i].composites = make([]float64, i)
		for k := range i {
			var pairs []keyPair
			independent := 0.0
			for _, c := range g.classes {
				if c.relations.holds(1<<i | 1<<k) {
					a, b := g.members(c, 1<<i)[0], g.members(c, 1<<k)[0]
					pairs = append(pairs, keyPair{g.columns[a.Column], g.columns[b.Column], c.domain})
					independent += math.Log(c.domain)
				}
			}
			if len(pairs) > 1 {
				g.relations[i].composites[k] = independent - math.Log(compositeDomain(pairs))
			}
		}
	}
}

func (g *joinGraph) members(c class, set relationSet) []*expr.Expr {
	return where(c.members, func(member *expr.Expr) bool { return set.holds(g.owners[member.Column]) })
}

// connectComponents allows cross products between the relations that no chain of terms connects.
func (g *joinGraph) connectComponents() {
	free := g.free()
	var components []relationSet
	for rest := free; rest != 0; rest &^= components[len(components)-1] {
		component := relationSet(1) << rest.first()
		for before := relationSet(0); before != component; {
			before = component
			neighbours, _ := g.around(component)
			component |= neighbours & free
		}
		components = append(components, component)
	}
	for _, component := range components {
		for rest := component; rest != 0; rest &= rest - 1 {
			g.relations[rest.first()].neighbours |= free &^ component
		}
	}
}

func (g *joinGraph) around(set relationSet) (neighbours, keyed relationSet) {
	for ; set != 0; set &= set - 1 {
		r := &g.relations[set.first()]
		neighbours, keyed = neighbours|r.neighbours, keyed|r.keyed
	}
	return neighbours, keyed
}

// rows estimates the join of a set of relations, in whatever order it is made.
func (g *joinGraph) rows(set relationSet) float64 {
	size := 0.0
	for rest := set; rest != 0; rest &= rest - 1 {
		r := &g.relations[rest.first()]
		composite := 0.0
		for earlier := set &^ rest; earlier != 0; earlier &= earlier - 1 {
			composite = max(composite, r.composites[earlier.first()])
		}
		size += r.factor + composite
	}
	for _, c := range g.classes {
		if present := bits.OnesCount64(uint64(set & c.relations)); present > 1 {
			size -= float64(present-1) * math.Log(c.domain)
		}
	}
	for _, p := range g.predicates {
		if set.holds(p.relations) {
			size += p.factor
		}
	}
	return min(max(math.Exp(size), 1), mostRows)
}
