package graph

import (
	"slices"

	"streamd/engine/internal/buffer"
	"streamd/internal/plan"
	"streamd/internal/stats"
)

// Step is one thing that an epoch does, on all workers: a Read, or else the Finish of one port.
type Step struct {
	Read *Read

	node *node
	port int
}

// schedule orders the steps so that each port is finished after all that feeds it, and no row
// reaches a join before its build side is finished.
//
// A result with two readers can make that impossible, as in a join of a query with itself. Then a
// buffer holds the early rows. Scans of one source share a pass unless that would need a buffer.
func (g *Graph) schedule() {
	var shareable []*Read
	for _, n := range g.nodes {
		if n.op == nil {
			read := &Read{Table: n.scan.Plan.Table, Scans: []*Scan{n.scan}, graph: g}
			g.Reads, shareable = append(g.Reads, read), append(shareable, read)
		}
	}
	// Late and rejected rows are by-products of one pass, the one that counts the source's rows.
	for _, read := range shareable {
		if read.Scans[0].Plan.Stream != plan.Rows {
			g.share(read, true)
		}
	}
	for gate := g.order(); gate != nil; gate = g.order() {
		g.insertBuffer(gate)
	}
	for _, read := range shareable {
		if slices.Contains(g.Reads, read) && !read.hasByProducts() {
			g.share(read, false)
		}
	}
	g.order()
	g.markFirstReads()
	g.putLookupsLast()
}

func (g *Graph) putLookupsLast() {
	var early, late []*Read
	for _, read := range g.Reads {
		read.LooksUp = !read.Table.Updating && slices.ContainsFunc(read.Scans, func(s *Scan) bool { return s.node.reachesLookup() })
		if read.LooksUp {
			late = append(late, read)
		} else {
			early = append(early, read)
		}
	}
	g.Reads = append(early, late...)
}

func (n *node) reachesLookup() bool {
	seen := map[*node]bool{}
	for queue := []*node{n}; len(queue) > 0; queue = queue[1:] {
		for _, e := range queue[0].readers {
			if j, ok := e.to.stats.Node.(*plan.Join); ok && e.port == 0 && j.Live != nil && j.Live.Lookup {
				return true
			}
			if !seen[e.to] {
				seen[e.to], queue = true, append(queue, e.to)
			}
		}
	}
	return false
}

func (r *Read) hasByProducts() bool {
	return slices.ContainsFunc(r.Scans, func(s *Scan) bool { return s.Plan.Stream != plan.Rows })
}

// share moves a read's scans into another read of its source, if there is one that fits.
func (g *Graph) share(read *Read, byProduct bool) {
	if len(read.Scans[0].Filters) > 0 {
		return
	}
	all := g.Reads
	for _, other := range all {
		if other == read || other.Table.Name != read.Table.Name || (!byProduct && len(other.Scans[0].Filters) > 0) {
			continue
		}
		had := other.Scans
		other.Scans = slices.Concat(had, read.Scans)
		g.Reads = slices.DeleteFunc(slices.Clone(all), func(r *Read) bool { return r == read })
		if byProduct || g.order() == nil {
			return
		}
		other.Scans, g.Reads = had, all
	}
}

func (g *Graph) markFirstReads() {
	first := map[string]*Read{}
	for _, read := range g.Reads {
		if first[read.Table.Name] == nil || read.hasByProducts() {
			first[read.Table.Name] = read
		}
	}
	for _, read := range first {
		read.First = true
	}
}

func (g *Graph) insertBuffer(gated *node) {
	input := gated.inputs[0]
	held := &node{
		op:    buffer.New(plan.Types(input.stats.Node.Columns()), g.config.Env),
		holds: true,
		stats: &stats.Operator{Query: gated.stats.Query, Kind: "buffer"},
	}
	input.readers = slices.DeleteFunc(input.readers, func(e edge) bool { return e == edge{gated, 0} })
	g.add(held, input)
	gated.inputs[0], held.readers = held, []edge{{gated, 0}}
}

// order fills g.Steps. If no order exists, it gives a gated node before which a buffer would help.
func (g *Graph) order() *node {
	o := orderer{reads: map[*node]*Read{}, state: map[Step]visit{}}
	for _, read := range g.Reads {
		for _, scan := range read.Scans {
			o.reads[scan.node] = read
		}
	}
	for _, n := range g.nodes {
		if len(n.readers) == 0 && !o.visit(o.last(n)) {
			return o.culprit
		}
	}
	g.Steps = o.steps
	return nil
}

type visit uint8

const (
	unseen visit = iota
	open
	closed
)

// orderer sorts steps depth first, so that what an operator holds is used up soon.
type orderer struct {
	reads map[*node]*Read
	state map[Step]visit
	steps []*Step
	// culprit is set as a failed visit unwinds, by the first gate within the cycle that can take a buffer.
	culprit *node
}

// last gives the step after which a node has given all its rows. A join's build port finishes first.
func (o *orderer) last(n *node) Step {
	if n.op == nil {
		return Step{Read: o.reads[n]}
	}
	return Step{node: n}
}

func (o *orderer) visit(s Step) bool {
	if state := o.state[s]; state != unseen {
		return state == closed
	}
	o.state[s] = open
	var sources []*node
	if s.Read != nil {
		for _, scan := range s.Read.Scans {
			sources = append(sources, scan.node)
		}
	} else {
		if !o.visitInputs(s.node, s.port) {
			return false
		}
		if s.port == 0 && (s.node.holds || s.node.join != nil) {
			sources = append(sources, s.node)
		}
	}
	for _, gated := range gatesAfter(sources) {
		if !o.visit(Step{node: gated.gate, port: 1}) {
			if o.culprit == nil && gated.scan == nil && !gated.buffered() {
				o.culprit = gated
			}
			return false
		}
	}
	o.state[s] = closed
	o.steps = append(o.steps, &s)
	return true
}

func (o *orderer) visitInputs(n *node, port int) bool {
	switch {
	case len(n.inputs) == 0:
		return true
	case n.join != nil && port == 0:
		return o.visit(Step{node: n, port: 1}) && o.visit(o.last(n.inputs[0]))
	case n.join != nil:
		return o.visit(o.last(n.inputs[1]))
	}
	for _, input := range n.inputs {
		if !o.visit(o.last(input)) {
			return false
		}
	}
	return true
}

func (n *node) buffered() bool { return n.inputs[0].stats.Kind == "buffer" }

// gatesAfter lists the gated nodes that rows from the sources reach without being held.
func gatesAfter(sources []*node) (gated []*node) {
	seen := map[*node]bool{}
	for queue := slices.Clone(sources); len(queue) > 0; queue = queue[1:] {
		for _, e := range queue[0].readers {
			if seen[e.to] || e.to.holds || (e.to.join != nil && e.port == 1) {
				continue
			}
			seen[e.to], queue = true, append(queue, e.to)
			if e.to.gate != nil {
				gated = append(gated, e.to)
			}
		}
	}
	return gated
}
