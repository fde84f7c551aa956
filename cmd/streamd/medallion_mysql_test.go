package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"streamd/internal/gen"
	"streamd/internal/mysqltest"
)

var medallionMarts = []string{"dm_fraude_detection", "dm_clients", "dm_transactions_par_region", "dm_cartes", "dm_mcc_categories"}

// loadTransactions moves the generated transactions from their file into a table.
func loadTransactions(j *mysqlJob, file string) {
	text, err := os.ReadFile(file)
	must(j.T, err)
	must(j.T, os.Remove(file))
	var rows []string
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		fields := strings.SplitN(strings.ReplaceAll(line, `"`, ""), ",", 12)
		rows = append(rows, strings.ReplaceAll("('"+strings.Join(fields, "','")+"')", "''", "NULL"))
	}
	j.exec(`CREATE TABLE transactions (id BIGINT PRIMARY KEY, date DATETIME, client_id INT, card_id INT, amount VARCHAR(20),
		use_chip VARCHAR(30), merchant_id INT, merchant_city VARCHAR(60), merchant_state VARCHAR(60), zip VARCHAR(10),
		mcc INT, errors VARCHAR(100))`, "INSERT INTO transactions VALUES "+strings.Join(rows, ","))
}

func TestMedallionFollowsMySQLThroughKills(t *testing.T) {
	j := newMySQLJob(t, mysqltest.Start(t))
	must(t, gen.CopyExample("medallion", j.dir))
	streamd(t, "gen", "medallion", filepath.Join(j.dir, "data"), "--rows", "2000", "--span", "5d")
	loadTransactions(j, filepath.Join(j.dir, "data", "transactions_data.csv"))
	run := []string{"run", j.dir, "--set", "mysql=" + j.server.URL("app"), "--set", "marts=" + j.server.URL("marts")}

	// The server works out what it can of the three marts that depend on its table.
	const amount = "CAST(replace(amount, '$', '') AS DECIMAL(12, 2))"
	level := func() bool {
		for mart, source := range map[string]string{
			"SELECT * FROM dm_transactions_par_region":                                         "SELECT merchant_state, sum(" + amount + ") FROM transactions GROUP BY 1",
			"SELECT merchant_city, sum(transaction_count) FROM dm_fraude_detection GROUP BY 1": "SELECT merchant_city, count(*) FROM transactions GROUP BY 1",
			"SELECT transaction_count FROM dm_mcc_categories":                                  "SELECT count(*) FROM transactions GROUP BY mcc",
		} {
			if got, err := selectLines(j.marts, mart); err != nil || !slices.Equal(got, j.lines(j.app, source)) {
				return false
			}
		}
		return true
	}
	const rounds, firstID = 3, 7475327
	change := func(n int) {
		j.exec(fmt.Sprintf(`INSERT INTO transactions VALUES (%d, '2010-02-01 10:00', 1, 1, '$-1%[1]d.50', 'Chip Transaction', 1, 'Nome', 'AK', '762.0', 5411, NULL)`, n+1),
			fmt.Sprintf("UPDATE transactions SET amount = '$999.99', mcc = 4511, merchant_city = 'Oslo', date = date + INTERVAL 1 DAY WHERE id = %d", firstID+5*n),
			fmt.Sprintf("DELETE FROM transactions WHERE id = %d", firstID+5*n+1))
	}
	for round := range rounds {
		daemon := start(t, "streamd", slices.Concat(run, []string{"--listen", "127.0.0.1:0"})...)
		eventually(t, daemon, level)
		change(2 * round)
		eventually(t, daemon, level)
		if change(2*round + 1); daemon.stop(os.Kill) > 0 {
			t.Fatalf("the run ended by itself:\n%s", daemon)
		}
	}
	// A row that comes and goes within one checkpoint leaves its whole story in bronze.
	j.exec("CREATE PROCEDURE story() BEGIN START TRANSACTION; INSERT INTO transactions (id, date, amount) VALUES (99, '2010-03-01', '$1'); "+
		"UPDATE transactions SET amount = '$2' WHERE id = 99; DELETE FROM transactions WHERE id = 99; COMMIT; END", "CALL story()")
	streamd(t, slices.Concat(run, []string{"--catch-up"})...)
	if !level() {
		t.Error("the marts differ from the server's own figures")
	}

	const changes = 2 * rounds
	for query, want := range map[string]string{
		"SELECT count(*) FILTER (WHERE _op = 'insert'), count(*) FILTER (WHERE _op = 'delete') FROM @bronze/transactions": fmt.Sprint(2002+2*changes, ",", 2+2*changes),
		"SELECT string_agg(_op || amount, ' ') FROM @bronze/transactions WHERE id = 99":                                   "insert$1 delete$1 insert$2 delete$2",
		"SELECT _op, amount, zip, month FROM @bronze/transactions WHERE id = 2":                                           "insert,$-12.50,762.0,2",
		"SELECT amount_usd, zip FROM @silver/transactions WHERE id = 2":                                                   "-12.50,00762",
		"SELECT count(*), sum(amount_usd) FROM @silver/transactions": strings.ReplaceAll(
			j.lines(j.app, "SELECT count(*), sum("+amount+") FROM transactions")[0], "|", ","),
	} {
		if got := outputRow(t, j.dir, query); got != want {
			t.Errorf("%s gives %s, want %s", query, got, want)
		}
	}

	results := func() map[string][]string {
		files := func(name string) []string {
			return slices.Sorted(strings.Lines(streamd(t, "sql", "--format", "csv", "FROM '"+filepath.Join(j.dir, "out", name)+"'")))
		}
		all := map[string][]string{"silver": files("silver/transactions")}
		for _, mart := range medallionMarts {
			all["the table "+mart], all["the files of "+mart] = j.lines(j.marts, "SELECT * FROM "+mart), files("gold/"+mart)
		}
		return all
	}
	live := results()
	streamd(t, slices.Concat(run, []string{"--once", "--reset"})...)
	for name, want := range results() {
		if len(want) < 2 || !slices.Equal(live[name], want) {
			t.Errorf("%s: the live run's %d rows are not the bounded run's %d", name, len(live[name]), len(want))
		}
	}
}
