package changes

import (
	"errors"
	"slices"
	"strings"

	"streamd/internal/vector"
)

// ErrNotHeld reports a retraction with no insertion before it.
var ErrNotHeld = errors.New("a row was retracted that the result does not hold")

// Net sums weights by key. Its memory follows the number of distinct keys, however often they change.
type Net struct {
	arena  vector.Arena
	deltas []Entry
	merged int // the length of deltas when it was last merged
}

// Entry is a key and a count.
type Entry struct {
	Key   string
	Count int64
}

func byKey(a, b Entry) int { return strings.Compare(a.Key, b.Key) }

// Weight gives a row's weight, from weights that may be empty.
func Weight(weights []int64, row int) int64 {
	if len(weights) == 0 {
		return 1
	}
	return weights[row]
}

// Add counts a copy of key.
func (n *Net) Add(key []byte, weight int64) {
	n.deltas = append(n.deltas, Entry{Key: n.arena.Keep(vector.View(key)), Count: weight})
	if len(n.deltas) > max(1<<16, 4*n.merged) {
		n.merge()
		n.arena = vector.Arena{}
		for i := range n.deltas {
			n.deltas[i].Key = n.arena.Keep(n.deltas[i].Key)
		}
	}
}

// Take hands over, in order, the keys whose sum is not zero.
func (n *Net) Take() []Entry {
	n.merge()
	sums := n.deltas
	*n = Net{}
	return sums
}

func (n *Net) merge() {
	slices.SortFunc(n.deltas, byKey)
	sums := n.deltas[:0]
	for _, delta := range n.deltas {
		if last := len(sums) - 1; last >= 0 && sums[last].Key == delta.Key {
			sums[last].Count += delta.Count
		} else {
			sums = append(sums, delta)
		}
	}
	n.deltas = slices.DeleteFunc(sums, func(e Entry) bool { return e.Count == 0 })
	n.merged = len(n.deltas)
}
