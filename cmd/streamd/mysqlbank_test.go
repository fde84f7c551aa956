package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"streamd/internal/mysqlconn"
)

// The bank's money lies in accounts and in holds, and every transaction keeps its sum. Every account
// has a branch, but a hold may outlive its account.
const (
	bankAccounts, accountIDs = 2000, 3 * bankAccounts
	bankBranches, branchIDs  = 40, 3 * bankBranches
	bankHolds                = 100
	moneyInBank              = "2000100.00"
)

var bankSchema = []string{
	"CREATE TABLE branches (id INT PRIMARY KEY, region VARCHAR(20))",
	"CREATE TABLE accounts (id BIGINT PRIMARY KEY, branch_id INT NOT NULL, kind ENUM('giro', 'loan', 'savings'), balance DECIMAL(12,2), KEY (branch_id))",
	"CREATE TABLE holds (account_id BIGINT, amount DECIMAL(12,2))",
	"CREATE TABLE entries (day DATE, seq INT UNSIGNED, account_id BIGINT, amount DECIMAL(12,2), PRIMARY KEY (day, seq))",
	fmt.Sprintf("INSERT INTO branches SELECT 3 * seq, concat('r', seq %% 5) FROM seq_1_to_%d", bankBranches),
	fmt.Sprintf("INSERT INTO accounts SELECT 3 * seq, 3 + 3 * (seq %% %d), 1 + seq %% 3, 1000 FROM seq_1_to_%d", bankBranches-5, bankAccounts),
	fmt.Sprintf("INSERT INTO holds SELECT 30 * (seq %% 40), 1 FROM seq_1_to_%d", bankHolds),
	"INSERT INTO entries SELECT DATE '2024-01-01' + INTERVAL seq % 9 DAY, 4000000000 + seq, 3 * seq, seq FROM seq_1_to_500",
}

var bankResults = map[string]result{
	"total": {sql: `SELECT sum(amount) AS money, sum(amount * place) AS fingerprint FROM (
		SELECT balance AS amount, a.id + b.id AS place FROM accounts a JOIN branches b ON a.branch_id = b.id
		UNION ALL SELECT amount, 0 FROM holds) AS everything`},
	"places": {key: "place", sql: `SELECT place, sum(amount) AS money FROM (
		SELECT balance AS amount, b.id AS place FROM accounts a JOIN branches b ON a.branch_id = b.id
		UNION ALL SELECT amount, -1 FROM holds) AS everything GROUP BY place`},
	"regions": {key: "region, kind", sql: `SELECT region, kind, count(*) AS n, count(DISTINCT b.id) AS branches,
		sum(balance) AS money, min(balance) AS lowest, max(balance) AS highest
		FROM branches b LEFT JOIN accounts a ON a.branch_id = b.id GROUP BY region, kind`},
	"activity": {key: "day, region", sql: `SELECT day, region, count(*) AS n, count(DISTINCT a.id) AS accounts, sum(amount) AS moved, max(seq) AS latest
		FROM entries e LEFT JOIN accounts a ON e.account_id = a.id LEFT JOIN branches b ON a.branch_id = b.id GROUP BY day, region`},
	"richest": {key: "id", sql: `SELECT a.id, region, balance FROM accounts a JOIN branches b ON a.branch_id = b.id
		ORDER BY balance DESC, a.id LIMIT 10`},
	"poorest": {key: "branch_id, place", sql: `SELECT * FROM (
		SELECT branch_id, id, balance, row_number() OVER (PARTITION BY branch_id ORDER BY balance, id) AS place FROM accounts) AS ranked
		WHERE place <= 3`},
	"kinds":   {sql: `SELECT DISTINCT region, kind FROM accounts a JOIN branches b ON a.branch_id = b.id WHERE balance > 1200`},
	"orphans": {sql: `SELECT account_id, amount FROM holds h WHERE NOT EXISTS (SELECT 1 FROM accounts a WHERE a.id = h.account_id)`},
}

// teller makes random transactions. After its first error in one, it does nothing more in it.
type teller struct {
	*rand.Rand
	tx  *sql.Tx
	err error
}

// serve works until ctx is done, and waits out the server's restarts.
func (t *teller) serve(ctx context.Context, db *sql.DB) error {
	const mostTransactions, pause = 100_000, 5 * time.Millisecond
	for n := 0; n < mostTransactions && ctx.Err() == nil; n++ {
		if err := t.transact(db); err != nil && !errors.Is(err, sql.ErrNoRows) && !mysqlconn.Transient(err) {
			return err
		}
		time.Sleep(pause)
	}
	return nil
}

func (t *teller) transact(db *sql.DB) error {
	if t.tx, t.err = db.Begin(); t.err != nil {
		return t.err
	}
	steps := []func(){t.transfer, t.transfer, t.transfer, t.hold, t.release, t.open, t.close, t.move, t.reorganize, t.tidy, t.regret}
	for range 1 + t.IntN(5) {
		steps[t.IntN(len(steps))]()
	}
	if t.err == nil && t.IntN(10) > 0 {
		return t.tx.Commit()
	}
	t.credit(t.account(), "1")
	return errors.Join(t.err, t.tx.Rollback())
}

func (t *teller) exec(format string, args ...any) (changed bool) {
	if t.err != nil {
		return false
	}
	var outcome sql.Result
	if outcome, t.err = t.tx.Exec(fmt.Sprintf(format, args...)); t.err != nil {
		return false
	}
	rows, err := outcome.RowsAffected()
	t.err = err
	return rows > 0
}

// lock gives one value of the first row that a query finds.
func (t *teller) lock(format string, args ...any) (value string) {
	if t.err == nil {
		t.err = t.tx.QueryRow(fmt.Sprintf(format, args...) + " LIMIT 1 FOR UPDATE").Scan(&value)
	}
	return value
}

func (t *teller) account() string {
	return t.lock("SELECT id FROM accounts WHERE id >= %d ORDER BY id", t.IntN(accountIDs))
}

func (t *teller) branch() string {
	return t.lock("SELECT id FROM branches WHERE id >= %d ORDER BY id", t.IntN(branchIDs))
}

func (t *teller) credit(account, amount string) {
	t.exec("UPDATE accounts SET balance = balance + %s WHERE id = %s", amount, account)
}

func (t *teller) transfer() {
	from, amount := t.account(), fmt.Sprintf("%d.%02d", t.IntN(500), t.IntN(100))
	t.credit(from, "-"+amount)
	t.exec("REPLACE INTO entries VALUES ('2024-01-0%d', 4000000000 + %d, %s, %s)", 1+t.IntN(9), t.IntN(500), from, amount)
	t.credit(t.account(), amount)
}

// hold adds two equal rows to the table that has no key.
func (t *teller) hold() {
	account, amount := t.account(), 1+t.IntN(3)
	t.exec("INSERT INTO holds VALUES (%[1]s, %[2]d), (%[1]s, %[2]d)", account, amount)
	t.credit(account, fmt.Sprint(-2*amount))
}

func (t *teller) release() {
	if amount := fmt.Sprint(1 + t.IntN(3)); t.exec("DELETE FROM holds WHERE account_id >= %d AND amount = %s LIMIT 1", t.IntN(accountIDs), amount) {
		t.credit(t.account(), amount)
	}
}

func (t *teller) open() {
	t.exec("INSERT IGNORE INTO accounts VALUES (%d, %s, %d, 0)", t.IntN(accountIDs), t.branch(), 1+t.IntN(3))
}

func (t *teller) close() {
	account := t.account()
	balance := t.lock("SELECT balance FROM accounts WHERE id = %s", account)
	t.exec("DELETE FROM accounts WHERE id = %s", account)
	t.credit(t.account(), balance)
}

// move carries an account across the snapshot's chunks, or to another group.
func (t *teller) move() {
	t.exec("UPDATE IGNORE accounts SET id = %d WHERE id = %s", t.IntN(accountIDs), t.account())
	t.exec("UPDATE accounts SET branch_id = %s, kind = nullif(%d, 0) WHERE id = %s", t.branch(), t.IntN(4), t.account())
}

func (t *teller) reorganize() {
	branch, id := t.branch(), t.IntN(branchIDs)
	switch t.IntN(4) {
	case 0:
		if t.exec("UPDATE IGNORE branches SET id = %d WHERE id = %s", id, branch) {
			t.exec("UPDATE accounts SET branch_id = %d WHERE branch_id = %s", id, branch)
		}
	case 1:
		if t.exec("INSERT IGNORE INTO branches VALUES (%d, 'new')", id) {
			t.exec("DELETE FROM branches WHERE id = %s", branch)
			t.exec("UPDATE accounts SET branch_id = %s WHERE branch_id = %s", t.branch(), branch)
		}
	default:
		t.exec("UPDATE branches SET region = nullif('r%d', 'r0') WHERE id = %s", t.IntN(7), branch)
	}
}

func (t *teller) tidy() {
	t.exec("DELETE FROM entries WHERE day = '2024-01-0%d' AND seq >= 4000000000 + %d ORDER BY seq LIMIT 2", 1+t.IntN(9), t.IntN(500))
	t.exec("UPDATE IGNORE entries SET day = '2024-01-0%d' WHERE day = '2024-01-0%d' ORDER BY seq LIMIT 2", 1+t.IntN(9), 1+t.IntN(9))
}

// regret makes money, and takes that step back.
func (t *teller) regret() {
	t.exec("SAVEPOINT honest")
	t.credit(t.account(), "1000000")
	t.exec("ROLLBACK TO honest")
}
