package train

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"streamd/internal/units"
)

// side is what a row is used for.
type side uint8

const (
	testSide side = iota
	trainSide
	// unusedSide has the negatives of the training side that the down-sampling leaves out.
	unusedSide
)

var sideNames = [...]string{"test", "train", "unused"}

// The least that a model is trained on.
const minTrainRows, minTrainClass = 20, 2

// Count is a number of rows by label.
type Count struct {
	Positive int `json:"positive"`
	Negative int `json:"negative"`
}

func (c Count) rows() int { return c.Positive + c.Negative }

// sizes gives each side its exact share of each class.
func (t *Table) sizes() (sizes [3]Count, err error) {
	var all Count
	for _, positive := range t.labels {
		if positive {
			all.Positive++
		}
	}
	all.Negative = len(t.labels) - all.Positive
	share := func(share float64, of int) int { return int(math.Round(share * float64(of))) }
	test := Count{Positive: share(t.declared.TestShare, all.Positive)}
	test.Negative = share(t.declared.TestShare, all.rows()) - test.Positive
	train := Count{all.Positive - test.Positive, share(t.declared.KeepNegatives, all.Negative-test.Negative)}
	sizes = [3]Count{test, train, {Negative: all.Negative - test.Negative - train.Negative}}

	switch label := t.declared.Label; {
	case all.rows() == 0:
		return sizes, t.unfit(fmt.Sprintf("its query gives %s, and no row with a label in %q", units.Rows(int64(t.unlabelled)), label),
			"check that the labels are there, and that the query finds them")
	case all.Positive == 0 || all.Negative == 0:
		return sizes, t.unfit(fmt.Sprintf("there is a single class: %q is %t in all %s with a label", label, all.Positive > 0, units.Rows(int64(all.rows()))),
			"train on rows of both classes")
	case train.rows() < minTrainRows || min(train.Positive, train.Negative) < minTrainClass:
		return sizes, t.unfit(fmt.Sprintf("too little data: the training side would have %d positive and %d negative rows, and needs %d of each and %d in all",
			train.Positive, train.Negative, minTrainClass, minTrainRows), "give it more labelled rows, a higher keep_negatives or a lower test_share")
	case min(test.Positive, test.Negative) < 1:
		return sizes, t.unfit(fmt.Sprintf("too little data: the test side would have %d positive and %d negative rows, and needs both classes", test.Positive, test.Negative),
			"give it more labelled rows, or a higher test_share")
	}
	return sizes, nil
}

// deal gives each row a lot. Within a class the lowest lots go to the test side, and the next to
// the training side.
func (t *Table) deal(sizes [3]Count, c *crew) []side {
	lots := t.lots(c)
	// A lot's top bit is its label, so in order the negatives come first.
	negatives := sizes[testSide].Negative + sizes[trainSide].Negative + sizes[unusedSide].Negative
	ranks := []int{sizes[testSide].Negative, sizes[testSide].Negative + sizes[trainSide].Negative, negatives + sizes[testSide].Positive}
	limits := make([]uint64, len(ranks))
	c.each(len(ranks), func(i int) { limits[i] = nthLeast(lots, ranks[i]) })
	sides := make([]side, len(lots))
	c.blocks(len(lots), func(from, to int) {
		for row := from; row < to; row++ {
			switch lot, positive := lots[row], t.labels[row]; {
			case lot < limits[0] || (positive && lot < limits[2]):
				sides[row] = testSide
			case positive || lot < limits[1]:
				sides[row] = trainSide
			default:
				sides[row] = unusedSide
			}
		}
	})
	return sides
}

// lots hashes the seed, a row's content, and how many equal rows came before it. Equal rows can
// stand in for each other, so it does not matter which of them came first.
func (t *Table) lots(c *crew) []uint64 {
	hashes := t.hashRows(c)
	// Equal rows meet in one shard, whose table fits a cache.
	shardBits := bits.Len(uint(len(hashes) / pieceRows))
	starts := make([]int, 1<<shardBits+1)
	for _, hash := range hashes {
		starts[hash>>(64-shardBits)+1]++
	}
	for i := range starts[1:] {
		starts[i+1] += starts[i]
	}
	sharded, next := make([]uint64, len(hashes)), slices.Clone(starts)
	for _, hash := range hashes {
		shard := hash >> (64 - shardBits)
		sharded[next[shard]] = hash
		next[shard]++
	}
	c.each(1<<shardBits, func(shard int) { separate(sharded[starts[shard]:starts[shard+1]]) })
	for row, hash := range hashes {
		shard := hash >> (64 - shardBits)
		if hashes[row] = sharded[starts[shard]] >> 1; t.labels[row] {
			hashes[row] |= 1 << 63
		}
		starts[shard]++
	}
	return hashes
}

// separate mixes into each hash the number of its copies so far.
func separate(hashes []uint64) {
	type slot struct{ hash, copies uint64 }
	slots := make([]slot, 1<<bits.Len(uint(len(hashes)+len(hashes)/2)))
	mask := uint64(len(slots) - 1)
	for i, hash := range hashes {
		at := hash & mask
		for slots[at].copies > 0 && slots[at].hash != hash {
			at = (at + 1) & mask
		}
		slots[at] = slot{hash, slots[at].copies + 1}
		hashes[i] = mix(hash, slots[at].copies)
	}
}

func (t *Table) hashRows(c *crew) []uint64 {
	names := make([][]uint64, len(t.columns))
	for i, column := range t.columns {
		names[i] = make([]uint64, 1, 1+len(column.names))
		for _, name := range column.names {
			names[i] = append(names[i], xxh3.HashString(name))
		}
	}
	hashes, seeded := make([]uint64, len(t.labels)), mix(0, t.declared.Seed)
	c.blocks(len(hashes), func(from, to int) {
		block := hashes[from:to]
		for i, positive := range t.labels[from:to] {
			if block[i] = seeded; positive {
				block[i] = ^seeded
			}
		}
		for at, column := range t.columns {
			if column.kind.Named() {
				for i, code := range column.codes[from:to] {
					block[i] = mix(block[i], names[at][code+1])
				}
				continue
			}
			for i, number := range column.numbers[from:to] {
				block[i] = mix(block[i], uint64(math.Float32bits(number)))
			}
		}
	})
	return hashes
}

// mix is a step of SplitMix64.
func mix(hash, value uint64) uint64 {
	x := hash ^ value + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// nthLeast gives the lot that has n below it. Lots are spread evenly, so it need sort only a few.
func nthLeast(lots []uint64, n int) uint64 {
	const shift = 64 - 12
	var counts [1 << (64 - shift)]int
	for _, lot := range lots {
		counts[lot>>shift]++
	}
	bucket := uint64(0)
	for ; n >= counts[bucket]; bucket++ {
		n -= counts[bucket]
	}
	var near []uint64
	for _, lot := range lots {
		if lot>>shift == bucket {
			near = append(near, lot)
		}
	}
	slices.Sort(near)
	return near[n]
}

func rowsOf(sides []side, wanted side, count Count) []int32 {
	rows := make([]int32, 0, count.rows())
	for row, s := range sides {
		if s == wanted {
			rows = append(rows, int32(row))
		}
	}
	return rows
}
