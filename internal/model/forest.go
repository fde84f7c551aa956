package model

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"

	"streamd/internal/fault"
)

// Forest is a model laid out for scoring. It never changes, so workers share it.
//
// A block of rows is first turned into lanes of integer keys. Every node then takes the same step,
// with no branch: go right if the key reaches the threshold, or if its bit is set. A split of
// numbers has no bits, a split of categories a threshold out of reach, and a leaf neither.
type Forest struct {
	*Model
	inputs []input
	lanes  int
	trees  []flatTree
	bits   []uint64
	margin float32
	// sieve, if set, takes the place of the steps.
	sieve *sieve
}

type flatTree struct {
	steps  []step
	values []float32
	depth  int
}

type step struct {
	// lane is where the keys begin, and left the next step. A leaf's is itself.
	lane, threshold, left uint32
	// The key's bit is number firstBit + key&mask.
	firstBit, mask uint32
}

// turn gives 1 if a key goes right, and otherwise 0.
func (s *step) turn(key uint32, bits []uint64) uint32 {
	bit := s.firstBit + key&s.mask
	return uint32((uint64(s.threshold)-1-uint64(key))>>63 | bits[bit/64]>>(bit%64)&1)
}

// input is how a feature becomes keys.
type input struct {
	used bool
	// A category has one lane. A number has two: missing is least in the first, and greatest in the second.
	lane uint32
	// keys has the key of each code that a split lists, and named that of each category with a name.
	keys  map[int32]uint32
	named map[string]uint32
}

const (
	blockRows = 256
	// The keys of a category that is missing, of one that no split lists, and of the first other one.
	missingKey, unlistedKey, firstKey = 0, 1, 2
	missingHigh, outOfReach           = math.MaxUint32 - 1, math.MaxUint32
)

// Compile prepares a model for scoring.
func Compile(m *Model) (*Forest, error) {
	// XGBoost keeps the base this far from 0 and 1, and works in 32 bits.
	const least = 1e-6
	base := min(max(m.BaseScore, least), 1-least)
	f := &Forest{Model: m, inputs: make([]input, len(m.Features)), margin: float32(-math.Log(float64(1/base - 1)))}
	f.assignKeys()
	bits := 1 // bit 0 stays clear, for the steps that have none
	for _, tree := range m.Trees {
		for _, node := range tree {
			if !node.IsLeaf() && m.Features[node.Feature].Kind != Number {
				bits += firstKey + len(f.inputs[node.Feature].keys)
			}
			if bits > math.MaxInt32/2 {
				return nil, fault.Usage(fault.Place{}, "it has too many splits over too many categories", "train it with fewer trees, or merge rare categories")
			}
		}
	}
	f.bits = make([]uint64, bits/64+1)
	nextBit := uint32(1)
	for _, tree := range m.Trees {
		f.trees = append(f.trees, f.flatten(tree, &nextBit))
	}
	f.sieve = newSieve(f)
	return f, nil
}

func (f *Forest) assignKeys() {
	for _, tree := range f.Trees {
		for _, node := range tree {
			if node.IsLeaf() {
				continue
			}
			in := &f.inputs[node.Feature]
			if !in.used {
				in.used, in.lane, in.keys = true, uint32(f.lanes*blockRows), map[int32]uint32{}
				if f.lanes++; f.Features[node.Feature].Kind == Number {
					f.lanes++
				}
			}
			for _, code := range node.Categories {
				if in.keys[code] == 0 {
					in.keys[code] = uint32(firstKey + len(in.keys))
				}
			}
		}
	}
	for i, feature := range f.Features {
		if in := &f.inputs[i]; in.used && feature.Kind.Named() {
			in.named = make(map[string]uint32, len(feature.Categories))
			for code, name := range feature.Categories {
				in.named[name] = max(in.keys[int32(code)], unlistedKey)
			}
		}
	}
}

// flatten orders the nodes level by level, which makes each pair of children neighbours.
func (f *Forest) flatten(tree Tree, nextBit *uint32) (flat flatTree) {
	type place struct {
		node  int32
		depth int
	}
	for queue := []place{{}}; len(flat.steps) < len(queue); {
		at := queue[len(flat.steps)]
		node, s := &tree[at.node], step{threshold: outOfReach, left: uint32(len(flat.steps))}
		if !node.IsLeaf() {
			s = f.split(node, nextBit)
			s.left = uint32(len(queue))
			queue = append(queue, place{node.Left, at.depth + 1}, place{node.Right, at.depth + 1})
		}
		flat.steps, flat.values, flat.depth = append(flat.steps, s), append(flat.values, node.Value), at.depth
	}
	return flat
}

func (f *Forest) split(node *Node, nextBit *uint32) step {
	in := &f.inputs[node.Feature]
	if f.Features[node.Feature].Kind == Number {
		s := step{lane: in.lane, threshold: Rank(node.Threshold)}
		if node.Threshold == 0 {
			s.threshold = Rank(0)
		}
		if !node.MissingLeft {
			s.lane += blockRows
		}
		return s
	}
	s := step{lane: in.lane, threshold: outOfReach, firstBit: *nextBit, mask: math.MaxUint32}
	*nextBit += uint32(firstKey + len(in.keys))
	set := func(key uint32) { f.bits[(s.firstBit+key)/64] |= 1 << ((s.firstBit + key) % 64) }
	for _, code := range node.Categories {
		set(in.keys[code])
	}
	if !node.MissingLeft {
		set(missingKey)
	}
	return s
}

// Digest identifies all that decides a score, however the file spells it. Checkpoints record it, so
// the same model must give the same digest in every release.
func (m *Model) Digest() string {
	hash := sha256.New()
	fmt.Fprintf(hash, "base %x\n", math.Float32bits(m.BaseScore))
	for _, f := range m.Features {
		fmt.Fprintf(hash, "feature %d %x\n", f.Kind, f.Categories)
	}
	for _, tree := range m.Trees {
		for _, n := range tree {
			if n.IsLeaf() {
				fmt.Fprintf(hash, "leaf %x\n", math.Float32bits(n.Value))
			} else {
				fmt.Fprintf(hash, "split %d %d %d %x %d %t\n", n.Left, n.Right, n.Feature, math.Float32bits(n.Threshold), n.Categories, n.MissingLeft)
			}
		}
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}
