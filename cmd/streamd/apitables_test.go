package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/mysqltest"
	"streamd/internal/storage/storagetest"
)

// awkwardSQL makes every type, and text that a careless reader would change, from a column n.
const awkwardSQL = `SELECT n, n % 3 = 0 AS flag, n::integer AS small, CASE WHEN n % 5 > 0 THEN n / 7 END AS ratio,
  (n * 1.25)::decimal(30,4) AS wide, DATE '2020-01-01' + (n % 2)::integer AS day,
  TIMESTAMP '2020-01-01 10:00:00.25' + INTERVAL (n) SECOND AS seen, TIMESTAMPTZ '2020-01-01 10:00:00+02' AS instant,
  INTERVAL (n) HOUR AS span, BLOB '\x00,"\xFF' AS bytes, NULL AS nothing, CASE n % 3 WHEN 0 THEN 'a/b: 5%' WHEN 1 THEN '007' END AS part,
  CASE n % 9 WHEN 0 THEN '' WHEN 1 THEN 'NULL' WHEN 2 THEN '=1+1' WHEN 3 THEN '''=x' WHEN 4 THEN ' é"",' || chr(13) || chr(10) || '"'
    WHEN 5 THEN '007' WHEN 6 THEN '\N' WHEN 7 THEN 'null' END AS text`

func numbersCSV(from, to int) string {
	text := "n\n"
	for n := from; n < to; n++ {
		text += fmt.Sprintln(n)
	}
	return text
}

func awkwardPipeline(sinks string) string {
	return fmt.Sprintf("sources: {numbers: {path: in, columns: {n: bigint}}}\nqueries: {awkward: %q}\nsinks:\n%s", awkwardSQL+" FROM numbers", sinks)
}

// sameAsComputed holds a table against its query, computed with no sink in between.
func (s *apiSite) sameAsComputed(table string, rows int) {
	s.Helper()
	for _, form := range []string{"FROM %s ORDER BY n", "SELECT part, day, count(*) AS c FROM %s WHERE part >= 'a' AND n > 3 GROUP BY ALL ORDER BY ALL"} {
		s.wantRows(fmt.Sprintf(form, table), s.rows(fmt.Sprintf(form, fmt.Sprintf("(%s FROM range(%d) r(n))", awkwardSQL, rows))))
	}
}

func TestAPIReadsEverySinkBack(t *testing.T) {
	var sinks string
	var tables []string
	for format, more := range map[string]string{"parquet": "", "csv": ", guard_formulas: true", "json": ""} {
		for name, keys := range map[string]string{
			"append": "roll_every: 1h, path: out/NAME", "changelog": "mode: changelog, roll_every: 1h, path: out/NAME, partition_by: [part]",
			"snapshot": "mode: snapshot, path: out/NAME, partition_by: [part, day]", "single": "mode: snapshot, path: out/NAME." + format,
		} {
			table := name + "_" + format
			sinks += fmt.Sprintf("  %s: {from: awkward, format: %s, %s%s}\n", table, format, strings.ReplaceAll(keys, "NAME", table), more)
			if name == "changelog" {
				table = "(SELECT * EXCLUDE (_op) FROM " + table + " WHERE _op = 'insert')"
			}
			tables = append(tables, table)
		}
	}
	site := newAPISite(t, awkwardPipeline(sinks))
	site.put("in/0.csv", numbersCSV(0, 0))
	daemon, beside := site.listen("run"), site.listen("serve")
	check := func(s *apiSite, rows int) {
		t.Helper()
		for _, table := range tables {
			s.sameAsComputed(table, rows)
		}
	}
	check(daemon, 0)
	check(beside, 0)
	// The first drop is published at once. The second waits in state.
	for i, rows := range []int{20, 40} {
		site.put(fmt.Sprintf("in/%d.csv", rows), numbersCSV(20*i, rows))
		daemon.awaitCount("awkward", rows)
		check(daemon, rows)
	}
	beside.awaitCount("append_csv", 20)
	daemon.server.stop(os.Interrupt)
	check(beside, 40)

	site.put("in/more.csv", numbersCSV(40, 50)+"garbled\n")
	streamd(t, "run", site.dir, "--once", "--reset")
	check(beside, 50)
	beside.wantRows("SELECT raw FROM numbers_rejected", `[{"raw":"garbled"}]`)
}

func TestAPISeesRowsThatWaitInStagedFiles(t *testing.T) {
	s := newAPISite(t, `
sources: {numbers: {path: in, columns: {n: bigint}}}
queries: {many: "SELECT n * 60000 + range AS n, 'row ' || range::varchar AS label FROM numbers, range(60000)"}
sinks:
  as_parquet: {from: many, path: out/parquet, roll_every: 1h}
  as_csv: {from: many, path: out/csv, format: csv, roll_every: 1h}
  as_snapshot: {from: many, path: out/snapshot, mode: snapshot}`)
	s.put("in/empty.csv", "n\n")
	s = s.listen("run")
	for drop := range 3 {
		s.put(fmt.Sprintf("in/%d.csv", drop), numbersCSV(drop, drop+1))
		rows := 60000 * (drop + 1)
		s.awaitCount("as_csv", rows)
		for _, table := range []string{"as_parquet", "as_csv", "as_snapshot"} {
			s.wantRows("SELECT sum(n) AS s, max(label) AS m FROM "+table, fmt.Sprintf(`[{"s":%d,"m":"row 9999"}]`, rows*(rows-1)/2))
		}
	}
	s.wantRows("SELECT count(*) AS n FROM (FROM as_snapshot LIMIT 5) a JOIN as_snapshot b USING (n)", `[{"n":5}]`)
}

func TestAPIServesOutputsWhoseInputHasGone(t *testing.T) {
	s := newAPISite(t, "sources: {numbers: {path: in}}\nsinks:\n  a: {from: numbers, path: out/a}\n  b: {from: numbers, path: out/b, format: csv}")
	s.put("in/1.csv", numbersCSV(0, 5))
	streamd(t, "run", s.dir, "--once")
	must(t, os.RemoveAll(filepath.Join(s.dir, "in")))
	s.listen("serve").wantRows("SELECT sum(a.n) AS n FROM a JOIN b USING (n)", `[{"n":10}]`)
}

// agreeWhileDropping asks each site for counts that are equal at every commit, while files arrive.
func agreeWhileDropping(site *apiSite, counts map[*apiSite][]string) {
	const drops, each = 15, 12
	for drop := range drops {
		site.put(fmt.Sprintf("in/%d.csv", drop), numbersCSV(drop*each, (drop+1)*each))
		for caughtUp := false; !caughtUp; {
			caughtUp = true
			for s, queries := range counts {
				var got []struct{ N int }
				sql := "SELECT coalesce((" + strings.Join(queries, "), 0) AS n UNION ALL SELECT coalesce((") + "), 0)"
				must(s.T, json.Unmarshal([]byte(s.rows(sql)), &got))
				for _, row := range got {
					if row != got[0] || row.N%each != 0 {
						s.Fatalf("%v sees the counts %v", s.server.Args, got)
					}
				}
				caughtUp = caughtUp && got[0].N == (drop+1)*each
			}
		}
	}
}

const countsPipeline = `
checkpoint_interval: 1ms
sources: {numbers: {path: in, columns: {n: bigint}}}
queries:
  digits: SELECT n % 10 AS digit, count(*) AS c FROM numbers GROUP BY 1
  total: SELECT count(*) AS c FROM numbers
sinks:
  total: {path: out/total, format: csv}
`

func TestAPIQueriesSeeOneCommit(t *testing.T) {
	site := newAPISite(t, countsPipeline+`
  digits: {path: out/digits, partition_by: [digit]}
  rolled: {from: numbers, path: out/rolled, roll_every: 40ms}`)
	site.put("in/empty.csv", "n\n")
	current := []string{"SELECT c FROM total", "SELECT sum(c) FROM digits"}
	agreeWhileDropping(site, map[*apiSite][]string{site.listen("serve"): current, site.listen("run"): append(current, "SELECT count(*) FROM rolled")})
}

func TestAPIReadsSinksOnS3(t *testing.T) {
	root := storagetest.S3(t).Root
	site := newAPISite(t, awkwardPipeline(fmt.Sprintf(`
  rolled: {from: awkward, path: "%s/rolled", roll_every: 1h, partition_by: [part]}
  current: {from: awkward, path: "%[1]s/current", mode: snapshot, format: csv}`, root)))
	site.put("in/0.csv", numbersCSV(0, 10))
	daemon := site.listen("run")
	daemon.awaitCount("rolled", 10)
	site.put("in/1.csv", numbersCSV(10, 20))
	daemon.awaitCount("current", 20)
	daemon.sameAsComputed("rolled", 20)
	daemon.server.stop(os.Interrupt)
	site = site.listen("serve")
	site.sameAsComputed("rolled", 20)
	site.sameAsComputed("current", 20)
}

func TestAPIPredictsWithDeclaredModelsOnly(t *testing.T) {
	s := newAPISite(t, `
sources: {numbers: {path: in, columns: {n: bigint}}}
queries: {labelled: "SELECT n, n >= 100 AS large FROM numbers"}
models: {size: {from: labelled, label: large, features: [n], path: size.json}}
sinks: {numbers: {path: out}}`)
	s.put("in/1.csv", numbersCSV(0, 200))
	streamd(t, "run", s.dir, "--once")
	s = s.listen("serve")
	const sql = "SELECT predict('%s', n) > 0.5 AS large FROM numbers WHERE n IN (5, 195) ORDER BY n"
	s.expect(s.ask(fmt.Sprintf(sql, "size")), 400, "no trained model")
	streamd(t, "train", s.dir, "size")
	s.wantRows(fmt.Sprintf(sql, "size"), `[{"large":false},{"large":true}]`)
	for _, path := range []string{"size.json", filepath.Join(s.dir, "size.json")} {
		s.expect(s.ask(fmt.Sprintf(sql, path)), 400, "no path")
	}
}

func TestAPIReadsMySQLMarts(t *testing.T) {
	server := mysqltest.Start(t)
	server.DB("marts")
	mart := fmt.Sprintf("{type: mysql, url: %q}\n", server.URL("marts"))
	site := newAPISite(t, countsPipeline+"  digits: "+mart+"  numbers: "+mart)
	site.put("in/empty.csv", "n\n")
	counts := []string{"SELECT c FROM total", "SELECT sum(c) FROM digits", "SELECT count(*) FROM numbers"}
	beside := site.listen("serve")
	beside.wantRows("FROM digits", "[]")
	agreeWhileDropping(site, map[*apiSite][]string{beside: counts, site.listen("run"): counts})

	site = newAPISite(t, awkwardPipeline("  awkward: "+mart))
	site.put("in/1.csv", numbersCSV(0, 30))
	streamd(t, "run", site.dir, "--once")
	site = site.listen("serve")
	site.sameAsComputed("awkward", 30)
	server.Stop()
	if a := site.expect(site.ask("FROM awkward"), 503, "cannot be reached"); strings.Contains(a.body, "127.0.0.1") {
		t.Errorf("the error gives away %s", a.body)
	}
}
