package mysql

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"streamd/internal/mysqltest"
	"streamd/sources/internal/mysql/wire"
)

// newOrders has loaded a table of which the pipeline uses all but the column "spare".
func newOrders(t *testing.T, server *mysqltest.Server) *rig {
	r := newRig(t, server, "t")
	r.exec("CREATE TABLE t (id INT PRIMARY KEY, state ENUM('new', 'paid'), note VARCHAR(9), spare TEXT)", "INSERT INTO t VALUES (1, 'new', 'é', 's')")
	r.columns = map[string][]int{"t": {0, 1, 2}}
	r.must(r.catchUp())
	return r
}

func TestAlterationsAreFollowed(t *testing.T) {
	t.Parallel()
	r := newOrders(t, mysqltest.Start(t))
	want := []string{"1|new|é"}
	statements := []string{
		"ALTER TABLE t ADD a INT FIRST",
		"/* why */ alter " + mysqltest.Either("online", "") + " table `t` add column `b,``c` decimal(5,2) default 1.5 comment 'first, after id' after id, add index (note), add d date",
		"ALTER TABLE " + r.account.Database + ".t ADD (e INT, f ENUM('x)', 'y'), KEY (e)), DROP d, ADD g INT AFTER e",
		mysqltest.Either("ALTER TABLE t ADD COLUMN IF NOT EXISTS a INT, DROP COLUMN IF EXISTS nothing, ADD IF NOT EXISTS h POINT AFTER a",
			"ALTER TABLE t ADD h POINT SRID 4326 AFTER a, ADD INDEX ((e + 1)), ADD j JSON INVISIBLE DEFAULT (JSON_ARRAY(1, 2))"),
		"ALTER TABLE t MODIFY note VARCHAR(300) FIRST, CHANGE a first BIGINT AFTER spare -- AFTER id",
		"ALTER TABLE t MODIFY state ENUM('new', 'paid', 'sent') NOT NULL DEFAULT 'new'",
		mysqltest.Either("ALTER TABLE t RENAME COLUMN e TO g, RENAME COLUMN g TO e", "ALTER TABLE t RENAME COLUMN g TO k, ALTER j SET VISIBLE") + ", ALTER f SET DEFAULT 'y'",
		mysqltest.Either("SET STATEMENT lock_wait_timeout = 5 FOR ", "") + "ALTER TABLE t /*!50100 DROP spare, */ /*!999999 DROP note, */ ADD spare INT FIRST",
		"ALTER TABLE t ENGINE = InnoDB, CONVERT TO CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
		"ALTER TABLE t " + mysqltest.Either("", "DROP INDEX note, ") + "MODIFY note TEXT, ADD CONSTRAINT positive CHECK (id > 0), DROP PRIMARY KEY",
		"SET sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES'" + mysqltest.Either(", binlog_alter_two_phase = ON", ""), `ALTER TABLE "t" ADD "i" INT AFTER "id", ALGORITHM = COPY`,
		"CREATE TABLE u LIKE t", "ALTER TABLE u DROP note", "TRUNCATE u", "RENAME TABLE u TO w", "DROP TABLE w", "OPTIMIZE TABLE t",
	}
	for i, statement := range statements {
		state := map[bool]string{false: "paid", true: "sent"}[i > 5]
		r.exec(statement, fmt.Sprintf("INSERT INTO t (id, state, note) VALUES (%d, '%s', 'n')", 10+i, state), "UPDATE t SET id = id + 100 WHERE id = 1", "UPDATE t SET id = 1 WHERE id = 101")
		if want = append(want, fmt.Sprintf("%d|%s|n", 10+i, state)); i == 2 {
			r.must(r.catchUp())
			// From here on the server names the columns of its rows, and they must be the ones expected.
			r.exec("SET GLOBAL binlog_row_metadata = FULL")
		}
	}
	r.must(r.catchUp())
	slices.Sort(want)
	r.want("t", want...)

	r.columns = nil
	r.wantError(r.catchUp(), `"spare"`, "dropped", "--reset")
}

func TestWhatCannotBeFollowedStopsTheRunAfterEarlierTransactions(t *testing.T) {
	t.Parallel()
	server := mysqltest.Start(t)
	for name, c := range map[string]struct{ statements, cause string }{
		"drop_column":   {"ALTER TABLE t DROP note", `"note", which the pipeline uses, was dropped`},
		"drop_and_add":  {"ALTER TABLE t DROP note, ADD note VARCHAR(9) AFTER state", "was dropped"},
		"rename_column": {"ALTER TABLE t CHANGE note remark VARCHAR(9)", "was renamed"},
		"unsigned":      {"ALTER TABLE t MODIFY id INT UNSIGNED", "another type"},
		"labels":        {"ALTER TABLE t MODIFY state ENUM('paid', 'new')", "another type"},
		"charset":       {"ALTER TABLE t CONVERT TO CHARSET latin1", "another type"},
		"not_null":      {"SET sql_mode = ''; ALTER TABLE t MODIFY note VARCHAR(9) NOT NULL", "another type"},
		"truncate":      {"TRUNCATE t", "was truncated"},
		"drop_table":    {"DROP TABLE IF EXISTS other, t", "was dropped"},
		"drop_database": {"DROP DATABASE @", "was dropped"},
		"swap":          {"CREATE TABLE u LIKE t; RENAME TABLE t TO old, u TO t", "was renamed"},
		"replace":       {"CREATE OR REPLACE TABLE t SELECT 1 AS id", "replaced"},
		"ignore":        {"ALTER IGNORE TABLE t ADD UNIQUE (note)", "without logging"},
		"partition":     {"ALTER TABLE t PARTITION BY HASH (id) PARTITIONS 2; ALTER TABLE t TRUNCATE PARTITION p0", "without logging"},
		"unlogged":      {"SET sql_log_bin = 0; ALTER TABLE t ADD x VARCHAR(9) AFTER state; SET sql_log_bin = 1; DELETE FROM t", "binlog turned off"},
		"unlogged_type": {"SET sql_log_bin = 0; ALTER TABLE t MODIFY id BIGINT; SET sql_log_bin = 1; DELETE FROM t", "another type in the binlog"},
		"minimal":       {"SET binlog_row_image = MINIMAL; DELETE FROM t", "binlog_row_image = FULL"},
		"noblob":        {"SET binlog_row_image = NOBLOB; UPDATE t SET note = 'x'", "binlog_row_image = FULL"},
		"statement":     {"BEGIN; INSERT INTO t (id) VALUES (3); COMMIT; SET binlog_format = STATEMENT; DELETE FROM t", "binlog_format = ROW"},
		"xa":            {"XA START 'x'; DELETE FROM t; XA END 'x'; XA PREPARE 'x'; XA ROLLBACK 'x'", "XA"},
	} {
		if mysqltest.IsMySQL() && (name == "replace" || name == "ignore") {
			continue // MySQL has no such statements.
		}
		t.Run(name, func(t *testing.T) {
			r := newOrders(t, server)
			r.exec("INSERT INTO t VALUES (2, 'paid', NULL, '')")
			r.exec(strings.Split(strings.ReplaceAll(c.statements, "@", r.account.Database), "; ")...)
			want := []string{"1|new|é", "2|paid|NULL"}
			if name == "statement" {
				want = append(want, "3|NULL|NULL")
			}
			for range 2 {
				r.wantError(r.catchUp(), `source "t"`, c.cause, "--reset")
				r.want("t", want...)
			}
		})
	}
}

func TestTransactionsArriveWhole(t *testing.T) {
	t.Parallel()
	r := newOrders(t, mysqltest.Start(t, "--max-allowed-packet=64M"))
	// With a table that cannot roll back in the transaction, the server logs what was undone.
	r.exec("CREATE TABLE plain (n INT) ENGINE = MyISAM", "BEGIN", "INSERT INTO t (id) VALUES (2)", "SAVEPOINT `One`", "INSERT INTO t (id) VALUES (3)",
		"SAVEPOINT two", "INSERT INTO plain VALUES (1)", "DELETE FROM t", "ROLLBACK TO one", "INSERT INTO t (id) VALUES (4)", "COMMIT",
		"BEGIN", "DELETE FROM t", "INSERT INTO plain VALUES (2)", "CREATE TEMPORARY TABLE scratch (n INT)", "ROLLBACK",
		"XA START 'a'", "INSERT INTO t (id) VALUES (5)", "XA END 'a'", "XA COMMIT 'a' ONE PHASE",
		"CREATE TABLE other (n INT)", "XA START 'b'", "INSERT INTO other VALUES (1)", "XA END 'b'", "XA PREPARE 'b'", "XA COMMIT 'b'")
	r.verify()
	r.want("t", "1|new|é", "2|NULL|NULL", "4|NULL|NULL", "5|NULL|NULL")

	r.exec("ALTER TABLE t MODIFY spare LONGTEXT", "BEGIN", "INSERT INTO t SELECT seq, 1, 'n', repeat('x', 100) FROM seq_10_to_5009",
		"INSERT INTO t VALUES (6, 2, 'big', repeat('x', 17000000))", "COMMIT", "DELETE FROM t WHERE id = 1")
	r.maxBytes = 50_000
	r.must(r.start())
	_, err := r.step()
	r.must(err)
	if rows := len(r.held["t"].lines()); rows != 5005 {
		t.Errorf("after the round of the large transaction there are %d rows", rows)
	}
	r.verify()

	r.exec("UPDATE t SET spare = 'unused' WHERE id > 6")
	clear(r.held) // Any retraction now fails.
	r.must(r.catchUp())
	r.want("t")
}

// await runs rounds, whenever the source asks for one, until a condition holds.
func (r *rig) await(wake <-chan struct{}, done func() bool) {
	r.Helper()
	for !done() {
		read, err := r.step()
		if r.must(err); read || done() {
			continue
		}
		select {
		case <-wake:
		case <-time.After(25 * time.Second):
			r.Fatalf("the source did not ask for a round; its log is:\n%s", &r.log)
		}
	}
}

func (r *rig) follow() <-chan struct{} {
	wake := make(chan struct{}, 1)
	r.wake = func() {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
	r.must(r.start())
	r.wake = nil
	return wake
}

// rotate begins a new binlog file, and gives its name.
func (r *rig) rotate() (file string) {
	r.exec("FLUSH BINARY LOGS")
	return r.firstValue("SHOW MASTER STATUS")
}

// firstValue gives the first column of a query's first row.
func (r *rig) firstValue(query string) string {
	conn, err := wire.Dial(r.Context(), r.account)
	r.must(err)
	defer conn.Close()
	rows, err := conn.Strings(mysqltest.Translate(query))
	r.must(err)
	return rows[0][0]
}

// purgeTo waits, since the server keeps a file until its transactions are on disk.
func (r *rig) purgeTo(file string) {
	for ; r.firstValue("SHOW BINARY LOGS") != file; time.Sleep(10 * time.Millisecond) {
		r.exec("FLUSH NO_WRITE_TO_BINLOG ENGINE LOGS", "PURGE BINARY LOGS TO '"+file+"'")
	}
}

func TestFollowingOutlastsTheServerAndItsOldFiles(t *testing.T) {
	t.Parallel()
	r := newOrders(t, mysqltest.Start(t))
	wake := r.follow()
	for i, kill := range []bool{true, false} {
		r.server.Restart(kill)
		r.exec(fmt.Sprintf("INSERT INTO t (id) VALUES (%d)", 2+i))
		r.await(wake, func() bool { return len(r.held["t"].lines()) == 2+i })
	}
	if !strings.Contains(r.log.String(), "trying again") {
		t.Errorf("the log is:\n%s", &r.log)
	}

	// The table is quiet, and its position must still leave the file that is to go.
	r.exec("CREATE TABLE other SELECT 1 AS n")
	file := r.rotate()
	r.await(wake, func() bool { return r.sources[0].(*live).progress.Place.Position.File == file })
	r.stop()
	r.purgeTo(file)
	r.exec("DELETE FROM t WHERE id = 2")
	r.verify()

	r.stop()
	r.exec("DELETE FROM t")
	r.purgeTo(r.rotate())
	r.wantError(r.catchUp(), "purged", "--reset")
}

func TestAnotherServerIsResumedByGTID(t *testing.T) {
	if t.Parallel(); mysqltest.IsMySQL() {
		t.Skip("TestMySQLReplicaIsResumedByGTID takes its place")
	}
	old, successor := mysqltest.Start(t), mysqltest.Start(t, "--server-id=2", "--log-bin=successor")
	r, replica := newOrders(t, old), newRig(t, successor)
	both := func(statements ...string) {
		r.exec(statements...)
		replica.exec(statements...)
	}
	// The successor logs the same transactions under the same GTIDs, as a replica would.
	replica.exec("CREATE TABLE t (id INT PRIMARY KEY, state ENUM('new', 'paid'), note VARCHAR(9), spare TEXT)", "INSERT INTO t VALUES (1, 'new', 'é', 's')", "SET server_id = 1")
	both("SET gtid_seq_no = 100", "INSERT INTO t (id) VALUES (2)", "SET gtid_domain_id = 7", "INSERT INTO t (id) VALUES (3)")
	r.verify()
	both("INSERT INTO t (id) VALUES (4)")
	replica.exec("SET server_id = 2, gtid_domain_id = 0", "DELETE FROM t WHERE id = 2")
	r.account.Address = replica.account.Address
	r.verify()
	r.want("t", "1|new|é", "3|NULL|NULL", "4|NULL|NULL")

	replica.exec("SET GLOBAL server_id = 3", "SET server_id = 3", "DELETE FROM t WHERE id = 3")
	r.verify()

	// A new file of the same name is told by its time, which counts in seconds.
	r.stop()
	replica.exec("DO sleep(1)", "RESET MASTER", "INSERT INTO t (id) SELECT seq FROM seq_10_to_999")
	r.wantError(r.catchUp(), "has been reset", "--reset")
}

func TestCheckWarnsOfCascadesAndRefusesMyISAM(t *testing.T) {
	t.Parallel()
	r := newRig(t, mysqltest.Start(t), "child")
	r.exec("CREATE TABLE parent (id INT PRIMARY KEY)", "CREATE TABLE plain (n INT) ENGINE = MyISAM",
		"CREATE TABLE child (p INT, CONSTRAINT owner FOREIGN KEY (p) REFERENCES parent (id) ON DELETE CASCADE)")
	if r.verify(); !strings.Contains(r.log.String(), "cascades") || !strings.Contains(r.log.String(), "owner") {
		t.Errorf("the log is:\n%s", &r.log)
	}
	r.exec("SET GLOBAL binlog_format = MIXED")
	r.wantError(Check(t.Context(), r.spec("plain"), nil), "ENGINE = InnoDB", "SET GLOBAL binlog_format = 'ROW'")
	r.account.Password = "wrong-secret"
	if err := r.catchUp(); strings.Contains(fmt.Sprint(err), "wrong-secret") || !strings.Contains(fmt.Sprint(err), "`password:`") {
		t.Errorf("the error is: %v", err)
	}
}

func TestSnapshotAndBinlogOverTLS(t *testing.T) {
	t.Parallel()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	certificate, _ := x509.CreateCertificate(nil, template, template, public, private)
	key, _ := x509.MarshalPKCS8PrivateKey(private)
	file := filepath.Join(t.TempDir(), "server.pem")
	content := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	if err := os.WriteFile(file, content, 0o600); err != nil {
		t.Fatal(err)
	}
	r := newOrders(t, mysqltest.Start(t, "--ssl-cert="+file, "--ssl-key="+file, "--require-secure-transport"))
	r.account.TLS, r.account.CAFile = "verify", file
	r.exec("UPDATE t SET state = 'paid'")
	r.verify()
	r.account.CAFile = ""
	r.wantError(r.catchUp(), "tls_ca")
	r.account.TLS = "off"
	r.wantError(r.catchUp(), "TLS")
}
