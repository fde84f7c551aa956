package mysql

import (
	"context"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"streamd/engine"
	"streamd/internal/mysqltest"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// keyCases gives declarations of the columns a and b, and SQL for their values from a number N.
var keyCases = map[string]struct{ declared, a, b string }{
	"signed":    {"a INT PRIMARY KEY, b INT", "N - 100", "0"},
	"unsigned":  {"a BIGINT UNSIGNED PRIMARY KEY, b INT", "9223372036854775700 + CAST(N AS UNSIGNED)", "0"},
	"swedish":   {"a VARCHAR(9) CHARSET latin1 PRIMARY KEY, b INT", "concat(elt(1 + N % 7, 'å', 'Z', 'a', 'Ö', 'ü', '''', 'B'), N DIV 7, elt(1 + N % 2, '\\t', ''))", "0"},
	"czech":     {"a CHAR(9) COLLATE utf8mb4_czech_ci, b TINYINT, PRIMARY KEY (a, b)", "elt(1 + N % 7, 'ch', 'CH', 'd', 'h', 'č', 'i', '')", "N DIV 7"},
	"utf16":     {"a VARCHAR(9) CHARSET utf16 PRIMARY KEY, b INT", "concat(elt(1 + N % 3, 'é', 'F', 'a'), N)", "0"},
	"binary":    {"a BINARY(3), b VARBINARY(3), PRIMARY KEY (b, a)", "char(N % 5 * 63)", "elt(1 + N DIV 5 % 4, '', x'00', x'20', x'ff')"},
	"dates":     {"a DATE, b DATETIME(2), PRIMARY KEY (a, b)", "elt(1 + N % 3, '0000-00-00', '2024-01-00', '2024-01-02')", "'2024-01-01' + INTERVAL N / 4 SECOND"},
	"instants":  {"a TIMESTAMP(1), b DECIMAL(30,2), PRIMARY KEY (a, b)", "from_unixtime(N % 5 * 40000.5 + 1)", "(N - 100) / 4"},
	"labels":    {"a ENUM('z', 'a', 'm'), b YEAR, PRIMARY KEY (a, b)", "1 + N % 3", "1950 + N DIV 3"},
	"uuid":      {"a UUID PRIMARY KEY, b INT", "insert(insert(md5(N), 13, 1, '1'), 17, 1, '8')", "0"},
	"unique":    {"a INT NOT NULL, b INT NOT NULL, UNIQUE (a DESC, b DESC)", "N % 9", "N DIV 9"},
	"unicode":   {"a VARCHAR(9) COLLATE " + mysqltest.Either("utf8mb4_unicode_nopad_ci", "utf8mb4_0900_ai_ci") + " PRIMARY KEY, b INT", "concat(elt(1 + N % 7, 'ß', 'ss', 'É', 'e', '😀', 'Æ', '_'), N DIV 14, elt(1 + N % 2, ' ', ''))", "0"},
	"no_key":    {"a INT, b INT, UNIQUE (b)", "N % 9", "NULL"},
	"by_prefix": {"a TEXT, b INT, PRIMARY KEY (a(4))", "concat(N, 'tail')", "0"},
}

func TestSnapshotIsExactWhileRowsMoveAcrossItsCursor(t *testing.T) {
	t.Parallel()
	server, number := mysqltest.Start(t), regexp.MustCompile(`\bN\b`)
	for name, c := range keyCases {
		if name == "uuid" && mysqltest.IsMySQL() {
			continue
		}
		t.Run(name, func(t *testing.T) {
			r, random := newRig(t, server, "t"), rand.New(rand.NewPCG(1, uint64(len(name))))
			a := func(n string) string { return number.ReplaceAllString(c.a, n) }
			b := func(n string) string { return number.ReplaceAllString(c.b, n) }
			some := func() string { return strconv.Itoa(random.IntN(200)) }
			r.exec("SET sql_mode = ''", "CREATE TABLE t (v INT, "+c.declared+")",
				fmt.Sprintf("INSERT IGNORE INTO t SELECT n, %s, %s FROM (SELECT CAST(seq AS SIGNED) AS n FROM seq_0_to_199_step_3) AS numbers", a("n"), b("n")))
			r.chunkRows = 4
			r.must(r.start())
			rounds := 0
			for ; r.loading(); rounds++ {
				_, err := r.step()
				r.must(err)
				n, m := some(), some()
				r.exec("UPDATE t SET v = v + 1",
					fmt.Sprintf("REPLACE INTO t VALUES (%s, %s, %s)", n, a(n), b(n)),
					fmt.Sprintf("UPDATE IGNORE t SET a = %s, b = %s WHERE v %% 7 = %d LIMIT 1", a(m), b(m), random.IntN(7)),
					fmt.Sprintf("DELETE FROM t WHERE v %% 31 = %d LIMIT 1", random.IntN(31)))
				if rounds%5 == 2 {
					r.must(r.start())
				}
			}
			if chunked := name != "no_key" && name != "by_prefix"; chunked != (rounds > 3) {
				t.Errorf("the snapshot took %d rounds", rounds)
			}
			r.verify()
		})
	}
}

func TestSnapshotDoesWithoutAnIndexThatQueriesMayNotUse(t *testing.T) {
	t.Parallel()
	r := newRig(t, mysqltest.Start(t), "hidden", "later")
	hide := " ALTER INDEX u " + mysqltest.Either("IGNORED", "INVISIBLE")
	r.exec("CREATE TABLE hidden (f DOUBLE PRIMARY KEY, n INT NOT NULL, UNIQUE u (n)) SELECT seq AS f, 50 - seq AS n FROM seq_1_to_20",
		"CREATE TABLE later LIKE hidden", "INSERT INTO later SELECT * FROM hidden", "ALTER TABLE hidden"+hide)
	r.chunkRows = 4
	r.must(r.start())
	for len(r.held["later"]) == 0 {
		_, err := r.step()
		r.must(err)
	}
	r.exec("ALTER TABLE later"+hide, "UPDATE later SET n = -n WHERE n % 3 = 0")
	r.verify()
}

func TestLargeTableWithNoKeyIsSpreadOverRounds(t *testing.T) {
	t.Parallel()
	const rows = 12000
	r := newRig(t, mysqltest.Start(t), "other", "t")
	r.exec("CREATE TABLE other (id INT PRIMARY KEY)", "CREATE TABLE t (n INT, spare INT, filler TEXT)",
		fmt.Sprint("INSERT INTO t SELECT seq DIV 2, 0, repeat('x', 150) FROM seq_1_to_", rows))
	r.maxBytes, r.columns = morselBytes, map[string][]int{"t": {0, 2}}
	r.must(r.start())
	for round := 0; r.loading(); round++ {
		before := len(r.held["t"].lines())
		_, err := r.step()
		r.must(err)
		held := len(r.held["t"].lines())
		if held-before > rows/4 {
			t.Fatalf("round %d gave %d rows", round, held-before)
		}
		r.exec(fmt.Sprint("INSERT INTO other VALUES (", round, ")"), "UPDATE t SET n = n + 1 ORDER BY n DESC LIMIT 3", "DELETE FROM t LIMIT 1")
		// One restart comes while the blocks are stored, and one after each that is delivered.
		if round == 4 || held > 0 {
			r.must(r.start())
		}
	}
	if held := len(r.held["t"].lines()); held < rows-30 {
		t.Errorf("the load ended after %d rows", held)
	}
	r.verify()
	r.must(r.store.Space("t").Scan([]byte(blockPrefix), func(key, _ []byte) error { return fmt.Errorf("%q is left in the state", key) }))
}

func TestTablesAgreeAfterEveryRoundUnderLoad(t *testing.T) {
	t.Parallel()
	server := mysqltest.Start(t)
	for _, locking := range []bool{false, true} {
		t.Run(fmt.Sprint("locking_", locking), func(t *testing.T) {
			r := newRig(t, server, "a", "b")
			r.exec("CREATE TABLE a (id INT PRIMARY KEY, n INT) SELECT seq AS id, 0 AS n FROM seq_0_to_99", "CREATE TABLE b LIKE a", "INSERT INTO b SELECT * FROM a",
				"CREATE PROCEDURE transfer(x INT, y INT) BEGIN START TRANSACTION; UPDATE a SET n = n + 1 WHERE id = x; UPDATE b SET n = n - 1 WHERE id = y; COMMIT; END")
			r.chunkRows, r.alwaysLock, r.maxBytes = 7, locking, 64<<10
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			var writers errgroup.Group
			for seed := range uint64(2) {
				db, random := server.DB(r.account.Database), rand.New(rand.NewPCG(2, seed))
				writers.Go(func() (err error) {
					for n := 0; n < 3000 && ctx.Err() == nil && err == nil; n++ {
						_, err = db.Exec(fmt.Sprintf("CALL transfer(%d, %d)", random.IntN(100), random.IntN(100)))
					}
					return err
				})
			}
			for round := range 60 {
				if round%4 == 0 {
					r.must(r.start())
				}
				_, err := r.step()
				r.must(err)
				if rows, sum := r.total(); !r.loading() && (rows != 200 || sum != 0) {
					t.Fatalf("after round %d there are %d rows, and their sum is %d", round, rows, sum)
				}
			}
			stop()
			r.must(writers.Wait())
			r.verify()
		})
	}
}

// total counts the rows held, and sums their second columns.
func (r *rig) total() (rows, sum int) {
	for _, table := range r.held {
		for _, line := range table.lines() {
			n, err := strconv.Atoi(strings.Split(line, "|")[1])
			r.must(err)
			rows, sum = rows+1, sum+n
		}
	}
	return rows, sum
}

func TestBoundedRunReadsOneSnapshotWithOnlySelect(t *testing.T) {
	t.Parallel()
	r := newRig(t, mysqltest.Start(t, "--skip-log-bin"))
	r.exec("CREATE TABLE a (id INT PRIMARY KEY, pad TEXT) SELECT seq AS id, repeat('x', 500) AS pad FROM seq_1_to_3000", "ANALYZE TABLE a",
		"CREATE TABLE b SELECT 1 AS n", "CREATE VIEW v AS SELECT n + 1 AS m FROM b",
		"CREATE USER guest@'127.0.0.1' IDENTIFIED BY 'secret'", "GRANT SELECT ON "+r.account.Database+".* TO guest@'127.0.0.1'")
	r.account.User, r.account.Password = "guest", "secret"
	env := Env{Shared: &Shared{}}
	open := func(table string) engine.Source {
		source, err := Open(t.Context(), r.spec(table), env)
		r.must(err)
		t.Cleanup(func() { source.Close() })
		return source
	}
	a, v := open("a"), open("v")
	if rows := a.(*bounded).Statistics().Rows; rows < 1500 || rows > 6000 {
		t.Errorf("the estimate is %d rows", rows)
	}
	// A look that is given up, as for a LIMIT, must not disturb the next.
	_, err := a.Look(t.Context(), engine.Request{Columns: []int{1}, Workers: 1})
	r.must(err)
	if got := r.look(a, engine.Request{Workers: 1})[""]; got != 3000 {
		t.Errorf("with no columns there are %d rows", got)
	}
	r.exec("DELETE FROM a", "UPDATE b SET n = 5")
	within := plan.Range{Min: vector.Value{Type: vector.Integer, Int: 7}, Max: vector.Value{Type: vector.Integer, Int: 8}}
	r.held["a"] = r.look(a, engine.Request{Columns: []int{0}, Workers: 1, Ranges: []plan.Range{within}})
	r.held["v"] = r.look(v, engine.Request{Columns: []int{0}, Workers: 1})
	r.want("a", "7", "8")
	r.want("v", "2")

	_, err = Open(t.Context(), r.spec("absent"), env)
	r.wantError(err, `no table "absent"`, "GRANT SELECT")
	r.wantError(Check(t.Context(), r.spec("v"), nil), "VIEW", "log_bin", "GRANT REPLICATION SLAVE ON *.* TO `guest`@`127.0.0.1`")
}
