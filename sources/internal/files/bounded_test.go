package files

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

func parquetOf(t *testing.T, numbers ...int32) string {
	type row struct {
		S string `parquet:"s"`
		N int32  `parquet:"n"`
	}
	var rows []row
	for _, n := range numbers {
		rows = append(rows, row{"p", n})
	}
	var out bytes.Buffer
	if err := parquet.Write(&out, rows); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestPaths(t *testing.T) {
	r := newRig(t, "")
	for _, name := range strings.Fields(`a.csv b.csv b.csv.1 c[1].csv c1.csv d/a.csv d/e/f.csv d/part-0 d/README d/x.md d/.h.csv d/_m/a.csv
		d/w.csv.tmp d/w.part d/out/a.csv g.csv/p.csv q[1]/a.csv odd.xyz`) {
		r.write(name, "1,"+name+"\n")
	}
	r.check(os.Symlink(r.path("a.csv"), r.path("d/link.csv")))
	r.check(os.Symlink(r.path("d"), r.path("d/e/loop")))
	r.env.Exclude = []string{r.path("d/out")}
	for path, want := range map[string]string{
		"a.csv":            "a.csv",
		"odd.xyz":          "odd.xyz",
		"d":                "d/a.csv d/e/f.csv a.csv d/part-0",
		"d/_m":             "d/_m/a.csv",
		"d/*.tmp":          "d/w.csv.tmp",
		"?.csv":            "a.csv b.csv g.csv/p.csv",
		"[!a].csv*":        "b.csv b.csv.1 g.csv/p.csv",
		"c[1].csv":         "c[1].csv",
		"c[12].csv":        "c1.csv",
		"q[1]/*.csv":       "q[1]/a.csv",
		"**/a.csv":         "a.csv d/a.csv q[1]/a.csv",
		"d/**/**/f.*":      "d/e/f.csv",
		"{b,a,a}.csv":      "a.csv b.csv",
		"g{.tbl,.csv,}":    "g.csv/p.csv",
		"{d/{e/f,a},z}.*v": "d/a.csv d/e/f.csv",
	} {
		r.src.Path, r.rows = r.path(path), nil
		r.start().drain()
		if got := strings.ReplaceAll(strings.Join(r.rows, " "), "1,", ""); got != want {
			t.Errorf("%s gave %s, want %s", path, got, want)
		}
	}
	if log := r.logged(); strings.Count(log, "x.md") != 1 || !strings.Contains(log, "README") {
		t.Error(log)
	}
}

func TestPathErrors(t *testing.T) {
	r := newRig(t, "")
	r.write("empty/.keep", "")
	r.write("a.gz", "\x1f\x8b\x08\x00")
	for path, want := range map[string]string{
		"none": "no file to read", "none/*.csv": "no file to read", "none{.tbl,}": "no file to read",
		"[a": "not a valid glob", "{a": "not a valid glob", "a.gz": "cut off",
	} {
		r.src.Path = r.path(path)
		if err := r.open(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", path, err)
		}
	}
	for _, path := range []string{"empty", "empty/*.csv", "empty{.tbl,}"} {
		r.src.Path = r.path(path)
		r.start().expect()
	}
	if err := r.inferring().open(); !errors.Is(err, ErrNoSchema) {
		t.Error(err)
	}
}

func TestEveryBoundedLookIsTheSame(t *testing.T) {
	r := newRig(t, "in")
	r.write("in/a.csv", "1,a\n2,b")
	r.start().expect("1,a", "2,b")
	r.append("in/a.csv", "b\n3,c\n")
	r.write("in/b.csv", "4,d\n")
	r.expect("1,a", "2,b")
	for range r.source.(*bounded).handles.Range {
		t.Error("a file is still open")
	}
}

func TestMixedFormats(t *testing.T) {
	r := newRig(t, "in").inferring()
	r.write("in/a.csv", "n,s\n1,c\n")
	r.write("in/b.parquet", parquetOf(t, 2))
	r.write("in/000000_0", parquetOf(t, 3))
	r.start().expect("c,1", "p,2", "p,3")
	if b := r.source.(*bounded); b.Filters() || b.Statistics().Rows < 2 {
		t.Errorf("%v %+v", b.Filters(), b.Statistics())
	}
}

func TestPartitions(t *testing.T) {
	r := newRig(t, "in").inferring()
	r.write("in/year=2023/day=2023-01-02/city=a%2Fb/f.parquet", parquetOf(t, 1, 2))
	r.write("in/year=2024/day=__HIVE_DEFAULT_PARTITION__/city=07/f.parquet", parquetOf(t, 3))
	r.start().expect("p,1,a/b,2023-01-02,2023", "p,2,a/b,2023-01-02,2023", "p,3,07,NULL,2024")
	if got := fmt.Sprint(r.source.Schema()); got != "[{s VARCHAR} {n INTEGER} {city VARCHAR} {day DATE} {year BIGINT}]" {
		t.Error(got)
	}
	if year := r.source.(*bounded).Statistics().Columns[4]; year.Distinct != 2 || year.Max.Int != 2024 {
		t.Errorf("%+v", year)
	}
	r.request.Filters = []engine.Filter{{Columns: []int{1, 4}, Select: func(_ int, b *batch.Batch) (rows []int32, _ error) {
		for i := range b.Len {
			if b.Columns[0].Ints[i]+b.Columns[1].Ints[i] == 2025 {
				rows = append(rows, int32(i))
			}
		}
		return rows, nil
	}}}
	r.expect("p,2,a/b,2023-01-02,2023")
	r.request = engine.Request{Ranges: []plan.Range{{Field: 4, Min: vector.Value{Type: vector.BigInt, Int: 2024}, Max: vector.Value{Null: true}}}}
	r.expect("p,3,07,NULL,2024")
}

func TestDeclaredPartitions(t *testing.T) {
	r := newRig(t, "in")
	r.src.Columns = append([]spec.Column{{Name: "month", Type: vector.Integer}}, r.src.Columns...)
	r.write("in/other=1/month=07/a.csv", "1,a\n")
	r.write("in/b.csv", "8,2,b\n")
	r.start().expect("7,1,a", "8,2,b")
	r.write("in/month=July/a.csv", "1,a\n")
	if _, err := r.start().source.Look(t.Context(), engine.Request{}); err == nil || !strings.Contains(err.Error(), `"July"`) {
		t.Error(err)
	}
}
