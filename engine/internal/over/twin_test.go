package over

import (
	"cmp"
	"slices"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flowtest"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// twin computes window functions from their definitions, for one sorted partition.
type twin struct {
	*testing.T
	node  *plan.Over
	input []plan.Column
	rows  []flowtest.Row
	// groups numbers each row's run of ties.
	groups []int
}

func plainWindows(t *testing.T, node *plan.Over, rows []flowtest.Row) (result []flowtest.Row) {
	input := node.Input.Columns()
	var partition []plan.SortKey
	for _, column := range node.PartitionBy {
		partition = append(partition, plan.SortKey{Column: column})
	}
	keys := slices.Concat(partition, node.OrderBy)
	rows = slices.SortedStableFunc(slices.Values(rows), func(a, b flowtest.Row) int { return flowtest.Compare(input, keys, a, b) })
	for len(rows) > 0 {
		w := twin{T: t, node: node, input: input, groups: []int{0}}
		n := 1
		for ; n < len(rows) && flowtest.Compare(input, partition, rows[0], rows[n]) == 0; n++ {
			w.groups = append(w.groups, w.groups[n-1]+cmp.Compare(flowtest.Compare(input, keys, rows[n], rows[n-1]), 0))
		}
		w.rows, rows = rows[:n], rows[n:]
		for i, row := range w.rows {
			for _, c := range node.Calls {
				value := w.value(c, i)
				value.Type = c.Output.Type
				row = append(slices.Clip(row), value)
			}
			result = append(result, row)
		}
	}
	return result
}

func (w twin) at(row int, column plan.Column) vector.Value {
	return w.rows[row][slices.Index(w.input, column)]
}

func (w twin) value(c plan.OverCall, i int) vector.Value {
	n, before := len(w.rows), slices.Index(w.groups, w.groups[i])
	switch c.Function {
	case "row_number":
		return vector.Value{Int: int64(i + 1)}
	case "rank":
		return vector.Value{Int: int64(before + 1)}
	case "dense_rank":
		return vector.Value{Int: int64(w.groups[i] + 1)}
	case "percent_rank":
		return vector.Value{Float: float64(before) / float64(max(n-1, 1))}
	case "cume_dist":
		through, _ := slices.BinarySearch(w.groups, w.groups[i]+1)
		return vector.Value{Float: float64(through) / float64(n)}
	case "ntile":
		tiles, dealt := w.at(i, c.Args[0]), make([]int64, n)
		for k := range dealt {
			dealt[k] = int64(k)%max(tiles.Int, 1) + 1
		}
		slices.Sort(dealt)
		return vector.Value{Int: dealt[i], Null: tiles.Null}
	case "lag", "lead":
		return w.neighbour(c, i)
	}
	var frame []int
	for k := range w.rows {
		if w.side(c.Frame.Unit, c.Frame.Start, i, k) >= 0 && w.side(c.Frame.Unit, c.Frame.End, i, k) <= 0 &&
			(!c.IgnoreNulls || !w.at(k, c.Args[0]).Null) {
			frame = append(frame, k)
		}
	}
	nth := 1
	switch c.Function {
	case "first_value":
	case "last_value":
		nth = len(frame)
	case "nth_value":
		nth = int(w.at(i, c.Args[1]).Int)
	default:
		return w.aggregate(c, frame)
	}
	if nth < 1 || nth > len(frame) {
		return vector.Value{Null: true}
	}
	return w.at(frame[nth-1], c.Args[0])
}

func (w twin) neighbour(c plan.OverCall, i int) vector.Value {
	step := map[string]int{"lag": -1, "lead": 1}[c.Function]
	for k, left := i, c.Offset; k >= 0 && k < len(w.rows); k += step {
		if k != i && (!c.IgnoreNulls || !w.at(k, c.Args[0]).Null) {
			left--
		}
		if left == 0 {
			return w.at(k, c.Args[0])
		}
	}
	if len(c.Args) > 1 {
		return w.at(i, c.Args[1])
	}
	return vector.Value{Null: true}
}

// side tells whether row k is before, on or after an edge of row i's frame.
func (w twin) side(unit plan.FrameUnit, e plan.FrameEdge, i, k int) int {
	sign := int64(e.Kind) - int64(plan.CurrentRow)
	switch {
	case e.Kind == plan.UnboundedPreceding || e.Kind == plan.UnboundedFollowing:
		return int(-sign)
	case unit == plan.FrameRows:
		return cmp.Compare(int64(k-i), sign*e.Offset.Int)
	case unit == plan.FrameGroups || e.Kind == plan.CurrentRow:
		return cmp.Compare(int64(w.groups[k]-w.groups[i]), sign*e.Offset.Int)
	}
	key := w.node.OrderBy[0]
	if key.Descending {
		sign = -sign
	}
	target := w.at(i, key.Column)
	target.Int, target.Float = target.Int+sign*e.Offset.Int, target.Float+float64(sign)*e.Offset.Float
	return flowtest.Compare([]plan.Column{key.Column}, w.node.OrderBy, flowtest.Row{w.at(k, key.Column)}, flowtest.Row{target})
}

func (w twin) aggregate(c plan.OverCall, frame []int) vector.Value {
	columns := slices.Clone(c.Args)
	for _, term := range c.OrderBy {
		columns = append(columns, term.Column)
	}
	var rows []flowtest.Row
	for _, k := range frame {
		var row flowtest.Row
		for _, column := range columns {
			row = append(row, w.at(k, column))
		}
		seen := c.Distinct && slices.ContainsFunc(rows, func(other flowtest.Row) bool { return vector.Compare(other[0], row[0]) == 0 })
		if !seen && (c.Filter == nil || w.at(k, *c.Filter).Bool) {
			rows = append(rows, row)
		}
	}
	a, result := newAccumulator(&call{OverCall: c}), new(batch.Vector)
	a.Resize(1)
	if len(rows) > 0 {
		if err := a.Add(make([]int32, len(rows)), flowtest.Batch(plan.Types(columns), rows).Columns, nil); err != nil {
			w.Fatal(err)
		}
	}
	if err := a.Result([]int32{0}, result); err != nil {
		w.Fatal(err)
	}
	return vector.Get(result, 0)
}
