package files

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
)

func TestWorkInProgressIsLeftAlone(t *testing.T) {
	inEachMode(t, "in", func(r *rig, step func(...string)) {
		for _, name := range strings.Fields(`.a.csv _SUCCESS _temporary/0/a.csv a.csv.tmp b.TMP a.csv.part a.csv.crdownload ~$a.csv .~lock.a.csv# a.csv._COPYING_`) {
			r.write("in/"+name, "1,"+name+"\n")
		}
		r.write("in/book.xlsx", "PK\x03\x04")
		r.write("in/z.csv", "2,z\n")
		step("2,z")
		r.rename("in/a.csv.crdownload", "in/a.csv")
		step("1,a.csv.crdownload")
		if log := r.logged(); !strings.Contains(log, "Excel") || strings.Count(log, "skipping") != strings.Count(log, "book.xlsx") {
			r.t.Error(log)
		}
	})
}

// age makes the files that have gone seem to have done so some time ago.
func (r *rig) age(by time.Duration) {
	l := r.source.(*live).ledger
	for _, entries := range l.lost {
		for _, e := range entries {
			e.lost, l.changed[e] = e.lost-int64(by), struct{}{}
		}
	}
	l.save()
	r.check(r.store.Commit())
}

func (r *rig) entries() (n int) {
	r.check(r.env.State.Scan([]byte(entryPrefix), func(_, _ []byte) error { n++; return nil }))
	return n
}

func TestDeletedFilesAreForgotten(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	for day := range 30 {
		name := fmt.Sprintf("in/%d.csv", day)
		r.write(name, fmt.Sprintf("%d,x\n", day))
		r.start().expect(fmt.Sprintf("%d,x", day))
		r.check(os.Remove(r.path(name)))
		r.age(24 * time.Hour)
	}
	if n := r.entries(); n < 7 || n > 9 {
		t.Errorf("the state has %d files after a month of one a day", n)
	}
}

func TestMountThatWasAway(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	rows, text := numbered(0, 2000)
	r.write("in/log.csv", text)
	r.write("in/old.csv.gz", gzipOf("1,a\n"))
	r.start().expect(append(rows, "1,a")...)
	r.rename("in", "away")
	r.check(os.Mkdir(r.path("in"), 0o755))
	r.start().expect()
	r.age(2 * memory)
	r.start().expect()
	info, err := os.Stat(r.path("away/old.csv.gz"))
	r.check(err)
	r.check(os.CopyFS(r.path("in"), os.DirFS(r.path("away")))) // on other inodes
	r.check(os.Chtimes(r.path("in/old.csv.gz"), time.Time{}, info.ModTime()))
	r.append("in/log.csv", "2,b\n")
	r.start().expect("2,b")
}

func widerParquet(t *testing.T) string {
	type row struct {
		Extra string `parquet:"extra"`
		N     int64  `parquet:"N"`
	}
	var out bytes.Buffer
	if err := parquet.Write(&out, []row{{"e", 1 << 40}}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestColumnsMoveAppearAndWiden(t *testing.T) {
	r := newRig(t, "in").inferring()
	r.write("in/a.parquet", parquetOf(t, 1))
	r.write("in/b.parquet", widerParquet(t))
	want := []string{"p,1,NULL,NULL", "NULL,1099511627776,e,NULL", "rare,2,NULL,r"}
	for n := range 100 {
		r.write(fmt.Sprintf("in/c%02d.csv", n), "n,s\n3,c\n")
		want = append(want, "c,3,NULL,NULL")
	}
	r.write("in/c00x.csv.gz", gzipOf("more,S,n\nr,rare,2\n")) // too near the first to be sampled
	r.start().expect(want...)
}

func TestNewColumnIsReportedOnce(t *testing.T) {
	r := newRig(t, "in").inferring().following()
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(r.env.Logger)
	r.write("in/a.csv", "n,s\n1,a\n")
	r.start().expect("1,a")
	for _, name := range []string{"b", "c"} {
		r.write("in/"+name+".csv", "novel,s,n\nx,b,2\n")
		r.write("in/"+name+".parquet", widerParquet(t))
		r.expect("2,b", "1099511627776,NULL")
	}
	if log := r.logged(); strings.Count(log, "novel") != 1 || strings.Count(log, "extra") != 1 {
		t.Error(log)
	}
}

func TestLatestPartition(t *testing.T) {
	for folders, want := range map[string]string{
		"year=2023/month=12 year=2024/month=9 year=2024/month=10": "10,2024",
		"month=07 month=09 month=__HIVE_DEFAULT_PARTITION__":      "9",
		"day=2024-01-31 day=2024-02-01":                           "2024-02-01",
		"run=v9 run=v10/deeper run=v2":                            "v10",
		"k=-1 k=-20":                                              "-1",
		"store=007 store=002":                                     "007",
		"a=1 b=2":                                                 "different keys",
		"plain":                                                   "no folders named key=value",
	} {
		r := newRig(t, "in").inferring()
		r.src.LatestPartition = true
		for folder := range strings.FieldsSeq(folders) {
			r.write("in/"+folder+"/a.csv", "n\n1\n")
			r.write("in/"+folder+"/b.csv", "n\n2\n")
		}
		r.write("in/year=2999/month=1/empty.csv", "")
		if err := r.open(); err == nil {
			r.expect("1,"+want, "2,"+want)
		} else if !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", folders, err)
		}
		if err := r.catchingUp().open(); err == nil || !strings.Contains(err.Error(), "mode: replace") {
			t.Error(err)
		}
	}
}

func TestJSONBesideTables(t *testing.T) {
	r := newRig(t, "in").inferring()
	r.write("in/a.csv", "id,name\n1,a\n")
	r.write("in/dataset-metadata.json", `{"id": "x/y", "title": "z"}`)
	r.write("in/b.txt", "\uFEFF[\n  {\n    \"id\": 2, \"name\": \"b\"}]")
	if r.start().expect("1,a", "2,b"); !strings.Contains(r.logged(), "describe the data") {
		t.Error(r.logged())
	}
	r.write("in/b.txt", `{"rows": 1}`)
	if r.start().drain(); len(r.source.Schema()) != 2 || len(r.rows) != 1 || len(r.rejected) != 1 {
		t.Error(r.source.Schema(), r.rows, r.rejected)
	}
	r.src.Path, r.rows, r.rejected = r.path("in/dataset-metadata.json"), nil, nil
	r.start().expect("x/y,z")
}
