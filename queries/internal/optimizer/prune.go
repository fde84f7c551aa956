package optimizer

import (
	"maps"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// prune removes every column that nothing reads, and so ends the flat form.
func prune(g *plan.Graph) {
	dropUnread(g)
	readers := map[*plan.Query][]*plan.Ref{}
	for _, q := range slices.Backward(g.Queries) {
		columns := q.Root.Columns()
		if !isFixed(g, q) {
			columns = at(columns, renumberFields(readers[q]))
		}
		q.Root = pruneTo(q.Root, columns)
		for _, ref := range plan.Refs(q.Root) {
			readers[ref.Query] = append(readers[ref.Query], ref)
		}
	}
	dropUnread(g)
}

// renumberFields gives the fields that refs read, and makes refs count among just those.
func renumberFields(refs []*plan.Ref) []int {
	var used []int
	for _, ref := range refs {
		used = append(used, ref.Fields...)
	}
	slices.Sort(used)
	used = slices.Compact(used)
	for _, ref := range refs {
		for i, field := range ref.Fields {
			ref.Fields[i], _ = slices.BinarySearch(used, field)
		}
	}
	return used
}

// pruneTo gives a tree with exactly these columns of n.
func pruneTo(n plan.Node, columns []plan.Column) plan.Node {
	return pick(pruneNode(n, setOf(columns)), columns)
}

func (s columnSet) positions(columns []plan.Column) []int {
	var positions []int
	for i, c := range columns {
		if s[c.ID] {
			positions = append(positions, i)
		}
	}
	return positions
}

// pruneNode gives a tree with the needed columns of n, and few others. need may name columns that
// n does not have.
func pruneNode(n plan.Node, need columnSet) plan.Node {
	switch n := n.(type) {
	case *plan.Scan:
		kept := need.positions(n.Output)
		n.Output, n.Fields = at(n.Output, kept), at(n.Fields, kept)
	case *plan.Ref:
		kept := need.positions(n.Output)
		n.Output, n.Fields = at(n.Output, kept), at(n.Fields, kept)
	case *plan.Values:
		kept := need.positions(n.Output)
		n.Output = at(n.Output, kept)
		for i, row := range n.Rows {
			n.Rows[i] = at(row, kept)
		}
	case *plan.Union:
		kept := need.positions(n.Output)
		n.Output = at(n.Output, kept)
		rewriteInputs(n, func(part plan.Node) plan.Node { return pruneTo(part, at(part.Columns(), kept)) })
	case *plan.Project:
		return pruneProject(n, need)
	case *extend:
		return pruneExtend(n, need)
	case *plan.Filter:
		below := maps.Clone(need)
		below.include(n.Condition)
		n.Input = pruneNode(n.Input, below)
		n.Output = need.among(n.Input.Columns())
	case *plan.Join:
		pruneJoin(n, need)
	case *plan.Aggregate:
		return pruneAggregate(n, need)
	case *plan.Over:
		return pruneOver(n, need)
	case *plan.Tumble:
		n.Bounds = where(n.Bounds, func(b plan.Bound) bool { return need[b.Column.ID] })
		if len(n.Bounds) == 0 && n.Span == 0 {
			return pruneNode(n.Input, need)
		}
		n.Input = pruneNode(n.Input, withUses(need, n))
	case *plan.Rank:
		if n.Number != nil && !need[n.Number.ID] && !keepsState(n) {
			n.Number = nil
		}
		pruneHolder(n, need)
	case *plan.Sort, *plan.Session:
		pruneHolder(n, need)
	default:
		rewriteInputs(n, func(input plan.Node) plan.Node { return pruneNode(input, withUses(need, n)) })
	}
	return n
}

func withUses(need columnSet, n plan.Node) columnSet {
	below := maps.Clone(need)
	for _, use := range columnUses(n) {
		below[use.ID] = true
	}
	return below
}

// pruneHeld prunes the input of a node that holds its rows, where every spare column costs memory.
func pruneHeld(input plan.Node, need columnSet) plan.Node {
	input = pruneNode(input, need)
	return pick(input, need.among(input.Columns()))
}

// pruneHolder prunes below a node that holds its input's rows. Stored rows keep all their columns.
func pruneHolder(n plan.Node, need columnSet) {
	stored := keepsState(n)
	for _, input := range n.Inputs() {
		if stored {
			*input = pruneTo(*input, (*input).Columns())
		} else {
			*input = pruneHeld(*input, withUses(need, n))
		}
	}
}

func pruneProject(p *plan.Project, need columnSet) plan.Node {
	kept := need.positions(p.Output)
	p.Output, p.Exprs = at(p.Output, kept), at(p.Exprs, kept)
	below := columnSet{}
	for _, e := range p.Exprs {
		below.include(e)
	}
	p.Input = pruneNode(p.Input, below)
	return p
}

func pruneExtend(x *extend, need columnSet) plan.Node {
	if len(need.among(x.added)) == 0 {
		return pruneNode(x.input, need)
	}
	p := pick(x.input, x.input.Columns())
	p.Output, p.Exprs = append(p.Output, x.added...), append(p.Exprs, x.exprs...)
	return pruneProject(p, need)
}

func pruneJoin(j *plan.Join, need columnSet) {
	if keepsState(j) {
		pruneHolder(j, need)
	} else {
		below := withJoinUses(need, j)
		j.Left, j.Right = pruneNode(j.Left, below), pruneNode(j.Right, below)
	}
	j.Output = need.among(j.Available())
}

func withJoinUses(need columnSet, j *plan.Join) columnSet {
	below := maps.Clone(need)
	below.include(j.Residual)
	for _, key := range j.Keys {
		below[key.Left.ID], below[key.Right.ID] = true, true
	}
	return below
}

func pruneAggregate(a *plan.Aggregate, need columnSet) plan.Node {
	if !keepsState(a) {
		a.Calls = where(a.Calls, func(c plan.AggregateCall) bool { return need[c.Output.ID] })
		if len(a.Keys) == 0 && len(a.Calls) == 0 {
			return &plan.Values{Rows: [][]*expr.Expr{{}}}
		}
	}
	a.Input = pruneNode(a.Input, withUses(columnSet{}, a))
	return a
}

func pruneOver(o *plan.Over, need columnSet) plan.Node {
	if !keepsState(o) {
		o.Calls = where(o.Calls, func(c plan.OverCall) bool { return need[c.Output.ID] })
	}
	if len(o.Calls) == 0 {
		return pruneNode(o.Input, need)
	}
	pruneHolder(o, need)
	return o
}
