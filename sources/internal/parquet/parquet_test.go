package parquet

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand"
	"reflect"
	"slices"
	"strings"
	"testing"

	library "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

type sample struct {
	ID     int64    `parquet:"id,plain"`
	Small  *int32   `parquet:"small,dict"`
	Delta  int64    `parquet:"delta,delta"`
	Word   *string  `parquet:"word,dict"`
	Text   *string  `parquet:"text,plain"`
	Prefix string   `parquet:"prefix,delta"`
	Length string   `parquet:"length"`
	Split  float64  `parquet:"split,split"`
	Single *float32 `parquet:"single"`
	Flag   *bool    `parquet:"flag"`
}

func maybe[T any](r *rand.Rand, nulls float64, value T) *T {
	if r.Float64() < nulls {
		return nil
	}
	return &value
}

func spell[T any](value *T) string {
	if value == nil {
		return "NULL"
	}
	if f, ok := any(*value).(float32); ok {
		return scalar.Format(double(float64(f)))
	}
	return fmt.Sprint(*value)
}

func double(f float64) vector.Value { return vector.Value{Type: vector.Double, Float: f} }

func bigint(n int64) vector.Value { return vector.Value{Type: vector.BigInt, Int: n} }

var unbounded = vector.Value{Null: true}

func samples(r *rand.Rand, n int) (rows []sample, want [][]string) {
	nulls := 0.0
	for i := range n {
		if r.Intn(400) == 0 {
			nulls = []float64{0, 0, 0.3, 1}[r.Intn(4)]
		}
		s := sample{
			ID: int64(i), Small: maybe(r, nulls, r.Int31n(50)-25), Delta: int64(r.Uint64()) >> r.Intn(64),
			Word: maybe(r, nulls, fmt.Sprint("é", r.Intn(i/8+1))), Text: maybe(r, nulls, strings.Repeat("x", r.Intn(9))+fmt.Sprint(i)),
			Prefix: fmt.Sprintf("key-%05d", i), Length: strings.Repeat("ü", r.Intn(4)), Split: r.NormFloat64(),
			Single: maybe(r, nulls, r.Float32()), Flag: maybe(r, nulls, r.Intn(2) == 0),
		}
		rows = append(rows, s)
		want = append(want, []string{
			fmt.Sprint(i), spell(s.Small), fmt.Sprint(s.Delta), spell(s.Word), spell(s.Text), s.Prefix, s.Length,
			scalar.Format(double(s.Split)), spell(s.Single), spell(s.Flag),
		})
	}
	return rows, want
}

func randomOptions(r *rand.Rand, seed int) []library.WriterOption {
	codecs := []compress.Codec{&library.Uncompressed, &library.Snappy, &library.Zstd, &library.Gzip, &library.Lz4Raw, &library.Brotli}
	return []library.WriterOption{
		library.Compression(codecs[seed%len(codecs)]), library.DataPageVersion(1 + r.Intn(2)),
		library.PageBufferSize(1000 << r.Intn(7)), library.MaxRowsPerRowGroup(int64(1500 << r.Intn(5))),
		library.DictionaryMaxBytes(int64(r.Intn(2) * 2000)),
	}
}

// filterOn makes a filter from a test of a column's text.
func filterOn(column int, pass func(string) bool) engine.Filter {
	return engine.Filter{Columns: []int{column}, Select: func(_ int, b *batch.Batch) (rows []int32, _ error) {
		for i, row := range texts(b) {
			if pass(row[0]) {
				rows = append(rows, int32(i))
			}
		}
		return rows, nil
	}}
}

func TestFiltersAgreeWithFilteringAfterwards(t *testing.T) {
	tests := []struct {
		column int
		pass   func(string) bool
	}{
		{0, func(s string) bool { return len(s) > 3 && s[0] != '2' }},
		{0, func(s string) bool { return strings.HasSuffix(s, "77") || s[0] == '5' }},
		{1, func(s string) bool { return s != "3" }},
		{3, func(s string) bool { return s < "é2" }},
		{4, func(s string) bool { return !strings.HasPrefix(s, "xxx") }},
		{9, func(s string) bool { return s != "true" }},
	}
	for seed := range 6 {
		r := rand.New(rand.NewSource(int64(seed)))
		rows, all := samples(r, 1+r.Intn(12000))
		file := inMemory(encode(t, rows, randomOptions(r, seed)...))
		for filters := range 4 {
			request, want := engine.Request{}, slices.Clone(all)
			for range filters {
				test := tests[r.Intn(len(tests))]
				request.Filters = append(request.Filters, filterOn(test.column, test.pass))
				want = slices.DeleteFunc(want, func(row []string) bool { return !test.pass(row[test.column]) })
			}
			got := &result{inspect: func(b *batch.Batch, origin engine.Origin) {
				rows := []int32{int32(b.Len - 1), 0}
				whole, err := origin.Whole(rows)
				picked := vector.Clone(b)
				vector.GatherBatch(picked, b, rows)
				if err != nil || !reflect.DeepEqual(texts(whole), texts(picked)) || origin.Locate(0).Line != b.Columns[0].Ints[0]+1 {
					t.Fatalf("seed %d: the origin disagrees with the batch (%v)", seed, err)
				}
			}}
			if err := got.read(spec.Source{}, request, file); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			if !slices.EqualFunc(got.rows, want, slices.Equal) || got.bytes != file.Size || (filters == 0 && got.coded == 0) {
				t.Fatalf("seed %d, %d filters: %d rows for %d, %d bytes for %d", seed, filters, len(got.rows), len(want), got.bytes, file.Size)
			}
		}
	}
}

func TestDamageNeverPanics(t *testing.T) {
	for seed := range 6 {
		r := rand.New(rand.NewSource(int64(seed)))
		rows, _ := samples(r, 60)
		intact := encode(t, rows, randomOptions(r, seed)...)
		failures := 0
		for range 250 {
			data := slices.Clone(intact)
			data[r.Intn(len(data))] = byte(r.Intn(256))
			got := &result{}
			if err := got.read(spec.Source{}, engine.Request{}, inMemory(data)); err != nil {
				failures++
			} else {
				New(spec.Source{}, false).Estimate(got.schema, 1, opener(inMemory(data)))
			}
		}
		if failures == 0 {
			t.Errorf("seed %d: no damage was noticed", seed)
		}
		for _, size := range []int{0, 4, len(intact) - 1} {
			if err := new(result).read(spec.Source{}, engine.Request{}, inMemory(intact[:size])); !errors.Is(err, format.ErrIncomplete) {
				t.Errorf("the first %d bytes: %v", size, err)
			}
		}
	}
}

// counted notes how many bytes are read.
type counted struct {
	io.ReaderAt
	bytes int
}

func (c *counted) ReadAt(p []byte, offset int64) (int, error) {
	c.bytes += len(p)
	return c.ReaderAt.ReadAt(p, offset)
}

func TestOnlyWhatIsNeededIsRead(t *testing.T) {
	type row struct {
		Key  int32
		Text string `parquet:",plain"`
	}
	rows := make([]row, 70_000)
	for i := range rows {
		rows[i] = row{int32(i), fmt.Sprintf("%040d", i)}
	}
	file := inMemory(encode(t, rows))
	data := &counted{ReaderAt: file.Data}
	file.Data = data
	if got := mustRead(t, spec.Source{}, engine.Request{Columns: []int{}}, file); len(got.rows) != len(rows) || data.bytes > 5000 {
		t.Errorf("a count gave %d rows from %d bytes", len(got.rows), data.bytes)
	}
	request := engine.Request{Workers: 2, Filters: []engine.Filter{filterOn(0, func(s string) bool { return s == "69999" })}}
	if got := mustRead(t, spec.Source{}, request, file); len(got.rows) != 1 || got.rows[0][1] != rows[69999].Text || data.bytes > int(file.Size/3) {
		t.Errorf("a lookup gave %v from %d of %d bytes", got.rows, data.bytes, file.Size)
	}
}

func TestRangesSkipRowGroups(t *testing.T) {
	type row struct {
		N uint32
		F float64
		S *string
	}
	a, z := "a", "é"
	file := inMemory(encode(t, []row{{1, 1, &a}, {2, math.NaN(), &a}, {3, 5, &a}, {4e9, 6, &z}, {5, 7, nil}, {6, 8, nil}}, library.MaxRowsPerRowGroup(2)))
	for _, test := range []struct {
		within plan.Range
		want   string
	}{
		{plan.Range{Field: 0, Min: bigint(7), Max: unbounded}, "[[3] [4000000000]]"},
		{plan.Range{Field: 0, Min: unbounded, Max: bigint(2)}, "[[1] [2]]"},
		{plan.Range{Field: 0, Min: bigint(5e9), Max: unbounded}, "[]"},
		{plan.Range{Field: 1, Min: double(100), Max: unbounded}, "[[1] [2] [3] [4000000000] [5] [6]]"},
		{plan.Range{Field: 1, Min: unbounded, Max: double(4)}, "[[1] [2]]"},
		{plan.Range{Field: 2, Min: vector.Value{Type: vector.Varchar, String: "b"}, Max: unbounded}, "[[3] [4000000000]]"},
	} {
		got := mustRead(t, spec.Source{}, engine.Request{Columns: []int{0}, Ranges: []plan.Range{test.within}}, file)
		if fmt.Sprint(got.rows) != test.want || got.bytes != file.Size {
			t.Errorf("%+v gave %v and %d bytes", test.within, got.rows, got.bytes)
		}
	}
}

func fileOf[T any](t *testing.T, values ...T) format.File {
	rows := make([]struct{ V T }, len(values))
	for i, value := range values {
		rows[i].V = value
	}
	return inMemory(encode(t, rows))
}

func TestDeclaredTypesLoseNothing(t *testing.T) {
	for _, test := range []struct {
		file     format.File
		declared string
		want     string
		rejected []int64
	}{
		{fileOf[int64](t, 1, 1<<31, -1<<31), "integer", "[[1] [-2147483648]]", []int64{2}},
		{fileOf[int64](t, 1<<53+1, 1<<53, -3), "double", "[[9007199254740992.0] [-3.0]]", []int64{1}},
		{fileOf(t, 3.0, 3.5, math.NaN(), 1e18), "bigint", "[[3] [1000000000000000000]]", []int64{2, 3}},
		{fileOf(t, 0.07, 0.075, 1e13, -21168.23), "decimal(15,2)", "[[0.07] [-21168.23]]", []int64{2, 3}},
		{fileOf[int32](t, 99, 100), "decimal(4,2)", "[[99.00]]", []int64{2}},
		{fileOf[int32](t, -7), "decimal(30,2)", "[[-7.00]]", nil},
		{fileOf[int32](t, 0, 1, 2), "boolean", "[[false] [true]]", []int64{3}},
		{fileOf[uint64](t, 5, math.MaxUint64), "bigint", "[[5]]", []int64{2}},
		{fileOf[uint64](t, math.MaxUint64), "varchar", "[[18446744073709551615]]", nil},
		{fileOf(t, "2024-02-29", "2023-02-29"), "date", "[[2024-02-29]]", []int64{2}},
		{fileOf(t, []byte("ok"), []byte{0xff}), "varchar", "[[ok]]", []int64{2}},
		{fileOf(t, "\xff", "ok"), "varchar", "[[ok]]", []int64{1}},
	} {
		declared, err := scalar.ParseType(test.declared)
		if err != nil {
			t.Fatal(err)
		}
		got := mustRead(t, spec.Source{Columns: []spec.Column{{Name: "x", Names: []string{"v"}, Type: declared}}}, engine.Request{}, test.file)
		var lines []int64
		for _, row := range got.rejected {
			lines = append(lines, row.Line)
		}
		if fmt.Sprint(got.rows) != test.want || !slices.Equal(lines, test.rejected) {
			t.Errorf("%s: got %v and %v, want %s and rows %v", test.declared, got.rows, got.rejected, test.want, test.rejected)
		}
	}
}

func TestFilesAreMatchedByName(t *testing.T) {
	type first struct {
		A int32
		B int64
		C *string
		L []int32
	}
	type second struct {
		C int32   `parquet:"c"`
		B float64 `parquet:"b"`
		A int64   `parquet:"a"`
		D string
	}
	one, two := inMemory(encode(t, []first{{1, 2, nil, []int32{1, 2}}})), inMemory(encode(t, []second{{5, 4.5, 3, "d"}}))
	got := mustRead(t, spec.Source{}, engine.Request{Columns: []int{0, 1, 2, 4}}, one, two)
	if text := fmt.Sprint(got.schema, got.rows); text != "[{A BIGINT} {B DOUBLE} {C INTEGER} {L VARCHAR} {D VARCHAR}] [[1 2.0 NULL NULL] [3 4.5 5 d]]" {
		t.Error(text)
	}
	for want, err := range map[string]error{
		`column "L" is nested`:                  new(result).read(spec.Source{}, engine.Request{}, one),
		`column "V" is VARCHAR here but BIGINT`: new(result).read(spec.Source{}, engine.Request{}, fileOf[int64](t, 1), fileOf(t, "a")),
		`no column "d"`:                         new(result).read(spec.Source{Columns: []spec.Column{{Name: "d", Type: vector.Varchar}}}, engine.Request{}, one),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestEstimate(t *testing.T) {
	type row struct {
		Sorted int64 `parquet:",dict"`
		Random int64 `parquet:",dict"`
		Few    int64 `parquet:",dict"`
	}
	r := rand.New(rand.NewSource(1))
	rows := make([]row, 20_000)
	for i := range rows {
		rows[i] = row{int64(i / 4 * 10), r.Int63n(3000) * 7, int64(i%3) * 100}
	}
	file, f := inMemory(encode(t, rows, library.MaxRowsPerRowGroup(2000))), New(spec.Source{}, true)
	schema, err := f.Infer(1, opener(file))
	if err != nil {
		t.Fatal(err)
	}
	stats := f.Estimate(schema, 1, opener(file))
	if stats.Rows != 20_000 || stats.Columns[0].Min != bigint(0) || stats.Columns[0].Max != bigint(49990) {
		t.Errorf("%+v", stats)
	}
	for i, want := range []float64{5000, 3000, 3} {
		if got := float64(stats.Columns[i].Distinct); math.Abs(got/want-1) > 0.15 {
			t.Errorf("%s has about %v values, not %v", schema[i].Name, want, got)
		}
	}
}
