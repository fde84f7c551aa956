package main

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"streamd/internal/mysqlconn"
	"streamd/internal/mysqltest"
)

// auditor reads the bank's sinks again and again, and counts the states that it sees.
type auditor struct{ states atomic.Int64 }

func (a *auditor) watch(ctx context.Context, marts *sql.DB) error {
	const noSuchTable = 1146
	queries := []string{"SELECT money, fingerprint FROM total", "SELECT sum(money), sum(money * place) FROM places HAVING count(*) > 0"}
	last := make([]string, len(queries))
	for n := 0; ctx.Err() == nil; n++ {
		time.Sleep(2 * time.Millisecond)
		i := n % len(queries)
		lines, err := selectLines(marts, queries[i])
		switch absent := mysqlconn.Code(err) == noSuchTable || err == nil && len(lines) == 0; {
		case mysqlconn.Transient(err), absent && last[i] == "":
		case err != nil:
			return err
		case len(lines) != 1 || !strings.HasPrefix(lines[0], moneyInBank+"|"):
			return fmt.Errorf("%s gave %q after %d states, and the bank has %s", queries[i], lines, a.states.Load(), moneyInBank)
		case lines[0] != last[i]:
			if last[i] = lines[0]; i == 0 {
				a.states.Add(1)
			}
		}
	}
	return nil
}

// background runs tasks until stop is called, the test ends, or five minutes have passed.
func background(t *testing.T, tasks ...func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	var running sync.WaitGroup
	for _, task := range tasks {
		running.Go(func() {
			if err := task(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// crashes is the bank's pipeline, and what is done to it.
type crashes struct {
	*mysqlJob
	auditor
	random *rand.Rand
}

func (c *crashes) awaitStates(daemon *process, more int64) {
	c.Helper()
	goal := c.states.Load() + more
	eventually(c.T, daemon, func() bool { return c.Failed() || c.states.Load() >= goal })
}

func (c *crashes) killSoon(daemon *process) {
	c.Helper()
	time.Sleep(time.Duration(c.random.IntN(40_000)) * time.Microsecond)
	if daemon.stop(os.Kill) != -1 || c.Failed() {
		c.Fatalf("exit status %d; the log is:\n%s", daemon.ProcessState.ExitCode(), daemon)
	}
}

// killInSnapshot kills daemons that have begun to read, and restarts the server under one of them.
func (c *crashes) killInSnapshot(kills int) {
	hits := 0
	for kill := range kills {
		daemon := c.daemon()
		daemon.await(c.T, "following")
		eventually(c.T, daemon, func() bool { return c.metric(daemon, "source_rows_total") > 0 })
		if kill == 1 {
			c.server.Restart(true)
		}
		if c.killSoon(daemon); len(c.lines(c.marts, "SELECT * FROM total")) == 0 {
			hits++
		}
	}
	if c.Logf("%d kills hit the snapshot", hits); hits == 0 {
		c.Error("the snapshot was over too soon")
	}
}

// killInBinlog kills most daemons at work and the rest as they start. Some must first outlive the server.
func (c *crashes) killInBinlog(kills, restarts int) {
	for kill := range kills {
		daemon := c.daemon()
		if every := kills / restarts; kill%every == 0 {
			c.awaitStates(daemon, 3)
			c.server.Restart(kill/every%2 == 0)
			c.awaitStates(daemon, 5)
		} else if kill%every > 1 {
			c.awaitStates(daemon, 5+c.random.Int64N(10))
		}
		c.killSoon(daemon)
	}
}

func TestMySQLResultsSurviveCrashes(t *testing.T) {
	const seed = 4
	c := &crashes{mysqlJob: newMySQLJob(t, mysqltest.Start(t)), random: rand.New(rand.NewPCG(seed, 0))}
	c.exec(bankSchema...)
	c.tables, c.results, c.chunkRows = []string{"accounts", "branches", "entries", "holds"}, bankResults, 20
	c.define()

	load := func(number uint64) func(context.Context) error {
		return func(ctx context.Context) error {
			return (&teller{Rand: rand.New(rand.NewPCG(seed, number))}).serve(ctx, c.app)
		}
	}
	stopLoad := background(t, load(1), load(2))
	stopAudit := background(t, func(ctx context.Context) error { return c.watch(ctx, c.marts) })
	c.killInSnapshot(10)
	c.killInBinlog(20, 4)

	daemon := c.daemon()
	c.awaitStates(daemon, 3)
	stopLoad()
	c.awaitTables(daemon)
	if status := daemon.stop(syscall.SIGTERM); status != succeeded {
		t.Errorf("exit status %d:\n%s", status, daemon)
	}
	stopAudit()
	if t.Logf("the reader saw %d states", c.states.Load()); c.states.Load() < 90 {
		t.Error("that is too few")
	}
	c.checkTables()
	c.checkParquet()
}
