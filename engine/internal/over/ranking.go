package over

import (
	"fmt"

	"streamd/engine/batch"
	"streamd/internal/fault"
)

func rowNumber(b *block, _ *call, out *batch.Vector) error {
	for _, p := range spans(b.partitions) {
		for row := p.from; row < p.to; row++ {
			out.Ints[row] = int64(row-p.from) + 1
		}
	}
	return nil
}

// byPeers gives all rows of a partition's nth run of ties one value.
func byPeers[T any](b *block, out []T, value func(partition, peers span, n int) T) error {
	for p, bounds := range b.peerGroups() {
		for n, peers := range spans(bounds) {
			v := value(p, peers, n)
			for row := peers.from; row < peers.to; row++ {
				out[row] = v
			}
		}
	}
	return nil
}

func rank(b *block, _ *call, out *batch.Vector) error {
	return byPeers(b, out.Ints, func(p, peers span, _ int) int64 { return int64(peers.from-p.from) + 1 })
}

func denseRank(b *block, _ *call, out *batch.Vector) error {
	return byPeers(b, out.Ints, func(_, _ span, n int) int64 { return int64(n) + 1 })
}

func percentRank(b *block, _ *call, out *batch.Vector) error {
	return byPeers(b, out.Floats, func(p, peers span, _ int) float64 {
		return float64(peers.from-p.from) / float64(max(p.len()-1, 1))
	})
}

func cumeDist(b *block, _ *call, out *batch.Vector) error {
	return byPeers(b, out.Floats, func(p, peers span, _ int) float64 { return float64(peers.to-p.from) / float64(p.len()) })
}

func ntile(b *block, c *call, out *batch.Vector) error {
	tiles := b.rows.Columns[c.args[0]]
	for _, p := range spans(b.partitions) {
		for row := int(p.from); row < int(p.to); row++ {
			switch n := tiles.Ints[row]; {
			case tiles.IsNull(row):
				out.SetNull(row)
			case n <= 0:
				return fault.Failure(fault.Place{}, fmt.Sprintf("ntile cannot make %d groups", n), "Give it a number above zero.")
			default:
				out.Ints[row] = tile(int64(row)-int64(p.from), int64(p.len()), n)
			}
		}
	}
	return nil
}

// tile divides rows as evenly as possible, with the larger tiles first.
func tile(position, rows, tiles int64) int64 {
	size, larger := rows/tiles, rows%tiles
	if position < larger*(size+1) {
		return position/(size+1) + 1
	}
	return (position-larger)/size + 1
}
