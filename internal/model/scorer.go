package model

import (
	"math"

	"streamd/engine/batch"
)

// Scorer scores rows for one worker.
type Scorer struct {
	forest  *Forest
	keys    []uint32
	known   []dictionaryKeys
	passing []uint64
}

// dictionaryKeys holds, for each entry of a dictionary that has been met, its key plus one.
type dictionaryKeys struct {
	dictionary *batch.Dictionary
	keys       []uint32
}

// NewScorer makes a scorer.
func (f *Forest) NewScorer() *Scorer {
	return &Scorer{
		forest: f, keys: make([]uint32, f.lanes*blockRows), known: make([]dictionaryKeys, len(f.inputs)),
		passing: make([]uint64, len(f.trees)),
	}
}

// Score fills scores from a vector for each feature: VARCHAR if its kind is named, and otherwise
// DOUBLE. NULL, NaN and a name that the model lacks are missing.
func (s *Scorer) Score(scores []float64, features []*batch.Vector) {
	f := s.forest
	var sums [blockRows]float32
	for from := 0; from < len(scores); from += blockRows {
		block := scores[from:min(from+blockRows, len(scores))]
		for i, values := range features {
			if f.inputs[i].used {
				s.fillLanes(i, values, from, len(block))
			}
		}
		for row := range block {
			sums[row] = f.margin
		}
		// The sum is in 32 bits and in the order of the trees, as XGBoost's is.
		if f.sieve != nil {
			f.sieve.add(sums[:len(block)], s.keys, s.passing)
		} else {
			for i := range f.trees {
				f.trees[i].add(sums[:len(block)], s.keys, f.bits)
			}
		}
		for row := range block {
			block[row] = float64(1 / (1 + float32(math.Exp(min(-float64(sums[row]), 88.7)))))
		}
	}
}

// add takes all rows down one level at a time, so that no step waits for the one before it.
func (t *flatTree) add(sums []float32, keys []uint32, bits []uint64) {
	var places [blockRows]uint32
	at := places[:len(sums)]
	for range t.depth {
		descend(at, t.steps, keys, bits)
	}
	for row, leaf := range at {
		sums[row] += t.values[leaf]
	}
}

// descend is apart so that its loop has the registers to itself.
//
//go:noinline
func descend(at []uint32, steps []step, keys []uint32, bits []uint64) {
	for row, place := range at {
		s := &steps[place]
		at[row] = s.left + s.turn(keys[int(s.lane)+row], bits)
	}
}

func (s *Scorer) fillLanes(feature int, values *batch.Vector, from, rows int) {
	in := &s.forest.inputs[feature]
	lane := s.keys[in.lane:][:rows]
	switch s.forest.Features[feature].Kind {
	case Number:
		high := s.keys[in.lane+blockRows:][:rows]
		for row, x := range values.Floats[from:][:rows] {
			rank := Rank(Narrow(x))
			if lane[row], high[row] = rank, rank; x != x || values.IsNull(from+row) {
				lane[row], high[row] = 0, missingHigh
			}
		}
	case Code:
		for row, x := range values.Floats[from:][:rows] {
			switch code := Narrow(x); {
			case x != x || values.IsNull(from+row):
				lane[row] = missingKey
			case code < 0 || code > maxCode:
				lane[row] = unlistedKey
			default:
				lane[row] = max(in.keys[int32(code)], unlistedKey)
			}
		}
	default:
		s.known[feature].fill(lane, in.named, values, from)
	}
}

func (d *dictionaryKeys) fill(lane []uint32, named map[string]uint32, values *batch.Vector, from int) {
	// Clearing the keys of a larger dictionary might cost more than it saves.
	const maxEntries = 1 << 14
	coded := values.Dictionary != nil && len(values.Dictionary.Values) <= maxEntries
	if coded && d.dictionary != values.Dictionary {
		d.dictionary, d.keys = values.Dictionary, append(d.keys[:0], make([]uint32, len(values.Dictionary.Values))...)
	}
	for row := range lane {
		switch at := from + row; {
		case values.IsNull(at):
			lane[row] = missingKey
		case coded:
			key := &d.keys[values.Codes[at]]
			if *key == 0 {
				*key = named[values.Strings[at]] + 1
			}
			lane[row] = *key - 1
		default:
			lane[row] = named[values.Strings[at]]
		}
	}
}
