package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	pq "github.com/parquet-go/parquet-go"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

var schema = batch.Schema{
	{Name: "text", Type: vector.Varchar}, {Name: "big", Type: vector.BigInt}, {Name: "flag", Type: vector.Boolean},
}

// randomRows has runs of values and of NULLs, with so many distinct strings of some length.
func randomRows(rng *rand.Rand, n, distinct, length int) *batch.Batch {
	b := vector.NewBatch(vector.Types(schema))
	b.Len = n
	for _, v := range b.Columns {
		v.Reset(n)
		nulls, stick, value, null := rng.IntN(4), []int{1, 40}[rng.IntN(2)], 0, false
		for i := range n {
			if rng.IntN(stick) == 0 {
				value, null = rng.IntN(distinct), rng.IntN(4) < nulls
			}
			vector.Set(v, i, vector.Value{Null: null, Int: int64(value - 5), Bool: value%2 == 1, String: fmt.Sprintf("%0*d", length, value)})
		}
	}
	return b
}

// encode buffers, parks, flushes and restarts at random.
func encode(t *testing.T, rng *rand.Rand, b *batch.Batch, codec Codec) (file []byte) {
	e := NewEncoder(schema, codec)
	flush := func() {
		var err error
		if file, err = e.Flush(file); err != nil {
			t.Fatal(err)
		}
	}
	var rows []int32
	for row := range b.Len {
		rows = append(rows, int32(row))
	}
	for part := range slices.Chunk(rows, 1+b.Len/3) {
		switch rng.IntN(4) {
		case 0:
			flush()
			saved := e.Save()
			if e = NewEncoder(schema, codec); e.Resume(saved) != nil {
				t.Fatal("cannot resume")
			}
			fallthrough
		case 1:
			e.Add(b.Columns, part)
		default:
			older := e.Park(nil)
			e.Add(b.Columns, part)
			newer := e.Park(nil)
			e.Unpark(older)
			e.Unpark(newer)
		}
	}
	flush()
	return e.End(file)
}

func TestAnotherReaderAgrees(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		n, distinct, length := rng.IntN(600), 1+rng.IntN(1<<rng.IntN(10)), 1+rng.IntN(30)
		if large := [][3]int{{20_000, 700, 8}, {9000, 1 << 30, 700}, {200_000, 30_000, 3}}; trial < len(large) {
			n, distinct, length = large[trial][0], large[trial][1], large[trial][2]
		}
		b := randomRows(rng, n, distinct, length)
		data := encode(t, rng, b, []Codec{snappyCodec, zstdCodec, uncompressed, gzipCodec}[trial%4])
		file, err := pq.OpenFile(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			t.Fatal(err)
		}
		from := 0
		for _, group := range file.RowGroups() {
			to := from + int(group.NumRows())
			for i, chunk := range group.ColumnChunks() {
				if err := compare(chunk.(*pq.FileColumnChunk), vector.Slice(b.Columns[i], from, to)); err != nil {
					t.Fatalf("trial %d, %s from row %d: %v", trial, schema[i].Name, from, err)
				}
			}
			from = to
		}
		if from != n || file.NumRows() != int64(n) {
			t.Fatalf("trial %d: %d rows, want %d", trial, from, n)
		}
	}
}

func valueOf(v pq.Value, t batch.Type) vector.Value {
	value := vector.Value{Type: t, Null: v.IsNull()}
	switch {
	case value.Null:
	case t == vector.Varchar:
		value.String = string(v.ByteArray())
	case t == vector.BigInt:
		value.Int = v.Int64()
	default:
		value.Bool = v.Boolean()
	}
	return value
}

func compare(chunk *pq.FileColumnChunk, want *batch.Vector) (err error) {
	reader := pq.NewColumnChunkValueReader(chunk)
	defer reader.Close()
	var present []vector.Value
	row := 0
	for values := make([]pq.Value, 256); err == nil; {
		var n int
		n, err = reader.ReadValues(values)
		for _, v := range values[:n] {
			got := valueOf(v, want.Type)
			if got != vector.Get(want, row) {
				return fmt.Errorf("row %d is %v, want %v", row, got, vector.Get(want, row))
			}
			if row++; !got.Null {
				present = append(present, got)
			}
		}
	}
	if !errors.Is(err, io.EOF) || row != want.Len() || int(chunk.NullCount()) != row-len(present) {
		return fmt.Errorf("%d rows with %d NULLs: %w", row, chunk.NullCount(), err)
	}
	least, greatest, ok := chunk.Bounds()
	if ok != (len(present) > 0 && len(present[0].String) <= longestBound) || ok &&
		(valueOf(least, want.Type) != slices.MinFunc(present, vector.Compare) || valueOf(greatest, want.Type) != slices.MaxFunc(present, vector.Compare)) {
		return fmt.Errorf("the bounds are %v to %v", least, greatest)
	}
	return nil
}

func TestDictionaryOnlyWhereItPays(t *testing.T) {
	for distinct, want := range map[int]bool{1: true, 3000: true, 20_000: false} {
		var values []byte
		for i := range 20_000 {
			values = fmt.Appendf(little.AppendUint32(values, 8), "%08d", i%distinct)
		}
		if got := new(dictionary).build(values, 20_000); got != want {
			t.Errorf("with %d distinct strings, build = %v", distinct, got)
		}
	}
}

func TestNarrowIntegers(t *testing.T) {
	for _, c := range []struct {
		storage    physical
		a, b       int64
		dictionary bool
	}{
		{int32s, -3, 4, true},
		{int32s, math.MinInt32, math.MaxInt32, false},
		{int64s, 1<<32 - 1, 1<<32 + 1, true},
		{int64s, math.MinInt64, math.MinInt64 + 9, true},
		{int64s, 1, 1<<32 + 1, false},
		{int64s, math.MinInt64, math.MaxInt64, false},
	} {
		var values, decoded []byte
		width := c.storage.width()
		for _, n := range slices.Repeat([]int64{c.b, c.a, c.a}, 20) {
			values = append(values, little.AppendUint64(nil, uint64(n))[:width]...)
		}
		var d dictionary
		least, greatest := bounds(c.storage, values)
		built := d.buildNarrow(values, least, greatest)
		for _, code := range d.codes {
			decoded = append(decoded, d.page[int(code)*width:][:width]...)
		}
		if built != c.dictionary || built && !bytes.Equal(decoded, values) {
			t.Errorf("%+v: built = %v, with the entries %x", c, built, d.page)
		}
	}
}
