package grouping

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// measure groups the batches on one worker, and reports the fastest round.
func measure(b *testing.B, node *plan.Aggregate, batches []*batch.Batch) {
	h := start(b, node, setup{workers: 1, batchRows: batch.MaxRows, memory: plenty})
	fastest, rows := time.Hour, 0
	for b.Loop() {
		began := time.Now()
		h.must(h.pushAtOnce(batches))
		h.must(h.finishInto(func(*batch.Batch) error { return nil }))
		fastest = min(fastest, time.Since(began))
	}
	for _, input := range batches {
		rows += input.Len
	}
	b.ReportMetric(float64(fastest)/float64(rows), "ns/row")
}

func BenchmarkCountByWindow(b *testing.B) {
	const size = 600_000_000
	random := rand.New(rand.NewPCG(1, 2))
	batches := keyBatches(1<<16, func(int) int64 { return 1420070400e6 + size*random.Int64N(4464) })
	for _, rows := range batches {
		ends := slices.Clone(rows.Columns[0].Ints)
		for i := range ends {
			ends[i] += size
		}
		rows.Columns = append(rows.Columns, intBatch(ends).Columns...)
	}
	b.Run("one key", func(b *testing.B) { measure(b, counting(1, 2), slices.Repeat(batches, 64)) })
	b.Run("two keys", func(b *testing.B) { measure(b, counting(2, 2), slices.Repeat(batches, 64)) })
}

func BenchmarkSums(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	sums := func(keys, calls int, types ...batch.Type) *plan.Aggregate {
		input := columnsOf(types...)
		return &plan.Aggregate{Input: &plan.Values{Output: input}, Keys: input[:keys],
			Calls: slices.Repeat([]plan.AggregateCall{callOf("sum", hugeInt, input[len(input)-1])}, calls)}
	}
	b.Run("no keys", func(b *testing.B) {
		measure(b, sums(0, 1, vector.BigInt), slices.Repeat(keyBatches(1<<16, func(int) int64 { return 7 }), 32))
	})
	for name, dictionary := range map[string]*batch.Dictionary{"eight by codes": {Values: []string{"A", "N"}}, "eight by strings": nil} {
		b.Run(name, func(b *testing.B) {
			batches := keyBatches(1<<16, func(int) int64 { return random.Int64N(1000) })
			for _, rows := range slices.Repeat(batches, 2) {
				key := &batch.Vector{Type: vector.Varchar, Dictionary: dictionary}
				for range rows.Len {
					code := random.Int32N(2)
					key.Codes, key.Strings = append(key.Codes, code), append(key.Strings, "AN"[code:code+1])
				}
				rows.Columns = slices.Insert(rows.Columns, 0, key)
			}
			measure(b, sums(2, 8, vector.Varchar, vector.Varchar, vector.BigInt), slices.Repeat(batches, 32))
		})
	}
	order := int64(0)
	for name, key := range map[string]func(int) int64{
		"clustered":   func(int) int64 { order += random.Int64N(4) / 3; return order },
		"many keys":   func(int) int64 { return random.Int64N(200_000) },
		"unique keys": func(int) int64 { return random.Int64() },
	} {
		b.Run(name, func(b *testing.B) { measure(b, sums(1, 1, vector.BigInt), keyBatches(3_000_000, key)) })
	}
}
