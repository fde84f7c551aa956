package csv

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

type counter struct{ rows int }

func (c *counter) Rows(b *batch.Batch, _ engine.Origin) error { c.rows += b.Len; return nil }
func (c *counter) Reject(r engine.Rejection) error            { return fmt.Errorf("rejected: %v", r) }
func (c *counter) Progress(int64)                             {}

func benchmarkRead(b *testing.B, src spec.Source, text string, columns ...int) {
	r := New(src).NewReader(schemaOf(src.Columns), engine.Request{Columns: columns, Workers: 1})
	part := format.Part{File: fileOf("", text), Complete: true}
	var out counter
	b.SetBytes(part.Size)
	for b.Loop() {
		scan, _ := r.Open(part)
		for m, _ := scan.Next(); m != nil; m, _ = scan.Next() {
			if err := m.Read(b.Context(), 0, &out); err != nil {
				b.Fatal(err)
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(out.rows), "ns/row")
}

const tripHeader = "vendor,pickup,dropoff,passengers,miles,x,y,rate,stored,lon,lat,payment,fare,extra,tax,tip,tolls,surcharge,total\r\n"

// trips makes lines like those of New York's yellow taxis in 2015, each after one of the prefixes.
func trips(n int, prefixes ...string) string {
	random := rand.New(rand.NewPCG(7, 8))
	when := func() string { return time.Unix(1420070400+random.Int64N(31*86400), 0).UTC().Format(time.DateTime) }
	where := func() string {
		return fmt.Sprintf("%.17g,%.17g", float64(-74+random.Float32()/10), float64(40.7+random.Float32()/10))
	}
	var text strings.Builder
	for range n {
		fmt.Fprintf(&text, "%s2,%s,%s,1,%.2f,%s,1,N,%s,1,%d,0.5,0.5,%.3g,0,0.3,%.2f\r\n", prefixes[random.IntN(len(prefixes))],
			when(), when(), random.Float64()*12, where(), where(), random.IntN(30), random.Float64()*5, random.Float64()*40)
	}
	return text.String()
}

func BenchmarkTrips(b *testing.B) {
	src := spec.Source{Columns: declare(b, "pickup timestamp; dropoff timestamp; lon double; lat double")}
	text := tripHeader + trips(100_000, "")
	b.Run("plain", func(b *testing.B) { benchmarkRead(b, src, text, 0, 1, 2, 3) })
	b.Run("quoted", func(b *testing.B) { benchmarkRead(b, src, strings.ReplaceAll(text, ",N,", `,"N",`), 0, 1, 2, 3) })
	b.Run("tiny", func(b *testing.B) { benchmarkRead(b, src, tripHeader+trips(6, ""), 0, 1, 2, 3) })
	src.Layouts = []spec.Layout{{Tag: "yellow", Fields: []int{2, 3, 10, 11}}, {Tag: "green", Fields: []int{2, 3, 6, 7}}}
	b.Run("layouts", func(b *testing.B) {
		benchmarkRead(b, src, trips(100_000, "yellow,", "yellow,", "yellow,", "yellow,", "yellow,", "green,"), 0, 1, 2, 3)
	})
	b.Run("tiny layouts", func(b *testing.B) { benchmarkRead(b, src, trips(6, "yellow,"), 0, 1, 2, 3) })
	f, open := New(spec.Source{}), openerOf("", text)
	schema, _ := f.Infer(1, open)
	b.Run("infer", func(b *testing.B) {
		for b.Loop() {
			_, _ = f.Infer(1, open)
		}
	})
	b.Run("estimate", func(b *testing.B) {
		for b.Loop() {
			f.Estimate(schema, 1, open)
		}
	})
}

func BenchmarkTbl(b *testing.B) {
	random := rand.New(rand.NewPCG(9, 10))
	var text strings.Builder
	for i := range 100_000 {
		day := time.Unix(random.Int64N(1e9), 0).UTC().Format(time.DateOnly)
		fmt.Fprintf(&text, "%d|%d|%.2f|0.0%d|N|%s|%s|\n", i, random.IntN(50), random.Float64()*1e5, random.IntN(10), day, strings.Repeat("word ", random.IntN(30)))
	}
	src := spec.Source{Format: "tbl", Columns: declare(b, "k bigint; q decimal(15,2); p decimal(15,2); d decimal(15,2); f text; s date; c text")}
	benchmarkRead(b, src, text.String(), 0, 1, 2, 3, 4, 5, 6)
}
