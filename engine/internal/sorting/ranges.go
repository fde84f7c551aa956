package sorting

import (
	"math/rand/v2"

	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/engine/internal/flow"
	"streamd/internal/vector"
)

const (
	// rangeRows is about the size of a range: its sort stays in cache, and a sink that takes rows in
	// order can hold it while the range before is under way.
	rangeRows       = 16 * batch.MaxRows
	maxRanges       = 1024
	samplesPerRange = 16
	chunksPerTask   = 32
)

// splitters cut an order into ranges. Range i holds the rows from splitter i-1 up to splitter i.
type splitters struct {
	keys  []Key
	rows  *batch.Batch
	words []uint64
}

// splitIntoRanges gives the table's addresses in groups that can be sorted apart: by keys, each
// sorts before the next. Within a group, addresses ascend.
func (s *Sorter) splitIntoRanges(out flow.Emitter, table *chunks.Table, keys []Key) ([][]int32, error) {
	total := 0
	for _, chunk := range table.Chunks {
		total += chunk.Len
	}
	wanted := min(total/s.rangeRows, maxRanges)
	if wanted < 2 || len(keys) == 0 {
		return [][]int32{allAddresses(table, total)}, nil
	}
	split := s.chooseSplitters(table, keys, wanted)
	tasks := (len(table.Chunks) + chunksPerTask - 1) / chunksPerTask
	eachChunk := func(visit func(task, chunk int, w *flow.Worker)) error {
		return out.Run(tasks, func(task int, w *flow.Worker, _ flow.Push) error {
			for chunk := task * chunksPerTask; chunk < min((task+1)*chunksPerTask, len(table.Chunks)); chunk++ {
				visit(task, chunk, w)
			}
			return nil
		})
	}

	labels, places := make([][]uint16, len(table.Chunks)), make([][]int32, tasks)
	for task := range places {
		places[task] = make([]int32, len(split.words)+1)
	}
	err := eachChunk(func(task, chunk int, w *flow.Worker) {
		c := s.collectors[w.ID]
		c.words = keys[0].prefixes(c.words, table.Chunks[chunk])
		labels[chunk] = split.label(table.Chunks[chunk], c.words, places[task])
	})
	if err != nil {
		return nil, err
	}
	addresses := make([]int32, total)
	ranges := layOut(addresses, places)
	return ranges, eachChunk(func(task, chunk int, _ *flow.Worker) {
		next := places[task]
		for i, label := range labels[chunk] {
			addresses[next[label]] = int32(chunk<<chunks.Shift | i)
			next[label]++
		}
	})
}

// layOut turns each task's count for each range into the position of its first address.
func layOut(addresses []int32, places [][]int32) (ranges [][]int32) {
	end := int32(0)
	for label := range places[0] {
		start := end
		for _, counts := range places {
			counts[label], end = end, end+counts[label]
		}
		if end > start {
			ranges = append(ranges, addresses[start:end])
		}
	}
	return ranges
}

func allAddresses(table *chunks.Table, total int) []int32 {
	addresses := make([]int32, 0, total)
	for chunk := range table.Chunks {
		addresses = table.Addresses(addresses, chunk)
	}
	return addresses
}

func (s *Sorter) chooseSplitters(table *chunks.Table, keys []Key, ranges int) *splitters {
	random := rand.New(rand.NewPCG(1, 2))
	sample := make([]int32, ranges*samplesPerRange)
	for i := range sample {
		chunk := random.IntN(len(table.Chunks))
		sample[i] = int32(chunk<<chunks.Shift | random.IntN(table.Chunks[chunk].Len))
	}
	new(radix).sort(table, keys, sample)
	split := &splitters{keys: keys, rows: vector.NewBatch(s.types)}
	table.Gather(split.rows, sample)
	words := keys[0].prefixes(nil, split.rows)

	// Splitters with equal words cost whole comparisons, so only enough to busy the workers are kept.
	stride := max(1, ranges/(2*s.env.Workers))
	var chosen []int32
	for i := 1; i < ranges; i++ {
		at := i * samplesPerRange
		if i%stride == 0 || words[at] != words[at-samplesPerRange/2] {
			chosen, split.words = append(chosen, sample[at]), append(split.words, words[at])
		}
	}
	table.Gather(split.rows, chosen)
	return split
}

// label gives the range of each row of b, and adds to the ranges' counts.
func (s *splitters) label(b *batch.Batch, words []uint64, counts []int32) []uint16 {
	labels := make([]uint16, b.Len)
	for i, word := range words {
		at := countBelow(s.words, word)
		for at < len(s.words) && s.words[at] == word && Compare(s.keys, s.rows, at, b, i) <= 0 {
			at++
		}
		labels[i] = uint16(at)
		counts[at]++
	}
	return labels
}

// countBelow is a binary search without branches to mispredict. words must not be empty.
func countBelow(words []uint64, word uint64) int {
	base := 0
	for n := len(words); n > 1; n -= n / 2 {
		base += n / 2 & -int(boolWord(words[base+n/2-1] < word))
	}
	return base + int(boolWord(words[base] < word))
}
