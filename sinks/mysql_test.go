package sinks

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/mysqltest"
	"streamd/internal/spec"
)

// database is one test's own part of the shared server.
type database struct {
	*testing.T
	server *mysqltest.Server
	name   string
	db     *sql.DB
}

// The server's defaults are as unhelpful as they can be.
func TestMySQL(t *testing.T) {
	server := mysqltest.Start(t, "--sql-mode=NO_BACKSLASH_ESCAPES,ANSI_QUOTES", "--character-set-server=latin1",
		"--default-time-zone=+05:00", "--default-storage-engine=MyISAM", "--max-allowed-packet=1M")
	for _, test := range []struct {
		name string
		run  func(database)
	}{
		{"random", testRandomChanges}, {"hold", testTableOnHold}, {"keys", testKeys}, {"unique", testKeyMustBeUnique},
		{"large", testLargeEpochs}, {"types", testTypes}, {"text", testHostileTextInEveryMode}, {"unfit", testUnfitValues},
		{"owners", testTableOwners}, {"tampering", testTampering}, {"bounded", testBoundedSwap}, {"refusals", testRefusals},
		{"commit", testLostCommits}, {"whole", testReadersSeeWholeEpochs}, {"away", testServerAway},
		{"restored", testRestoredTables}, {"unrestorable", testUnrestorableTables},
	} {
		db := server.DB(test.name)
		t.Run(test.name, func(t *testing.T) { test.run(database{t, server, test.name, db}) })
	}
}

func (d database) sink(table, mode string, key ...string) spec.Sink {
	return spec.Sink{Name: "result", Type: "mysql", Server: d.server.Spec(d.name), Table: table, Mode: mode, Key: key}
}

func (d database) exec(statements ...string) {
	d.Helper()
	for _, statement := range statements {
		_, err := d.db.Exec(statement)
		must(d, err)
	}
}

// rows gives each row with its fields run together.
func (d database) rows(query string) (found []string) {
	d.Helper()
	rows, err := d.db.Query(query)
	must(d, err)
	defer rows.Close()
	names, err := rows.Columns()
	must(d, err)
	fields := make([]any, len(names))
	for i := range fields {
		fields[i] = &sql.NullString{}
	}
	for rows.Next() {
		must(d, rows.Scan(fields...))
		var row string
		for _, field := range fields {
			if field := field.(*sql.NullString); field.Valid {
				row += field.String
			} else {
				row += "NULL"
			}
		}
		found = append(found, row)
	}
	must(d, rows.Err())
	return found
}

func (d database) want(query, want string) {
	d.Helper()
	if got := strings.Join(d.rows(query), " "); got != want {
		d.Fatalf("%s gives %q, want %q", query, got, want)
	}
}

func (d database) fails(r *rig, script string, parts ...string) {
	d.Helper()
	err := r.sink.Write(rowsOf(script))
	if err == nil {
		err = r.commit(true)
	}
	wantError(d.T, err, parts...)
	must(d, r.close())
}

// randomEpoch changes result, in which p is a key if keyed, and gives the script that does the same.
func randomEpoch(random *rand.Rand, result *[]string, keyed bool) (script []string) {
	for range random.IntN(8) {
		row := fmt.Sprintf("%c%d", "aAbBc"[random.IntN(5)], random.IntN(3))
		at := slices.IndexFunc(*result, func(other string) bool { return other[0] == row[0] })
		if at >= 0 && (keyed || random.IntN(2) == 0) {
			script, *result = append(script, "-"+(*result)[at]), slices.Delete(*result, at, at+1)
		}
		if random.IntN(4) > 0 {
			script, *result = append(script, row), append(*result, row)
		}
	}
	return script
}

func testRandomChanges(d database) {
	for i, sink := range []spec.Sink{d.sink("t0", "snapshot", "p"), d.sink("t1", "snapshot"), d.sink("t2", "changelog", "p")} {
		fs, random := vfs.NewMem(), rand.New(rand.NewPCG(uint64(i), 0))
		r := mustStart(d.T, fs, "state", sink)
		var result, log []string
		var shown string
		for range 120 {
			script, hold := randomEpoch(random, &result, i == 0), random.IntN(3) == 0
			log = append(log, script...)
			if r.sink.Hold(hold); random.IntN(8) > 0 {
				r.epoch(0, strings.Join(script, " "))
			} else {
				r.commitAndDie(strings.Join(script, " "))
				r = mustStart(d.T, fs, "state", sink)
			}
			query, want := "SELECT * FROM "+sink.Table+" ORDER BY p, id", slices.Sorted(slices.Values(result))
			if sink.Mode == "changelog" {
				query, want = "SELECT IF(_op = 'delete', '-', ''), p, id FROM t2 ORDER BY _streamd_id", log
			}
			if !hold {
				shown = strings.Join(want, " ")
			}
			d.want(query, shown)
		}
	}
}

func testTableOnHold(d database) {
	for i, sink := range []spec.Sink{d.sink("", "append"), d.sink("", "snapshot"), d.sink("", "snapshot", "id")} {
		sink.Table = fmt.Sprint("t", i)
		checkHold(d.T, vfs.NewMem(), sink, func(*rig) string { return strings.Join(d.rows("SELECT * FROM "+sink.Table+" ORDER BY id"), " ") }, "a1 a2 a3 a4")
	}
	// Until the result is whole, its key need not be unique.
	r := mustStart(d.T, vfs.NewMem(), "state", d.sink("t", "snapshot", "p"))
	r.sink.Hold(true)
	r.epoch(0, "a1 a2")
	r.sink.Hold(false)
	r.epoch(0, "-a1")
	d.want("SELECT * FROM t", "a2")
}

func testKeys(d database) {
	long := strings.Repeat("é", 5000)
	r := mustStart(d.T, vfs.NewMem(), "state", d.sink("t", "snapshot", "p"))
	write := func(script string) {
		b := rowsOf(script)
		copy(b.Columns[0].Strings, []string{"a", "A", "a ", "", "", long + "x", long + "y"})
		b.Columns[0].SetNull(3)
		must(d, r.sink.Write(b))
	}
	write("k1 k2 k3 k4 k5 k6 k7")
	r.epoch(0, "")
	d.exec("ALTER TABLE t ADD note INT DEFAULT 0", "UPDATE t SET note = 9")
	write("-k1 -k2 -k3 -k4 -k5 -k6 -k7")
	write("k11 k12 k13 k14 k15 k16")
	r.epoch(0, "")
	d.want("SELECT RIGHT(p, 2), ':', id, note FROM t ORDER BY id", "a:119 A:129 a :139 NULL:149 :159 éx:169")
	d.want("SELECT id FROM t WHERE p = 'a'", "11")
}

func testKeyMustBeUnique(d database) {
	for _, scripts := range [][2]string{{"a1", "b2 b3"}, {"a1", "b2 b2"}, {"b1", "a2 b3"}, {"b1", "a2 b1"}, {"b1", "-b1 b2 b3"}} {
		r := mustStart(d.T, vfs.NewMem(), "state", d.sink("t", "snapshot", "p"), reset)
		r.epoch(0, scripts[0])
		d.fails(r, scripts[1], "not unique", `"p" = "b"`)
		d.want("SELECT * FROM t", scripts[0])
	}
	d.fails(mustStart(d.T, nil, "", d.sink("u", "snapshot", "p")), "a1 b2 b3", "not unique", `"p" = "b"`)
}

func testLargeEpochs(d database) {
	script := func(format string, from, to int) string {
		var text strings.Builder
		for id := from; id < to; id++ {
			fmt.Fprintf(&text, format, id)
		}
		return text.String()
	}
	fs, sink := vfs.NewMem(), d.sink("t", "snapshot", "id")
	r := mustStart(d.T, fs, "state", sink)
	r.sink.Hold(true)
	for from := 0; from < 70_000; from += 2000 {
		r.epoch(0, script("a%d ", from, from+2000))
	}
	r.sink.Hold(false)
	r.epoch(0, "")
	r.finish("")
	r = mustStart(d.T, fs, "state", sink)
	must(d, r.sink.Write(rowsOf(script("-a%d ", 0, 2000))))
	r.epoch(0, script("b%d ", 0, 1000))
	d.want("SELECT p, COUNT(*), ':', MIN(id) FROM t GROUP BY p ORDER BY p", "a68000:2000 b1000:0")

	r.epoch(0, "c-1")
	var stored int
	must(d, r.state.Store.Space("sink").Scan(nil, func(_, _ []byte) error { stored++; return nil }))
	if stored != 3 {
		d.Errorf("the state has %d keys, want the shape, the ledger and the last change", stored)
	}
}
