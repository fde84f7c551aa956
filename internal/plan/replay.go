package plan

import "slices"

// HoldsResult tells whether a live node can give all of its current rows again, for a new sink.
func HoldsResult(n Node) bool {
	switch n := n.(type) {
	case *Aggregate:
		return n.Clock == nil
	case *Join:
		return n.Live.Updating && n.Live.Within == nil && n.Live.TTL == 0
	case *Rank:
		return n.Updating
	case *Values, *Series:
		return true
	}
	return false
}

// Origins lists the leaves and the stateful nodes whose rows reach a live node's output through
// stateless steps alone.
func Origins(n Node) (origins []Node) {
	if ref, ok := n.(*Ref); ok {
		return Origins(ref.Query.Root)
	}
	if StateID(n) != "" || len(n.Inputs()) == 0 {
		return []Node{n}
	}
	for _, input := range n.Inputs() {
		origins = append(origins, Origins(*input)...)
	}
	return origins
}

// Derived tells whether any of a live node's rows come from a stateful node. If none does, each of
// its changes is one that a source has reported.
func Derived(n Node) bool {
	return slices.ContainsFunc(Origins(n), func(origin Node) bool { return StateID(origin) != "" })
}
