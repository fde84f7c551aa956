package pipeline

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"streamd/checkpoints"
	"streamd/internal/erasure"
	"streamd/internal/mysqltest"
)

const smallPipeline = `sources:
  people: {path: in/people, columns: {p: integer, id: varchar, name: varchar, city: varchar}, subject: id, personal: [name]}
queries:
  names: SELECT name, city FROM people
  counts: SELECT id, count(*) AS n FROM people GROUP BY id
sinks:
  people: {path: out/people, format: csv, partition_by: [name]}
  names: {path: out/names, format: json}
  counts: {path: out/counts, format: json}
`

func newSmallShop(t *testing.T) *shop {
	s := newShop(t, smallPipeline)
	s.drop(0, true)
	s.drop(1, true)
	s.run(CatchUp)
	return s
}

func (s *shop) contents() map[string]string {
	files := map[string]string{}
	s.walk("", func(name string, data []byte) { files[name] = string(data) })
	return files
}

func TestErasureDryRunChangesNothing(t *testing.T) {
	s := newSmallShop(t)
	const export, usersOwn = "query_results/query_20240310_023000_000001_0a1b2c3dfeabd76b17a791d4.csv", "query_results/query_1.csv"
	s.write(export, marker)
	s.write(usersOwn, "mine")
	before := s.contents()
	dry := s.forget(erasure.Request{DryRun: true})
	if !maps.Equal(s.contents(), before) {
		t.Error("a dry run changed a file")
	}
	var text strings.Builder
	done := s.forget(erasure.Request{})
	s.must(done.Print(&text))
	for _, part := range done.Parts {
		if foreseen := dry.Part(part.Name); foreseen.Tally != part.Tally {
			t.Errorf("the dry run gave %+v, and the erasure %+v", foreseen, part)
		}
	}
	if _, kept := s.contents()[usersOwn]; !kept {
		t.Errorf("%s is no export, and has gone", usersOwn)
	}
	if _, kept := s.contents()[export]; kept || marked(text.String()) {
		t.Errorf("the export is kept (%v), or the receipt names the person:\n%s", kept, &text)
	}
}

func TestErasureRefusals(t *testing.T) {
	s := newSmallShop(t)
	folder, err := checkpoints.Open(vfs.Default, s.path("state"), false)
	s.must(err)
	if _, err := s.tryForget(erasure.Request{}); !strings.Contains(fmt.Sprint(err), "stop it first") {
		t.Errorf("beside a run: %v", err)
	}
	s.must(folder.Close())
	s.forget(erasure.Request{})
	s.must(os.Remove(s.path("key")))
	if err := s.load().Run(t.Context(), s.options(CatchUp)); !strings.Contains(fmt.Sprint(err), "key of the list of erased people is missing") {
		t.Errorf("without the key: %v", err)
	}
}

func TestErasureWithoutTheInput(t *testing.T) {
	s := newSmallShop(t)
	var log bytes.Buffer
	options := s.options(Follow)
	options.Logger = slog.New(slog.NewTextHandler(&log, nil))
	if s.must(s.load().Check(t.Context(), options)); !strings.Contains(log.String(), "sink=names columns=name") {
		t.Errorf("check does not warn of the names:\n%s", &log)
	}
	s.must(os.Remove(s.path("in/people/0.csv")))
	receipt, err := s.tryForget(erasure.Request{})
	s.must(err)
	if unreached := receipt.Unreached(); len(unreached) != 1 || !strings.HasPrefix(unreached[0], "sink names") {
		t.Errorf("not reached: %q", unreached)
	}
	if found := s.traces(); len(found) != 1 || !strings.HasPrefix(found[0], "out") || !strings.Contains(found[0], "names") {
		t.Errorf("the marker is in %q", found)
	}
}

// The files are copied before each step that publishes or removes something, as a kill would leave them.
func TestErasureAfterACrash(t *testing.T) {
	s, request := newSmallShop(t), erasure.Request{Hashed: true}
	var mu sync.Mutex
	var crashes []map[string]string
	s.fs = errorfs.Wrap(unsynced{vfs.Default}, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if slices.Contains([]errorfs.OpKind{errorfs.OpRename, errorfs.OpRemove, errorfs.OpRemoveAll}, op.Kind) && !strings.Contains(op.Path, "streamd.db/") {
			mu.Lock()
			defer mu.Unlock()
			if files := s.contents(); len(crashes) == 0 || !maps.Equal(files, crashes[len(crashes)-1]) {
				crashes = append(crashes, files)
			}
		}
		return nil
	}))
	s.forget(request)
	if s.fs = nil; len(crashes) < 8 {
		t.Fatalf("only %d steps", len(crashes))
	}
	outputs := []string{"out/people", "out/names", "out/counts", "state/people_rejected"}
	want := map[string][]string{}
	for _, output := range outputs {
		want[output] = s.rows(output)
	}
	for step, files := range crashes {
		s.must(errors.Join(os.RemoveAll(s.path("out")), os.RemoveAll(s.path("state"))))
		for name, data := range files {
			if (strings.HasPrefix(name, "out") || strings.HasPrefix(name, "state")) && data != "" || strings.Contains(name, "marker.") || strings.HasSuffix(name, ".log") {
				s.write(name, data)
			}
		}
		if step%2 == 1 {
			s.run(CatchUp)
		}
		s.forget(request)
		s.expectNoTrace(fmt.Sprint("after a crash at step ", step))
		for _, output := range outputs {
			s.expect(fmt.Sprint("step ", step, ", ", output), s.rows(output), want[output])
		}
	}
}

func TestErasureWithMySQL(t *testing.T) {
	server := mysqltest.Start(t)
	for database, hashed := range map[string]bool{"deleting": false, "hashing": true} {
		s := newShop(t, fmt.Sprintf(`sources:
  users: {type: mysql, url: %[1]q, subject: id, personal: [name]}
  people: {path: in/people, columns: {p: integer, id: varchar, name: varchar}, subject: id, personal: [name]}
queries:
  names: SELECT upper(name) AS name, count(*) AS n FROM users GROUP BY 1
  total: SELECT count(*) AS n FROM users LEFT JOIN (SELECT DISTINCT id FROM people) USING (id)
sinks:
  names: {type: mysql, url: %[1]q}
  total: {type: mysql, url: %[1]q}
  people: {type: mysql, url: %[1]q}
  users: {path: out/users, mode: changelog}
`, server.URL(database)))
		db := server.DB(database)
		exec := func(statement string) {
			_, err := db.Exec(statement)
			s.must(err)
		}
		expect := func(when string, users int) {
			var total, names, people int
			var text string
			s.must(db.QueryRow(`SELECT (SELECT n FROM total), (SELECT sum(n) FROM names), (SELECT count(*) FROM people WHERE id IN ('id-zq', 'b')),
				concat((SELECT group_concat(name) FROM names), (SELECT group_concat(id, name) FROM people))`).Scan(&total, &names, &people, &text))
			if s.expectNoTrace(when); total != users || names != users || people != 2 || marked(text) {
				t.Errorf("%s, %s: %d and %d users, want %d; %d other people; %s", database, when, total, names, users, people, text)
			}
		}
		exec("CREATE TABLE users (id VARCHAR(20) PRIMARY KEY, name VARCHAR(40))")
		exec("INSERT INTO users VALUES ('id-zqmark', 'zqmark'), ('b', 'Bob'), ('id-zq', 'Ann')")
		s.drop(0, true)
		s.run(CatchUp)
		exec("UPDATE users SET name = 'unread zqmark' WHERE id = 'id-zqmark'")
		s.forget(erasure.Request{Hashed: hashed})
		expect("after the erasure", map[bool]int{false: 2, true: 3}[hashed])
		exec("UPDATE users SET name = 'later zqmark' WHERE id = 'id-zqmark'")
		exec("DELETE FROM users WHERE id = 'id-zqmark'")
		s.drop(2, true)
		s.run(CatchUp)
		expect("after later changes", 2)
	}
}
