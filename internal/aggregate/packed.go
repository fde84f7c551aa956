package aggregate

import (
	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

// With few groups, each addition to a total would wait for the one before. So small values are
// first added up in four independent lanes, in words that hold a count above a biased sum.
const (
	packedGroups = 32
	packedLanes  = 4
	packedBias   = 1 << 42
	countShift   = 52 // a lane's share of a batch, each below twice the bias, sums to less
)

type lanes [packedLanes][packedGroups]uint64

// addPacked adds the first rows of a batch if it suits, and gives how many.
func (s *exactSum) addPacked(groups []int32, arg *batch.Vector) (int, error) {
	n := min(len(groups), batch.MaxRows) &^ (packedLanes - 1)
	if len(s.groups) > packedGroups || n < 16*len(s.groups) || s.large {
		return 0, nil
	}
	values, fits := arg.Ints, true
	if arg.Type.Layout() == batch.Wides {
		s.ints = vector.Sized(s.ints, n)
		values, fits = s.ints, narrow(s.ints, arg.Wides)
	}
	var sums lanes
	if s.large = !fits || !sums.add(groups[:n], values); s.large {
		return 0, nil
	}
	for g := range s.groups {
		var count, sum int64
		for lane := range sums {
			count += int64(sums[lane][g] >> countShift)
			sum += int64(sums[lane][g] & (1<<countShift - 1))
		}
		added, ok := int128.Add(s.groups[g].sum, int128.From(sum-count*packedBias))
		if !ok {
			return 0, s.overflow()
		}
		s.groups[g] = total{s.groups[g].count + count, added}
	}
	return n, nil
}

// add tells whether all values were small enough.
func (l *lanes) add(groups []int32, values []int64) bool {
	const one = 1 << countShift
	var all uint64
	values = values[:len(groups)]
	for i := 0; i+packedLanes <= len(groups); i += packedLanes {
		g, v := (*[packedLanes]int32)(groups[i:i+packedLanes]), (*[packedLanes]int64)(values[i:i+packedLanes])
		a, b, c, d := uint64(v[0]+packedBias), uint64(v[1]+packedBias), uint64(v[2]+packedBias), uint64(v[3]+packedBias)
		all |= a | b | c | d
		l[0][uint32(g[0])%packedGroups] += a + one
		l[1][uint32(g[1])%packedGroups] += b + one
		l[2][uint32(g[2])%packedGroups] += c + one
		l[3][uint32(g[3])%packedGroups] += d + one
	}
	return all < 2*packedBias
}

// narrow fills ints from wides, and tells whether nothing was lost.
func narrow(ints []int64, wides []batch.Int128) bool {
	lost := int64(0)
	for i, w := range wides[:len(ints)] {
		ints[i] = int64(w.Lo)
		lost |= w.Hi ^ int64(w.Lo)>>63
	}
	return lost == 0
}
