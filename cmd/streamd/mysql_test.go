package main

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"streamd/internal/mysqltest"
)

func newShop(t *testing.T) *mysqlJob {
	t.Parallel()
	j := newMySQLJob(t, mysqltest.Start(t))
	j.exec(
		"CREATE TABLE customers (id INT PRIMARY KEY, city VARCHAR(20))",
		"CREATE TABLE orders (id INT PRIMARY KEY, note TEXT, customer_id INT, amount DECIMAL(8,2))",
		"INSERT INTO customers VALUES (1, 'Oslo'), (2, 'Lima'), (3, 'Pune')",
		"INSERT INTO orders VALUES (1, 'a', 1, 10), (2, 'b', 1, 2.5), (3, 'c', 2, 7)",
	)
	j.tables = []string{"customers", "orders"}
	j.report("sum(amount)")
	return j
}

func (j *mysqlJob) report(figure string) {
	j.results = map[string]result{"cities": {
		key: "city", sql: "SELECT city, " + figure + " AS figure FROM orders JOIN customers ON customer_id = customers.id GROUP BY city",
	}}
	j.define()
}

// readAsGuest makes the sources sign in as a user who may only select.
func (j *mysqlJob) readAsGuest() {
	j.exec("CREATE USER guest@'127.0.0.1' IDENTIFIED BY 'guest-secret'", "GRANT SELECT ON app.* TO guest@'127.0.0.1'")
	j.sourceURL = "mysql://guest:guest-secret@" + j.server.Spec("app").Address + "/app"
	j.define()
}

func (j *mysqlJob) catchUp(flags ...string) {
	j.Helper()
	j.command(succeeded, "run", append(flags, "--catch-up")...)
	j.checkTables()
}

func (j *mysqlJob) wantCities(want ...string) {
	j.Helper()
	if got := j.lines(j.marts, "SELECT * FROM cities"); !slices.Equal(got, want) {
		j.Fatalf("the sink holds %q, want %q", got, want)
	}
}

func (j *mysqlJob) wantWords(output string, words ...string) {
	j.Helper()
	for _, word := range words {
		if !strings.Contains(output, word) {
			j.Fatalf("%q is not in:\n%s", word, output)
		}
	}
}

func TestMySQLJobGoesOnWhenUnusedColumnsChange(t *testing.T) {
	j := newShop(t)
	daemon := j.daemon()
	j.awaitTables(daemon)
	j.exec("ALTER TABLE orders ADD COLUMN weight INT FIRST", "INSERT INTO orders VALUES (99, 4, 'd', 3, 1.25)")
	j.awaitTables(daemon)
	if daemon.stop(os.Kill) != -1 {
		t.Fatalf("the daemon ended by itself:\n%s", daemon)
	}
	// The next run meets rows of three shapes, of which the server knows only the last.
	j.exec(
		"UPDATE orders SET amount = 20 WHERE id = 1",
		"ALTER TABLE orders ADD COLUMN tax DECIMAL(8,2) DEFAULT 5 AFTER customer_id", "DELETE FROM orders WHERE id = 2",
		"ALTER TABLE orders DROP COLUMN note", "UPDATE orders SET customer_id = 3 WHERE id = 3",
	)
	j.catchUp()
	j.wantCities("Oslo|20.00", "Pune|8.25")
}

func TestMySQLJobStopsAtADroppedColumn(t *testing.T) {
	j := newShop(t)
	daemon := j.daemon()
	j.awaitTables(daemon)
	j.exec("INSERT INTO orders VALUES (4, 'd', 3, 1)", "ALTER TABLE orders DROP COLUMN amount", "INSERT INTO orders VALUES (5, 'e', 3)")
	daemon.await(t, "--reset")
	if _ = daemon.Wait(); daemon.ProcessState.ExitCode() != failed {
		t.Fatalf("exit status %d:\n%s", daemon.ProcessState.ExitCode(), daemon)
	}
	for _, output := range []string{daemon.String(), j.command(failed, "run", "--catch-up")} {
		j.wantWords(output, "orders", `"amount"`, "dropped", "--reset")
		j.wantCities("Lima|7.00", "Oslo|12.50", "Pune|1.00")
	}
	j.report("count(*)")
	j.catchUp("--reset")
	j.wantCities("Lima|1", "Oslo|2", "Pune|2")
	j.checkParquet()
}

// purgeBinlog leaves only a new file. The server keeps an old one until its transactions are on disk.
func (j *mysqlJob) purgeBinlog() {
	j.exec("FLUSH BINARY LOGS")
	newest, _, _ := strings.Cut(j.lines(j.app, "SHOW MASTER STATUS")[0], "|")
	for deadline := time.Now().Add(time.Minute); len(j.lines(j.app, "SHOW BINARY LOGS")) > 1; time.Sleep(20 * time.Millisecond) {
		if j.exec("FLUSH ENGINE LOGS", "PURGE BINARY LOGS TO '"+newest+"'"); time.Now().After(deadline) {
			j.Fatal("the server keeps its old binlog")
		}
	}
}

func TestMySQLJobStopsAtAPurgedBinlog(t *testing.T) {
	j := newShop(t)
	j.catchUp()
	j.exec("DELETE FROM orders WHERE id = 1")
	j.purgeBinlog()
	j.exec("INSERT INTO orders VALUES (4, 'd', 3, 1)")
	for _, flags := range [][]string{{"--catch-up"}, {"--listen", "off"}} {
		j.wantWords(j.command(failed, "run", flags...), "binlog", "purged", "--reset")
		j.wantCities("Lima|7.00", "Oslo|12.50")
	}
	j.catchUp("--reset")
	j.wantCities("Lima|7.00", "Oslo|2.50", "Pune|1.00")
	j.checkParquet()
}

func TestMySQLCheckGivesStatementsThatMend(t *testing.T) {
	j := newShop(t)
	j.readAsGuest()
	j.exec("SET GLOBAL binlog_row_image = MINIMAL")
	output := j.command(failed, "check")
	if j.wantWords(output, "REPLICATION SLAVE", "binlog_row_image"); strings.Contains(output, "guest-secret") {
		t.Errorf("the password is in:\n%s", output)
	}
	j.exec(regexp.MustCompile(`(GRANT|SET GLOBAL) [^;\n]+`).FindAllString(output, -1)...)
	j.wantWords(j.command(succeeded, "check"), "it can run live")
	if tables := j.lines(j.marts, "SHOW TABLES"); len(tables) > 0 {
		t.Errorf("check made the tables %q", tables)
	}
	j.catchUp()
}

func TestMySQLServerThatCannotBeFollowedCostsNoOutput(t *testing.T) {
	j := newShop(t)
	refused := func(flags ...string) {
		j.exec("SET GLOBAL binlog_format = MIXED")
		j.wantWords(j.command(failed, "run", append(flags, "--catch-up")...), "binlog_format")
		j.checkTables()
		j.exec("SET GLOBAL binlog_format = ROW")
	}
	j.command(succeeded, "run", "--once")
	refused()
	j.catchUp()
	refused("--reset")
	j.catchUp()
}

func TestMySQLBoundedRunSwapsTheTableWithOnlySelect(t *testing.T) {
	j := newShop(t)
	j.readAsGuest()
	j.command(succeeded, "check", "--once")
	j.command(succeeded, "run", "--once")
	j.wantCities("Lima|7.00", "Oslo|12.50")
	tables := j.lines(j.marts, "SHOW TABLES")

	j.exec("UPDATE orders SET customer_id = 3 WHERE id = 3")
	j.report("sum(CAST(note AS INTEGER))")
	j.command(failed, "run", "--once")
	j.wantCities("Lima|7.00", "Oslo|12.50")

	j.report("max(amount)")
	j.command(succeeded, "run", "--once")
	j.wantCities("Oslo|10.00", "Pune|7.00")
	if now := j.lines(j.marts, "SHOW TABLES"); !slices.Equal(now, tables) {
		t.Errorf("the tables were %q and are %q", tables, now)
	}
	if _, err := os.Stat(filepath.Join(j.dir, ".streamd")); err == nil {
		t.Error("a bounded run kept state")
	}
	j.checkParquet()
}

// The sink's commits come back to the source through the binlog, and must not set off more of them.
func TestMySQLDaemonRestsBesideItsOwnSink(t *testing.T) {
	j := newShop(t)
	daemon := j.daemon()
	j.awaitTables(daemon)
	j.exec("INSERT INTO orders VALUES (4, 'd', 3, 1)")
	j.awaitTables(daemon)
	checkpoints, position := j.checkpoints(daemon), j.lines(j.app, "SHOW MASTER STATUS")
	time.Sleep(2 * time.Second)
	// The change's own checkpoint may be yet to be counted, and one more may store the position past it.
	if now := j.checkpoints(daemon); checkpoints == 0 || now > checkpoints+2 {
		t.Errorf("the checkpoints went from %v to %v", checkpoints, now)
	}
	if now := j.lines(j.app, "SHOW MASTER STATUS"); !slices.Equal(now, position) {
		t.Errorf("the binlog went from %q to %q", position, now)
	}
	if status := daemon.stop(syscall.SIGTERM); status != succeeded {
		t.Errorf("exit status %d:\n%s", status, daemon)
	}
}

func TestMySQLDaemonWaitsForItsServer(t *testing.T) {
	const waiting = "waiting for a server"
	j := newShop(t)
	// With no state the source needs the server first, and with state the sink does.
	for round, flags := range [][]string{nil, nil, {"--reset"}} {
		j.server.Stop()
		j.wantWords(j.command(failed, "run", "--catch-up"), "check that the server is running")
		args := append([]string{"run", j.dir, "--listen", "off"}, flags...)
		stopped := start(t, "streamd", args...)
		if stopped.await(t, waiting); stopped.stop(syscall.SIGTERM) != succeeded {
			t.Fatalf("a waiting daemon did not stop cleanly:\n%s", stopped)
		}
		daemon := start(t, "streamd", args...)
		daemon.await(t, waiting)
		j.server.Resume()
		j.exec(fmt.Sprintf("INSERT INTO orders VALUES (%d, 'd', 3, 1)", 10+round))
		j.awaitTables(daemon)
		daemon.stop(syscall.SIGTERM)
	}

	j.sourceURL = "mysql://nobody:wrong-secret@" + j.server.Spec("app").Address + "/app"
	j.define()
	for _, flags := range [][]string{{"--listen", "off"}, {"--listen", "off", "--reset"}} {
		output := j.command(failed, "run", flags...)
		if j.wantWords(output, "Access denied"); strings.Contains(output, "wrong-secret") || strings.Contains(output, "SELECT") {
			t.Errorf("the error shows the password, or blames the query:\n%s", output)
		}
	}
}

// A reset that is done must not be repeated when the run resumes, or the rows would be read again.
func TestMySQLDaemonOutlastsItsSinksServer(t *testing.T) {
	t.Parallel()
	j := newMySQLJob(t, mysqltest.Start(t))
	write := func(name, text string) { must(t, os.WriteFile(filepath.Join(j.dir, name), []byte(text), 0o666)) }
	write("pipeline.yaml", fmt.Sprintf("name: job\nsources: {n: {path: '*.csv'}}\nsinks: {n: {type: mysql, url: %q}}\n", j.server.URL("marts")))
	write("a.csv", "n\n1\n")
	daemon := start(t, "streamd", "run", j.dir, "--listen", "127.0.0.1:0", "--reset")
	awaitRows := func(want ...string) {
		eventually(t, daemon, func() bool {
			got, _ := selectLines(j.marts, "SELECT * FROM n")
			return slices.Equal(got, want)
		})
	}
	awaitRows("1")
	must(t, os.Remove(filepath.Join(j.dir, "a.csv")))
	j.server.Stop()
	write("b.csv", "n\n2\n")
	// The signs must last over several tries.
	for tries := 1; tries <= 4; tries++ {
		eventually(t, daemon, func() bool { return strings.Count(daemon.String(), "waiting for a server") >= tries })
		if j.metric(daemon, "waiting") != 1 || j.metric(daemon, "storage_up") != 0 || isReady(t, daemon) {
			t.Fatalf("the wait does not show after %d tries:\n%s", tries, daemon)
		}
	}
	j.server.Resume()
	awaitRows("1", "2")
	eventually(t, daemon, func() bool {
		return j.metric(daemon, "waiting") == 0 && j.metric(daemon, "storage_up") == 1 && isReady(t, daemon)
	})
}

func isReady(t *testing.T, daemon *process) bool {
	status, _ := get(t, daemon.await(t, `url=(http://\S+)/metrics`)+"/readyz")
	return status == http.StatusOK
}
