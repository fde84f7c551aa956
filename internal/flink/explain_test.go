package flink_test

import (
	"flag"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"streamd/internal/fault"
	"streamd/pipeline"
)

var update = flag.Bool("update", false, "rewrite the expected SQL")

// nowhere is a gateway that a refused pipeline never gets to.
var nowhere = pipeline.FlinkOptions{Gateway: "http://127.0.0.1:0"}

func load(t *testing.T, example fs.FS, files map[string]string) (*pipeline.Pipeline, string) {
	t.Helper()
	dir := t.TempDir()
	if example != nil {
		if err := os.CopyFS(dir, example); err != nil {
			t.Fatal(err)
		}
	}
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	p, err := pipeline.Load(filepath.Join(dir, "pipeline.yaml"), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p, filepath.ToSlash(dir)
}

func options(mode pipeline.Mode) pipeline.Options {
	return pipeline.Options{Mode: mode, Logger: slog.New(slog.DiscardHandler)}
}

// A savepoint suits only the same job, so a change to taxi-live.sql breaks those that users have.
func TestTaxiSQL(t *testing.T) {
	p, dir := load(t, os.DirFS("../../examples/taxi"), map[string]string{
		"drops/green.csv":  "lpep_dropoff_datetime,lpep_pickup_datetime\n2015-01-01 00:10:00,2015-01-01 00:00:00\n",
		"drops/yellow.csv": "vendor,Pickup_DateTime,dropoff_datetime,end_lon,end_lat\n1,2015-01-01 00:00:00,2015-01-01 00:10:00,-74,40.7\n",
	})
	for name, mode := range map[string]pipeline.Mode{"taxi-live.sql": pipeline.Follow, "taxi-once.sql": pipeline.Once} {
		sql, err := p.ExplainFlink(t.Context(), options(mode), pipeline.FlinkOptions{})
		if err != nil {
			t.Fatal(err)
		}
		sql = strings.NewReplacer(dir, "/project", regexp.QuoteMeta(dir), "/project").Replace(sql)
		file := filepath.Join("testdata", name)
		if *update {
			if err := os.WriteFile(file, []byte(sql), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if expected, err := os.ReadFile(file); err != nil || string(expected) != sql {
			t.Errorf("the SQL differs from %s; run the tests with the tag cluster, and then these with -update:\n%s", file, sql)
		}
	}
}

func TestRefusals(t *testing.T) {
	const rows = "k,t\n1,2024-01-01 00:00:00\n"
	for name, c := range map[string]struct {
		mode                pipeline.Mode
		source, file, query string
		reasons             []string
	}{
		"all at once": {pipeline.Once, "skip_lines: 1", "title\n" + rows, "SELECT median(k), max(levenshtein(k::VARCHAR, 'a')) FROM s", []string{
			"source \"s\": `skip_lines`", `query "q": this call of the aggregate median`, `query "q": this call of levenshtein(VARCHAR, VARCHAR)`,
		}},
		"layouts":         {pipeline.Once, "columns: {k: bigint}, layouts: {a: {k: 2}}", "a,1\n", "FROM s", []string{"`layouts` for files with no header"}},
		"spelling":        {pipeline.Once, "", "k,t\n1,31/01/2024\n", "SELECT t FROM s", []string{`a DATE that is written like "31/01/2024"`}},
		"encoding":        {pipeline.Once, "", "k,t\n1,caf\xe9\n", "FROM s", []string{"text that is not UTF-8"}},
		"line break":      {pipeline.Once, "", "k,t\n1,\"a\nb\"\n", "FROM s", []string{"a quoted field that goes on"}},
		"title":           {pipeline.Once, "", "Sales,\nname,n\na,1\nb,2\n", "FROM s", []string{"neither a header nor a row"}},
		"total":           {pipeline.Once, "", "name,n\na,1\nb,2\nTotal,3\n", "FROM s", []string{"a total below the table"}},
		"far total":       {pipeline.Once, "", "name,n\n" + strings.Repeat("a,1\n", 20000) + "\"Sum:\",20000", "FROM s", []string{"a total below the table"}},
		"mixed line ends": {pipeline.Once, "", "name\na\rb\n", "FROM s", []string{"a bare CR"}},
		"intersect":       {pipeline.Once, "", rows, "SELECT k FROM s INTERSECT SELECT k + 1 FROM s", []string{"NULL must match NULL"}},
		"any rows":        {pipeline.Once, "", rows, "FROM s LIMIT 1", []string{"LIMIT or OFFSET without ORDER BY"}},
		"interval":        {pipeline.Once, "", rows, "SELECT t - t AS d FROM s", []string{"which is of type INTERVAL"}},
		"live":            {pipeline.Drain, "mode: replace", rows, "FROM s", []string{"--drain", "`mode: replace`"}},
		"late rows":       {pipeline.Follow, "event_time: t", rows, "FROM s_late", []string{"the table of late rows"}},
		"lag over several rows of a window": {
			pipeline.Follow, "event_time: t", rows,
			"SELECT lag(n) OVER (ORDER BY window_start) FROM (SELECT k, window_start, count(*) AS n FROM TUMBLE(s, t, INTERVAL 1 HOUR) GROUP BY ALL)",
			[]string{"a live LAG"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p, _ := load(t, nil, map[string]string{
				"s.csv":         c.file,
				"pipeline.yaml": "name: p\nsources: {s: {path: s.csv, " + c.source + "}}\nqueries:\n  q: " + c.query + "\nsinks: {q: {path: out}}\n",
			})
			err := p.RunOnFlink(t.Context(), options(c.mode), nowhere)
			for _, reason := range c.reasons {
				if !fault.IsUsage(err) || !strings.Contains(err.Error(), reason) {
					t.Errorf("want a refusal of %s, got %v", reason, err)
				}
			}
		})
	}
}

func TestMySQLIsRefusedUnseen(t *testing.T) {
	p, _ := load(t, nil, map[string]string{
		"pipeline.yaml": "name: p\nsources: {s: {type: mysql, url: \"mysql://u@127.0.0.1:1/d\"}}\nsinks: {s: {path: out}}\n",
	})
	if err := p.RunOnFlink(t.Context(), options(pipeline.Once), nowhere); !fault.IsUsage(err) || !strings.Contains(err.Error(), "source \"s\": `type: mysql`") {
		t.Errorf("got %v", err)
	}
}
