package optimizer

import (
	"math"
	"slices"

	"streamd/internal/plan"
)

// mostPassed is the greatest part of its rows that a key filter may be expected to pass.
const mostPassed = 0.6

// placeKeyFilters lets each join with a selective build side drop rows early on its probe side. It
// goes from the top down, because one join's filter can make the build side of a lower one selective.
func (e *estimator) placeKeyFilters(root plan.Node) plan.Node {
	root = e.placeFrom(root)
	// A reader of this query must not count the dropped rows twice, at the filter and at its join.
	clear(e.shares)
	clear(e.known)
	return root
}

func (e *estimator) placeFrom(n plan.Node) plan.Node {
	if j, ok := n.(*plan.Join); ok {
		j.BuildRows = int64(math.Round(e.of(j.Right).rows))
		shares := make([]float64, len(j.Keys))
		for i, key := range j.Keys {
			build := e.of(j.Right).columns[key.Right.ID]
			shares[i] = build.distinct / jointDomain(e.of(j.Left).columns[key.Left.ID], build)
		}
		for i, key := range j.Keys {
			if dropsUnmatchedLeft(j.Kind) && !key.NullsEqual && shares[i] <= mostPassed {
				j.Left = keySink{e, j, i, shares[i]}.sink(j.Left, key.Left, false)
				clear(e.known)
			}
		}
	}
	return rewriteInputs(n, e.placeFrom)
}

// keySink places the filters for one key of a join.
type keySink struct {
	*estimator
	join  *plan.Join
	key   int
	share float64
}

// sink filters n by column, as far down as is right. spares says that a filter above n would
// already spare some node other than the join its work.
func (s keySink) sink(n plan.Node, column plan.Column, spares bool) plan.Node {
	if isScanned(n) || !s.sinkBelow(n, column, spares) && spares {
		return s.place(n, column)
	}
	return n
}

// sinkBelow reports whether the filter can pass n.
func (s keySink) sinkBelow(n plan.Node, column plan.Column, spares bool) bool {
	var passing []plan.Column
	switch n := n.(type) {
	case *plan.Join:
		return s.sinkJoin(n, column)
	case *plan.Union:
		position := slices.Index(plan.IDs(n.Output), column.ID)
		rewriteInputs(n, func(part plan.Node) plan.Node { return s.sink(part, part.Columns()[position], spares) })
		return true
	case *plan.Project:
		source := n.Exprs[slices.Index(plan.IDs(n.Output), column.ID)]
		n.Input = s.sink(n.Input, columnOf(source), spares)
		return true
	case *plan.Aggregate:
		passing = n.Keys
	case *plan.Over:
		passing = n.PartitionBy
	case *extend, *plan.Filter, *plan.KeyFilter, *plan.Tumble, *plan.Expand, *plan.Sort:
		passing = (*n.Inputs()[0]).Columns()
	}
	if !slices.Contains(plan.IDs(passing), column.ID) {
		return false
	}
	_, cheap := n.(*plan.Filter)
	input := n.Inputs()[0]
	*input = s.sink(*input, column, spares || !cheap)
	return true
}

// sinkJoin passes the filter to the side that has the column, unless the join pads that side with
// NULL, and to a column of the other side that the join equates with it.
func (s keySink) sinkJoin(j *plan.Join, column plan.Column) bool {
	onLeft, onRight := setOf(j.Left.Columns())[column.ID], setOf(j.Right.Columns())[column.ID]
	padsLeft := j.Kind == plan.RightJoin || j.Kind == plan.FullJoin
	padsRight := j.Kind == plan.LeftJoin || j.Kind == plan.FullJoin || j.Kind == plan.SingleJoin
	if (!onLeft || padsLeft) && (!onRight || padsRight) {
		return false
	}
	i := slices.IndexFunc(j.Keys, func(k plan.JoinKey) bool {
		return !k.NullsEqual && (k.Left.ID == column.ID || k.Right.ID == column.ID)
	})
	switch {
	case i >= 0 && !j.NullAware && j.Kind != plan.FullJoin:
		j.Right = s.sink(j.Right, j.Keys[i].Right, true)
		// Where it can, the join will hand its now fewer keys on to its own probe side.
		if !dropsUnmatchedLeft(j.Kind) {
			j.Left = s.sink(j.Left, j.Keys[i].Left, true)
		}
	case onLeft:
		j.Left = s.sink(j.Left, column, true)
	default:
		j.Right = s.sink(j.Right, column, true)
	}
	return true
}

// isScanned tells whether n is a scan under nothing but its own filters.
func isScanned(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.KeyFilter:
		return isScanned(n.Input)
	case *plan.Filter:
		return isScanned(n.Input)
	}
	_, ok := n.(*plan.Scan)
	return ok
}

// place keeps the most selective of a scan's filters lowest, since a source that applies them need
// decode the next one's columns only for the rows that are left.
func (s keySink) place(n plan.Node, column plan.Column) plan.Node {
	switch n.(type) {
	case *plan.KeyFilter, *plan.Filter:
		if input := n.Inputs()[0]; s.of(n).rows/s.of(*input).rows > s.share {
			*input = s.place(*input, column)
			return n
		}
	}
	filter := &plan.KeyFilter{Input: n, Column: column, Join: s.join, Key: s.key}
	s.shares[filter] = s.share
	return filter
}
