package parquet

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"streamd/engine"
	"streamd/internal/spec"
	"streamd/internal/testenv"
	"streamd/internal/vector"
)

// agreeWithDuckDB compares every value of each file. Types that we lack are cast to ours.
func agreeWithDuckDB(t *testing.T, paths []string) {
	if len(paths) == 0 {
		t.Fatal("no files")
	}
	var results []*result
	var queries []string
	for _, path := range paths {
		got := mustRead(t, spec.Source{}, engine.Request{}, onDisk(t, path))
		var columns []string
		for i, column := range got.schema {
			columns = append(columns, fmt.Sprintf("#%d::%s", i+1, column.Type))
		}
		query := fmt.Sprintf("SELECT %s FROM '%s'", strings.Join(columns, ", "), path)
		// Spark let this file's last timestamp overflow, and DuckDB gives a date before Christ for it.
		if filepath.Base(path) == "int96_from_spark.parquet" && len(got.rejected) == 1 && got.rejected[0].Line == 6 {
			query, got.rejected = query+" LIMIT 5", nil
		}
		results, queries = append(results, got), append(queries, query, fmt.Sprintf("FROM '%s' LIMIT 0", path))
	}
	answers := testenv.DuckDB(t, queries...)
	for n, got := range results {
		want, described := answers[2*n], answers[2*n+1]
		if want.Error != "" || len(got.rows) != len(want.Rows) || len(got.rejected) > 0 {
			t.Errorf("%s: %d rows for %d, rejected %v %s", paths[n], len(got.rows), len(want.Rows), got.rejected, want.Error)
			continue
		}
		for c, column := range got.schema {
			if column.Name != described.Columns[c] || column.Type.String() != ourType(described.Types[c]) {
				t.Errorf("%s: %v for %s %s", paths[n], column, described.Columns[c], described.Types[c])
			}
			for r, row := range want.Rows {
				if got.rows[r][c] != spell(row[c]) {
					t.Errorf("%s, row %d, %s: %s for %s", paths[n], r, column.Name, got.rows[r][c], spell(row[c]))
					break
				}
			}
		}
	}
}

func ourType(theirs string) string {
	switch theirs {
	case "TINYINT", "SMALLINT", "UTINYINT", "USMALLINT", `"NULL"`:
		return "INTEGER"
	case "UINTEGER":
		return "BIGINT"
	case "UBIGINT":
		return vector.Decimal(20, 0).String()
	case "FLOAT":
		return "DOUBLE"
	case "UUID", "JSON", "TIME", "TIME_NS", "TIME WITH TIME ZONE":
		return "VARCHAR"
	case "TIMESTAMP_NS":
		return "TIMESTAMP"
	case "TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ_NS":
		return "TIMESTAMPTZ"
	}
	return theirs
}

func TestPublicFiles(t *testing.T) {
	var paths []string
	for _, pattern := range []string{"parquet-testing/*.parquet", "tpch/spark-sf0.01/*/*.parquet"} {
		matches, _ := filepath.Glob(testenv.Shared(t, "data", pattern))
		paths = append(paths, matches...)
	}
	agreeWithDuckDB(t, paths)
}

func TestTaxiMonthsDiffer(t *testing.T) {
	month := func(n string) string { return testenv.Shared(t, "data/taxi/parquet/green_tripdata_2023-"+n+".parquet") }
	var rows, sum int64
	got := mustRead(t, spec.Source{}, engine.Request{Columns: []int{5}}, onDisk(t, month("01")), onDisk(t, month("02")))
	for _, row := range got.rows {
		n, err := strconv.ParseInt(row[0], 10, 64)
		if err != nil {
			t.Fatal(err)
		}
		rows, sum = rows+1, sum+n
	}
	want := testenv.DuckDB(t, fmt.Sprintf("SELECT count(*), sum(#6) FROM read_parquet('%s', union_by_name = true)", month("*")))[0].Rows[0]
	if fmt.Sprint(rows, sum) != *want[0]+" "+*want[1] {
		t.Errorf("%d rows that sum to %d, want %s and %s", rows, sum, *want[0], *want[1])
	}
}

const everyType = `
import decimal, uuid, duckdb, pyarrow as pa, pyarrow.parquet as pq
def column(type, *values): return pa.array((list(values) + [None] * 5)[:5] * 30, type)
D = decimal.Decimal
table = pa.table({
    "i8": column(pa.int8(), -128, 127), "u8": column(pa.uint8(), 255), "u16": column(pa.uint16(), 65535),
    "u32": column(pa.uint32(), 2**32 - 1, 0), "u64": column(pa.uint64(), 2**64 - 1, 1),
    "i32": column(pa.int32(), -2**31, 2**31 - 1), "i64": column(pa.int64(), -2**63, 2**63 - 1),
    "f32": column(pa.float32(), 1.1, -0.0, float("nan"), float("inf")), "f64": column(pa.float64(), 5e-324, float("-inf")),
    "f16": column(pa.float32(), 1.5, -6e-8, 65504, float("inf")).cast(pa.float16()),
    "d9": column(pa.decimal128(9, 2), D("-9999999.99"), D("0.01")), "d18": column(pa.decimal128(18, 0), D(-10**18 + 1)),
    "d38": column(pa.decimal128(38, 0), D(-10**38 + 1), D(10**38 - 1), D(-1)),
    "date": column(pa.date32(), -719162, 0, 20000), "ms": column(pa.timestamp("ms"), -1, 1700000000123),
    "us": column(pa.timestamp("us", "Asia/Tokyo"), -1, 1700000000123456), "ns": column(pa.timestamp("ns"), -1, 1999, -1500, 499),
    "t3": column(pa.time32("ms"), 0, 86399999), "t6": column(pa.time64("us"), 1, 3600500000), "t9": column(pa.time64("ns"), 1001),
    "s": column(pa.string(), "", "é", "x" * 200), "b": column(pa.binary(), b"\xff\x00", b""), "fixed": column(pa.binary(3), b"abc"),
    "uuid": column(pa.uuid(), uuid.UUID(int=2**127 + 5).bytes), "flag": column(pa.bool_(), True, False), "none": pa.nulls(150), "NONE": pa.nulls(150),
})
for codec in "none", "snappy", "gzip", "brotli", "zstd", "lz4":
    pq.write_table(table, codec + ".parquet", compression=codec, use_dictionary=len(codec) > 4, data_page_version="2.0" if "z" in codec else "1.0",
                   store_decimal_as_integer=codec == "gzip", use_deprecated_int96_timestamps=codec == "zstd", write_page_checksum=True,
                   data_page_size=64, write_batch_size=16)
split, delta = "BYTE_STREAM_SPLIT", "DELTA_BINARY_PACKED"
pq.write_table(table, "encodings.parquet", use_dictionary=False, column_encoding={
    "i32": delta, "i64": delta, "u32": split, "u64": split, "d38": "DELTA_BYTE_ARRAY",
    "fixed": "DELTA_BYTE_ARRAY", "s": "DELTA_BYTE_ARRAY", "b": "DELTA_LENGTH_BYTE_ARRAY", "flag": "RLE"})
pq.write_table(table.slice(0, 0), "empty.parquet")
for version in "v1", "v2":
    duckdb.sql(f"""COPY (SELECT to_months(i::INT) + to_days(3) + to_milliseconds(i) AS span, md5(i::VARCHAR)::UUID AS id, 'a'::ENUM('a') AS label,
        '01:02:03+00'::TIMETZ AS zoned, (i / 7)::DECIMAL(30, 4) AS wide, nullif(i % 9, 0) AS few, i * i AS many, i / 3 AS third, i::VARCHAR AS text
        FROM range(3000) t(i)) TO '{version}.parquet' (PARQUET_VERSION {version})""")
`

func TestEveryType(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), testenv.Python(t), "-c", everyType)
	cmd.Dir = t.TempDir()
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	paths, _ := filepath.Glob(filepath.Join(cmd.Dir, "*"))
	agreeWithDuckDB(t, paths)
}
