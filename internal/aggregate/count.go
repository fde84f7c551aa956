package aggregate

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// count's state is the count.
type count struct {
	cells[int64]
}

func newCount(call) Accumulator { return &count{} }

func (c *count) Add(groups []int32, _ []*batch.Vector, weights []int64) error {
	counts := c.groups
	switch {
	case len(weights) > 0:
		for i, g := range groups {
			counts[g] += weights[i]
		}
	case len(counts) == 1:
		counts[0] += int64(len(groups))
	default:
		for _, g := range groups {
			counts[g]++
		}
	}
	return nil
}

func (c *count) StateTypes() []batch.Type { return []batch.Type{vector.BigInt} }

func (c *count) Save(groups []int32, out []*batch.Vector) { _ = c.Result(groups, out[0]) }

func (c *count) Merge(groups []int32, state []*batch.Vector) error {
	return c.Add(groups, nil, state[0].Ints)
}

func (c *count) Result(groups []int32, out *batch.Vector) error {
	prepare(out, vector.BigInt, 0)
	out.Ints = vector.Pick(out.Ints, c.groups, groups)
	return nil
}
