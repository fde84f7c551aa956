package model

import (
	"math"
	"math/bits"
	"slices"
)

// sieve scores small trees without walking them. For each value of a feature, and each tree, a table
// has a bit for every leaf that the splits by that feature do not rule out. Only a row's own leaf
// passes all features.
type sieve struct {
	meshes []mesh
	// leaves has each tree's values, by bit.
	leaves [][64]float32
}

// mesh is the part of a sieve for one feature.
type mesh struct {
	lane uint32
	// A category's key is its line of the table. A number's line is how many thresholds its key
	// reaches, of which the first parts the missing from the rest.
	thresholds []uint32
	table      []uint64
}

const (
	// meshesAtOnce are applied in one loop over the trees.
	meshesAtOnce = 4
	// Beyond these a walk is the faster.
	maxSieveWords, maxMeshesPerLevel = 1 << 19, 8
)

// newSieve gives nil if the trees are better walked.
func newSieve(f *Forest) *sieve {
	s, levels := &sieve{leaves: make([][64]float32, len(f.trees))}, 0
	meshOfLane, lines := make([]int, f.lanes), []int{}
	for i, in := range f.inputs {
		if !in.used {
			continue
		}
		m := mesh{lane: in.lane}
		if meshOfLane[in.lane/blockRows] = len(s.meshes); f.Features[i].Kind == Number {
			m.thresholds, meshOfLane[in.lane/blockRows+1] = []uint32{1}, len(s.meshes)
		}
		s.meshes, lines = append(s.meshes, m), append(lines, firstKey+len(in.keys))
	}
	for _, tree := range f.trees {
		if levels += tree.depth; len(tree.steps) >= 2*64 {
			return nil
		}
		for _, step := range tree.steps {
			if step.threshold != outOfReach {
				m := &s.meshes[meshOfLane[step.lane/blockRows]]
				m.thresholds = append(m.thresholds, step.threshold)
			}
		}
	}
	words := 0
	for i := range s.meshes {
		if m := &s.meshes[i]; m.thresholds != nil {
			slices.Sort(m.thresholds)
			m.thresholds = slices.Compact(m.thresholds)
			lines[i] = len(m.thresholds) + 1
		}
		words += lines[i] * len(f.trees)
	}
	if words == 0 || words > maxSieveWords || len(s.meshes)*len(f.trees) > maxMeshesPerLevel*levels {
		return nil
	}
	for i := range s.meshes {
		s.meshes[i].table = slices.Repeat([]uint64{math.MaxUint64}, lines[i]*len(f.trees))
	}
	for id := range f.trees {
		s.weave(f, id, meshOfLane)
	}
	for i := range s.meshes {
		// Padded to one less than a power of two, the thresholds can be searched without a branch.
		for m := &s.meshes[i]; len(m.thresholds)&(len(m.thresholds)+1) != 0; {
			m.thresholds = append(m.thresholds, outOfReach)
		}
	}
	return s
}

// weave has each split of a tree rule out the leaves on the side that a value does not take.
func (s *sieve) weave(f *Forest, id int, meshOfLane []int) {
	tree, trees, leaves := &f.trees[id], len(f.trees), 0
	below := make([]uint64, len(tree.steps))
	for at, step := range slices.Backward(tree.steps) {
		if int(step.left) == at {
			below[at], s.leaves[id][leaves] = 1<<leaves, tree.values[at]
			leaves++
			continue
		}
		below[at] = below[step.left] | below[step.left+1]
		m := &s.meshes[meshOfLane[step.lane/blockRows]]
		for line := range len(m.table) / trees {
			key := uint32(line)
			if m.thresholds != nil && line > 0 {
				key = m.thresholds[line-1]
			} else if step.lane != m.lane {
				key = missingHigh
			}
			m.table[line*trees+id] &^= below[step.left+1-step.turn(key, f.bits)]
		}
	}
}

// add turns the keys into lines. passing has room for a word for each tree.
func (s *sieve) add(sums []float32, keys []uint32, passing []uint64) {
	for _, m := range s.meshes {
		if m.thresholds != nil {
			findLines(keys[m.lane:][:len(sums)], m.thresholds)
		}
	}
	for row, sum := range sums {
		line := func(mesh int) []uint64 {
			m := &s.meshes[min(mesh, len(s.meshes)-1)]
			return m.table[int(keys[int(m.lane)+row])*len(passing):]
		}
		soFar := line(0)
		for i := 1; i < len(s.meshes); i += meshesAtOnce {
			intersect(passing, soFar, line(i), line(i+1), line(i+2), line(i+3))
			soFar = passing
		}
		soFar = soFar[:len(s.leaves)]
		for tree := range s.leaves {
			sum += s.leaves[tree][bits.TrailingZeros64(soFar[tree]|1<<63)&63]
		}
		sums[row] = sum
	}
}

//go:noinline
func intersect(out, a, b, c, d, e []uint64) {
	a, b, c, d, e = a[:len(out)], b[:len(out)], c[:len(out)], d[:len(out)], e[:len(out)]
	for i := range out {
		out[i] = a[i] & b[i] & c[i] & d[i] & e[i]
	}
}

func findLines(keys, thresholds []uint32) {
	for row, key := range keys {
		reached := 0
		for step := (len(thresholds) + 1) / 2; step > 0; step /= 2 {
			reached += step & int((int64(thresholds[reached+step-1])-int64(key)-1)>>63)
		}
		keys[row] = uint32(reached)
	}
}
