package sinks

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/powercut"
	"streamd/internal/spec"
)

func (d database) refuses(fs vfs.FS, stateDir string, sink spec.Sink, want string, options ...option) {
	d.Helper()
	r, err := start(d.T, fs, stateDir, sink, options...)
	if wantError(d.T, err, want); err == nil {
		must(d, r.close())
	}
}

func testTableOwners(d database) {
	other := func(env *Env) { env.Pipeline = "other" }
	fs, sink := vfs.NewMem(), d.sink("t", "snapshot")
	mustStart(d.T, nil, "", sink).finish("a1")
	d.refuses(nil, "", sink, `bounded run of pipeline "test"`, other)
	must(d, mustStart(d.T, fs, "state", sink).close())
	mustStart(d.T, fs, "state", sink).finish("b2")
	d.refuses(nil, "", sink, `belongs to sink "result" of the live pipeline "test"`)
	d.refuses(fs, "second", sink, "other state")
	d.refuses(fs, "state", d.sink("t", "snapshot", "p"), "has changed since the last checkpoint")

	d.exec("CREATE TABLE mine AS SELECT 7 AS n", "CREATE TABLE copy LIKE t", "CREATE VIEW seen AS SELECT 1")
	for _, table := range []string{"mine", "copy", "seen"} {
		d.refuses(nil, "", d.sink(table, ""), "not created by streamd", reset)
		d.refuses(fs, "second", d.sink(table, ""), "not created by streamd", reset)
	}
	d.want("SELECT * FROM mine, t", "7b2")

	first := mustStart(d.T, fs, "state", sink)
	second := mustStart(d.T, fs, "second", sink, reset, other)
	second.epoch(0, "c3")
	d.fails(first, "d4", `live pipeline "other"`)
	second.state.Store.Space("sink").DeletePrefix(nil)
	second.finish("")
	d.refuses(fs, "second", sink, "whose state has been dropped", other)
	d.want("SELECT * FROM t", "c3")
}

func testTampering(d database) {
	backUp := []string{
		"DROP TABLE IF EXISTS saved, epochs", "CREATE TABLE saved LIKE t", "CREATE TABLE epochs AS SELECT * FROM _streamd_epochs",
		"INSERT INTO saved (p, id, _streamd_id, _streamd_epoch) SELECT p, id, _streamd_id, _streamd_epoch FROM t",
	}
	const restore = "DROP TABLE t; RENAME TABLE saved TO t"
	for _, c := range []struct{ mode, statements, want string }{
		{"snapshot", "DROP TABLE t", "has been dropped"},
		{"snapshot", "TRUNCATE t", "not as streamd left it"},
		{"snapshot", restore, "not as streamd left it"},
		{"append", restore, "not as streamd left it"},
		{"append", restore + "; REPLACE INTO _streamd_epochs SELECT * FROM epochs", "the database was restored"},
		{"append", "DROP TABLE _streamd_epochs", "has lost its row"},
	} {
		fs, sink := vfs.NewMem(), d.sink("t", c.mode)
		r := mustStart(d.T, fs, "state", sink, reset)
		r.epoch(0, "z1")
		d.exec(backUp...)
		r.epoch(0, "a2")
		d.exec(strings.Split(c.statements, "; ")...)
		d.fails(r, "a3", c.want, "--reset")
		d.refuses(fs, "state", sink, c.want)
	}

	fs, sink := vfs.NewCrashableMem(), d.sink("u", "snapshot", "p")
	mustStart(d.T, fs, "state", sink).finish("a1 b2")
	old, r := powercut.Copy(fs), mustStart(d.T, fs, "state", sink)
	r.epoch(0, "c3")
	d.refuses(old, "state", sink, "ahead of the state")
	d.exec("DELETE FROM u WHERE p = 'a'")
	d.fails(r, "-a1 a4", "not as streamd left it")

	// A consumer may take rows away from a table that is only added to.
	r = mustStart(d.T, vfs.NewMem(), "state", d.sink("v", "append"))
	r.epoch(0, "a1")
	d.exec("DELETE FROM v")
	r.epoch(0, "a2")
	d.want("SELECT * FROM v", "a2")
}

func testBoundedSwap(d database) {
	sink := d.sink("t", "")
	mustStart(d.T, nil, "", sink).finish("a1 a1")
	r := mustStart(d.T, nil, "", sink)
	r.epoch(0, strings.Repeat("b2 ", 2000))
	d.refuses(nil, "", sink, "being written by another run")
	must(d, r.sink.Prepare(d.Context(), true))
	d.want("SELECT * FROM t", "a1 a1")
	must(d, r.close())
	d.want("SHOW TABLES", "t")
	d.want("SELECT * FROM t", "a1 a1")

	r = mustStart(d.T, nil, "", sink)
	d.server.Restart(true)
	d.fails(r, "c3", `sink "result"`)
	d.want("SHOW TABLES", "t")
	mustStart(d.T, nil, "", sink).finish("")
	d.want("SHOW TABLES", "t")
	d.want("SELECT COUNT(*) FROM t", "0")
}

// relay passes connections on to the server. Once armed, it cuts the client off at its next COMMIT,
// and passes that on when the armed function returns.
type relay struct {
	armed atomic.Pointer[func()]
	sent  atomic.Int64
}

func (d database) relay(sink *spec.Sink) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(d, err)
	r, target := new(relay), sink.Server.Address
	sink.Server.Address, sink.Server.TLS = listener.Addr().String(), "off"
	var group sync.WaitGroup
	d.Cleanup(func() { listener.Close(); group.Wait() })
	group.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if server, err := net.Dial("tcp", target); err == nil {
				group.Go(func() { _, _ = io.Copy(client, server); client.Close() })
				group.Go(func() { r.pass(client, server) })
			}
		}
	})
	return r
}

func (r *relay) pass(client, server net.Conn) {
	defer server.Close()
	buffer := make([]byte, 1<<16)
	for n, err := client.Read(buffer); err == nil; n, err = client.Read(buffer) {
		r.sent.Add(1)
		if bytes.HasSuffix(buffer[:n], []byte("COMMIT")) {
			if wait := r.armed.Swap(nil); wait != nil {
				client.Close()
				(*wait)()
			}
		}
		if _, err := server.Write(buffer[:n]); err != nil {
			return
		}
	}
}

func testLostCommits(d database) {
	sink := d.sink("t", "append")
	relay := d.relay(&sink)
	r := mustStart(d.T, vfs.NewMem(), "state", sink)
	replyLost := func() {}
	relay.armed.Store(&replyLost)
	r.epoch(0, "a1")

	// The old connection commits only when the new one is already trying the same epoch.
	zombie := func() {
		for waiting := 0; waiting == 0; time.Sleep(time.Millisecond) {
			if d.db.QueryRow("SELECT COUNT(*) FROM information_schema.processlist WHERE info LIKE 'SELECT epoch%'").Scan(&waiting) != nil {
				return
			}
		}
	}
	relay.armed.Store(&zombie)
	r.epoch(0, "a2")
	r.epoch(0, "a3")
	d.want("SELECT * FROM t", "a1 a2 a3")

	sent, commits := relay.sent.Load(), r.state.Store.Commits()
	if r.epoch(0, ""); relay.armed.Load() != nil || relay.sent.Load() != sent || r.state.Store.Commits() != commits {
		d.Error("no COMMIT was cut off, or an epoch with no changes did I/O")
	}
}

func testReadersSeeWholeEpochs(d database) {
	r := mustStart(d.T, vfs.NewMem(), "state", d.sink("t", "snapshot", "p"))
	r.epoch(0, "a100 b0")
	var ended atomic.Bool
	var reader sync.WaitGroup
	reader.Go(func() {
		for !ended.Load() {
			var total int
			if err := d.db.QueryRow("SELECT SUM(id) FROM t").Scan(&total); err != nil || total != 100 {
				d.Errorf("a reader saw the total %d: %v", total, err)
				return
			}
		}
	})
	defer func() { ended.Store(true); reader.Wait() }()
	for i := range 100 {
		r.epoch(0, fmt.Sprintf("-a%d a%d -%c%d %c%d", 100-i, 99-i, 'b'+i%2, i, 'c'-i%2, i+1))
	}
}

func testServerAway(d database) {
	fs, sink := vfs.NewMem(), d.sink("t", "append")
	r := mustStart(d.T, fs, "state", sink, patience(100*time.Millisecond))
	r.epoch(0, "a1")
	patient := mustStart(d.T, fs, "second", d.sink("u", "append"))
	d.server.Stop()
	d.fails(r, "a2", "out of reach", "nothing is lost")

	must(d, patient.sink.Write(rowsOf("b1")))
	done := make(chan error)
	go func() { done <- patient.commit(false) }()
	await(d.T, "a log line", func() bool { return strings.Contains(patient.log.String(), "waiting for the sink's server") })
	d.server.Resume()
	must(d, <-done)
	mustStart(d.T, fs, "state", sink)
	d.want("SELECT * FROM t UNION ALL SELECT * FROM u", "a1 a2 b1")
	if strings.Contains(patient.log.String(), sink.Server.Password) {
		d.Error("the password was logged")
	}
}
