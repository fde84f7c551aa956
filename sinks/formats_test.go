package sinks

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/internal/powercut"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/testenv"
	"streamd/internal/vector"
)

// samples holds edge values of every type, as text. Each column also gets a NULL.
var samples = []struct {
	batch.Column
	values []string
}{
	{batch.Column{Name: "yes", Type: vector.Boolean}, []string{"true", "false", "true"}},
	{batch.Column{Name: "int", Type: vector.Integer}, []string{"0", "-2147483648", "2147483647"}},
	{batch.Column{Name: "big", Type: vector.BigInt}, []string{"9007199254740993", "-9223372036854775808", "9223372036854775807"}},
	{batch.Column{Name: "real", Type: vector.Double}, []string{"0.1", "nan", "-inf"}},
	{batch.Column{Name: "d4", Type: vector.Decimal(4, 4)}, []string{"0.5", "-0.0001", "0.9999"}},
	{batch.Column{Name: "d18", Type: vector.Decimal(18, 2)}, []string{"1.5", "-9999999999999999.99", "0"}},
	{batch.Column{Name: "d38", Type: vector.Decimal(38, 1)}, []string{"1", "-9999999999999999999999999999999999999.9", "18446744073709551616"}},
	{batch.Column{Name: `A "text"`, Type: vector.Varchar}, []string{"", "a,\"b\"\r\n\\é\x01", " NULL "}},
	{batch.Column{Name: "blob", Type: vector.Blob}, []string{"", `\x00\xFF,`, "a"}},
	{batch.Column{Name: "day", Type: vector.Date}, []string{"1970-01-01", "1600-02-29", "9999-12-31"}},
	{batch.Column{Name: "wall", Type: vector.Timestamp}, []string{"2024-03-10 02:30:00", "1969-12-31 23:59:59.999999", "2300-01-01 00:00:00"}},
	{batch.Column{Name: "instant", Type: vector.TimestampTZ}, []string{"2024-03-10 02:30:00+00", "1969-12-31 23:59:59.5+00", "2300-01-01 00:00:00+00"}},
	{batch.Column{Name: "span", Type: vector.Interval}, []string{"1 day", "-14 months 3 days", "00:00:00.000001"}},
	{batch.Column{Name: "nothing", Type: vector.Null}, nil},
}

func sampleRows(t testing.TB) (schema batch.Schema, b *batch.Batch) {
	b = &batch.Batch{Len: 4}
	for _, sample := range samples {
		v := vector.Repeat(vector.Value{Type: sample.Type, Null: true}, b.Len)
		for i, value := range sample.values {
			if v.Nulls[i] = false; !scalar.Parse(value, v, i) {
				t.Fatalf("%q is no %s", value, sample.Type)
			}
		}
		schema, b.Columns = append(schema, sample.Column), append(b.Columns, v)
	}
	return schema, b
}

func writeAll(t *testing.T, fs vfs.FS, sink spec.Sink, schema batch.Schema, b *batch.Batch) {
	r := mustStart(t, fs, "", sink, func(env *Env) { env.Schema = schema })
	must(t, vector.Split(b, batch.MaxRows, r.sink.Write))
	must(t, r.commit(true))
}

func TestTextOfEveryType(t *testing.T) {
	schema, b := sampleRows(t)
	for path, want := range map[string]string{
		"out.csv": `yes,int,big,real,d4,d18,d38,"A ""text""",blob,day,wall,instant,span,nothing
true,0,9007199254740993,0.1,.5000,1.50,1.0,"","",1970-01-01,2024-03-10 02:30:00,2024-03-10 02:30:00+00,1 day,
false,-2147483648,-9223372036854775808,nan,-.0001,-9999999999999999.99,-9999999999999999999999999999999999999.9,` +
			"\"a,\"\"b\"\"\r\n\\é\x01\"" + `,"\x00\xFF,",1600-02-29,1969-12-31 23:59:59.999999,1969-12-31 23:59:59.5+00,-1 year -2 months 3 days,
`,
		"out.jsonl": `{"yes":true,"int":0,"big":9007199254740993,"real":0.1,"d4":0.5000,"d18":1.50,"d38":1.0,"A \"text\"":"","blob":"",` +
			`"day":"1970-01-01","wall":"2024-03-10 02:30:00","instant":"2024-03-10 02:30:00+00","span":"1 day","nothing":null}
{"yes":false,"int":-2147483648,"big":-9223372036854775808,"real":"NaN","d4":-0.0001,"d18":-9999999999999999.99,` +
			`"d38":-9999999999999999999999999999999999999.9,"A \"text\"":"a,\"b\"\r\n\\é\u0001","blob":"\\x00\\xFF,",`,
	} {
		fs := vfs.NewMem()
		writeAll(t, fs, spec.Sink{Type: "file", Path: "dir/" + path}, schema, b)
		got := powercut.Files(t, fs, "dir")[path]
		if !strings.HasPrefix(got, want) {
			t.Errorf("%s holds\n%s\nwant it to start with\n%s", path, got, want)
		}
		for line := range strings.Lines(got) {
			if path == "out.jsonl" && !json.Valid([]byte(line)) {
				t.Errorf("not JSON: %s", line)
			}
		}
	}
}

func wantAnswer(t *testing.T, what string, got testenv.Answer, want *batch.Batch) {
	t.Helper()
	if got.Error != "" || len(got.Rows) != want.Len {
		t.Fatalf("%s: %d rows, want %d: %s", what, len(got.Rows), want.Len, got.Error)
	}
	for row, values := range got.Rows {
		for i, v := range want.Columns {
			if (values[i] == nil) != v.IsNull(row) || values[i] != nil && *values[i] != scalar.Format(vector.Get(v, row)) {
				text, _ := json.Marshal(values[i])
				t.Fatalf("%s: row %d of %s is %s, want %q", what, row, got.Columns[i], text, scalar.Format(vector.Get(v, row)))
			}
		}
	}
}

// arrowCopy has pyarrow read each file, checking it, and write what it read beside it.
const arrowCopy = `
import sys, pyarrow.parquet as pq
for path in sys.argv[1:]:
    table = pq.read_table(path, page_checksum_verification=True)
    table.validate(full=True)
    pq.write_table(table, path + ".arrow")
`

func TestOthersReadEveryType(t *testing.T) {
	python, dir := testenv.Python(t), t.TempDir()
	schema, few := sampleRows(t)
	rng, rows := rand.New(rand.NewPCG(5, 6)), []int32{0, 1, 2, 3}
	for len(rows) < 3000 {
		rows = append(rows, slices.Repeat([]int32{rng.Int32N(4)}, 1+rng.IntN(2)*rng.IntN(40))...)
	}
	b := vector.NewBatch(vector.Types(schema))
	vector.GatherBatch(b, few, rows)

	var paths, statements, types, declared []string
	for _, compression := range []string{"snappy", "zstd", "gzip", "none"} {
		path := filepath.Join(dir, compression+".parquet")
		writeAll(t, vfs.Default, spec.Sink{Type: "file", Path: path, Compression: compression}, schema, b)
		paths = append(paths, path)
		statements = append(statements, fmt.Sprintf("FROM '%s'", path), fmt.Sprintf("FROM read_parquet('%s.arrow')", path))
	}
	empty := filepath.Join(dir, "empty.parquet")
	writeAll(t, vfs.Default, spec.Sink{Type: "file", Path: empty}, schema, vector.SliceBatch(b, 0, 0))
	if out, err := exec.Command(python, slices.Concat([]string{"-c", arrowCopy, empty}, paths)...).CombinedOutput(); err != nil {
		t.Fatalf("pyarrow: %v\n%s", err, out)
	}
	spellings := strings.NewReplacer("TIMESTAMPTZ", "TIMESTAMP WITH TIME ZONE", "INTERVAL", "VARCHAR", "NULL", "INTEGER")
	for _, column := range schema {
		types = append(types, spellings.Replace(column.Type.String()))
		declared = append(declared, fmt.Sprintf("'%s': '%s'", column.Name, types[len(types)-1]))
	}
	csv := filepath.Join(dir, "out.csv")
	writeAll(t, vfs.Default, spec.Sink{Type: "file", Path: csv}, schema, b)
	statements = append(statements, fmt.Sprintf(`FROM read_csv('%s', auto_detect=false, header=true, new_line='\n', allow_quoted_nulls=false, columns={%s})`, csv, strings.Join(declared, ", ")))

	answers := testenv.DuckDB(t, append(statements, fmt.Sprintf("FROM '%s'", empty),
		fmt.Sprintf("SELECT string_agg(concat(stats_min_value, '..', stats_max_value), ' ' ORDER BY column_id) FROM parquet_metadata('%s') WHERE column_id < 7", paths[0]))...)
	for i, statement := range statements {
		wantAnswer(t, statement, answers[i], b)
	}
	for _, answer := range answers[:len(statements)+1] {
		if !slices.Equal(answer.Types, types) {
			t.Errorf("the types are %q, want %q", answer.Types, types)
		}
	}
	want := fmt.Sprintf("false..true %d..%d %d..%d .. -.0001...9999 -9999999999999999.99..1.50 %s..%s.0",
		math.MinInt32, math.MaxInt32, int64(math.MinInt64), int64(math.MaxInt64), samples[6].values[1], samples[6].values[2])
	if got := *answers[len(statements)+1].Rows[0][0]; got != want {
		t.Errorf("the statistics are\n%s, want\n%s", got, want)
	}
}

func TestPartitionNames(t *testing.T) {
	values := []string{"../../up", "a/b=c", "50%:*?", "é+x", "__HIVE_DEFAULT_PARTITION__", "line\n", ""}
	want := []string{"p=..%2F..%2Fup/", "p=a%2Fb%3Dc/", "p=50%25%3A%2A%3F/", "p=é+x/", "p=%5F_HIVE_DEFAULT_PARTITION__/", "p=line%0A/", "p=__HIVE_DEFAULT_PARTITION__/"}
	b := rowsOf("a0 a1 a2 a3 a4 a5 a6 a7")
	copy(b.Columns[0].Strings, values)
	b.Columns[0].SetNull(7)
	dir := t.TempDir()
	sink := fileSink("parquet", "", "P")
	sink.Path = dir
	writeAll(t, vfs.Default, sink, testSchema, b)
	found := powercut.Files(t, vfs.Default, dir)
	for _, name := range want {
		if _, ok := found[name]; !ok {
			t.Errorf("there is no folder %s", name)
		}
	}
	long := rowsOf("a1")
	long.Columns[0].Strings[0] = strings.Repeat("/", 100)
	wantError(t, mustStart(t, vfs.NewMem(), "", sink).sink.Write(long), "the limit is 255")

	b.Columns[0].SetNull(6)
	wantAnswer(t, "partitions", testenv.DuckDB(t, fmt.Sprintf("SELECT p, id FROM '%s/**/*.parquet' ORDER BY id", dir))[0], b)
}

func BenchmarkWrite(b *testing.B) {
	schema := batch.Schema{
		{Name: "day", Type: vector.Date}, {Name: "key", Type: vector.BigInt},
		{Name: "part", Type: vector.Varchar}, {Name: "supplier", Type: vector.Varchar},
	}
	const rows = 1 << 20
	all, rng := vector.NewBatch(vector.Types(schema)), rand.New(rand.NewPCG(7, 8))
	words := strings.Fields("almond antique azure beige bisque black blush brown coral cream cyan dark dim drab firebrick")
	for all.Len = 0; all.Len < rows; all.Len++ {
		rng.Shuffle(len(words), func(i, j int) { words[i], words[j] = words[j], words[i] })
		all.Columns[0].Ints = append(all.Columns[0].Ints, rng.Int64N(2000))
		all.Columns[1].Ints = append(all.Columns[1].Ints, int64(all.Len/4))
		all.Columns[2].Strings = append(all.Columns[2].Strings, strings.Join(words[:5], " "))
		all.Columns[3].Strings = append(all.Columns[3].Strings, fmt.Sprintf("Supplier#%09d", rng.IntN(10_000)))
	}
	for name, sink := range map[string]spec.Sink{
		"parquet": fileSink("parquet", ""), "scattered": fileSink("parquet", "", "day"), "csv": fileSink("csv", ""), "json": fileSink("json", ""),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				sink.Path = b.TempDir()
				s, err := Open(sink, Env{Schema: schema})
				must(b, err)
				must(b, vector.Split(all, batch.MaxRows, s.Write))
				must(b, s.Prepare(b.Context(), true))
				must(b, s.Publish(b.Context()))
				must(b, s.Close())
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/rows, "ns/row")
		})
	}
}
