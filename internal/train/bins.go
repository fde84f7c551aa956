package train

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"streamd/internal/model"
)

// A value's bin is missingBin, or else one more than its category's code or than the number of
// cuts that it has reached.
const (
	missingBin    = 0
	maxCategories = math.MaxUint16
)

// binned is the training side with each value replaced by its bin.
type binned struct {
	features []binnedFeature
	// byRow has the bins again, a row after a row.
	byRow []uint16
	// starts has where each feature's bins begin in a histogram, and last the histogram's size.
	starts []int
}

type binnedFeature struct {
	model.Feature
	cuts []float32
	bins []uint16
}

func (t *Table) bin(rows []int32, c *crew) *binned {
	width := len(t.columns)
	b := &binned{features: make([]binnedFeature, width), byRow: make([]uint16, width*len(rows)), starts: make([]int, width+1)}
	binsOfCodes := make([][]uint16, width)
	c.each(width, func(i int) {
		column, f := &t.columns[i], &b.features[i]
		if f.Name, f.Kind, f.bins = column.name, column.kind, make([]uint16, len(rows)); f.Kind.Named() {
			f.Categories, binsOfCodes[i] = column.categories(rows)
		} else {
			f.cuts = cuts(column.numbers, rows, t.declared.Bins)
		}
	})
	for i, f := range b.features {
		if b.starts[i+1] = b.starts[i] + 1 + len(f.Categories); !f.Kind.Named() {
			b.starts[i+1] += len(f.cuts) + 1
		}
	}
	c.blocks(len(rows), func(from, to int) {
		for i, f := range b.features {
			bins := f.bins[from:to]
			if f.Kind.Named() {
				for at, row := range rows[from:to] {
					bins[at] = binsOfCodes[i][t.columns[i].codes[row]+1]
				}
			} else {
				binNumbers(bins, t.columns[i].numbers, rows[from:to], f.cuts)
			}
			for at, bin := range bins {
				b.byRow[(from+at)*width+i] = bin
			}
		}
	})
	return b
}

// categories lists in order the names that some rows hold, the commonest if they are too many. It
// also gives the bin of each of the column's codes, from -1.
func (c *column) categories(rows []int32) (names []string, bins []uint16) {
	counts := make([]int, 1+len(c.names))
	for _, row := range rows {
		counts[c.codes[row]+1]++
	}
	var kept []int
	for code := range c.names {
		if counts[code+1] > 0 {
			kept = append(kept, code)
		}
	}
	byName := func(a, b int) int { return cmp.Compare(c.names[a], c.names[b]) }
	if c.kind == model.Integer {
		numbers := make([]int64, len(c.names))
		for code, name := range c.names {
			numbers[code], _ = strconv.ParseInt(name, 10, 64) // it was made from one
		}
		byName = func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) }
	}
	if len(kept) > maxCategories {
		slices.SortFunc(kept, func(a, b int) int { return cmp.Or(counts[b+1]-counts[a+1], byName(a, b)) })
		kept = kept[:maxCategories]
	}
	slices.SortFunc(kept, byName)
	bins = make([]uint16, len(counts))
	for _, code := range kept {
		names = append(names, c.names[code])
		bins[code+1] = uint16(len(names))
	}
	return names, bins
}

// cuts parts the values into at most so many bins of about equal rows. Few values get a bin each.
func cuts(numbers []float32, rows []int32, bins int) (cuts []float32) {
	ranks := make([]uint32, 0, len(rows))
	for _, row := range rows {
		if x := numbers[row]; x == x {
			ranks = append(ranks, model.Rank(x))
		}
	}
	ranks = sortRanks(ranks)
	gaps := 0
	for i := 1; i < len(ranks); i++ {
		if ranks[i] != ranks[i-1] {
			gaps++
		}
	}
	for start, i := 0, 1; i < len(ranks) && bins > 1; i++ {
		if ranks[i] == ranks[i-1] {
			continue
		}
		// The bin ends once it has its share, or where the next value would fill one alone.
		share := (len(ranks) - start + bins - 1) / bins
		if gaps < bins || i-start >= share || (i+share <= len(ranks) && ranks[i+share-1] == ranks[i]) {
			cuts, start, bins = append(cuts, between(model.Unrank(ranks[i-1]), model.Unrank(ranks[i]))), i, bins-1
		}
		gaps--
	}
	return cuts
}

// between gives a threshold that low is below, and high is not.
func between(low, high float32) float32 {
	if middle := model.Narrow((float64(low) + float64(high)) / 2); middle > low {
		return middle
	}
	return high
}

func binNumbers(bins []uint16, numbers []float32, rows []int32, cuts []float32) {
	// Padded to a power of two, the cuts can be searched without a branch.
	ranks := slices.Repeat([]int64{math.MaxUint32}, 1<<bits.Len(uint(len(cuts))))
	for i, cut := range cuts {
		ranks[i] = int64(model.Rank(cut))
	}
	for i, row := range rows {
		x := numbers[row]
		if x != x {
			bins[i] = missingBin
			continue
		}
		rank, reached := int64(model.Rank(x)), 0
		for step := len(ranks) / 2; step > 0; step /= 2 {
			reached += step & int((ranks[reached+step-1]-rank-1)>>63)
		}
		bins[i] = uint16(reached + 1)
	}
}

// sortRanks is a radix sort. It uses up its argument.
func sortRanks(ranks []uint32) []uint32 {
	const digit = 11
	spare := make([]uint32, len(ranks))
	for shift := 0; shift < 32; shift += digit {
		var next [1 << digit]int
		for _, rank := range ranks {
			next[rank>>shift%(1<<digit)]++
		}
		total := 0
		for i, count := range next {
			next[i], total = total, total+count
		}
		for _, rank := range ranks {
			at := &next[rank>>shift%(1<<digit)]
			spare[*at] = rank
			*at++
		}
		ranks, spare = spare, ranks
	}
	return ranks
}
