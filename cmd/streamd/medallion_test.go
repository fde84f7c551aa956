package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"streamd/internal/gen"
	"streamd/internal/testenv"
)

const loadingDay = "year(today()) AS year, month(today()) AS month, day(today()) AS day"

// medallionOutputs say what the example's outputs mean, in other words than its own SQL. They read
// the files as text: t, c, u, m and l.
var medallionOutputs = map[string]string{
	"bronze/transactions": "SELECT *, date[:4]::INT AS year, date[6:7]::INT AS month, date[9:10]::INT AS day FROM t",
	"bronze/cards":        "SELECT *, " + loadingDay + " FROM c",
	"bronze/users": "SELECT * REPLACE (latitude::DOUBLE AS latitude, longitude::DOUBLE AS longitude), " +
		loadingDay + " FROM u",
	"bronze/mcc_codes":    "SELECT *, " + loadingDay + " FROM m",
	"bronze/fraud_labels": "SELECT *, " + loadingDay + " FROM l",

	"silver/transactions": `SELECT id, date, client_id, card_id, usd(amount) AS amount_usd, use_chip, merchant_id,
		merchant_city, merchant_state, printf('%05d', zip::DOUBLE::INT) AS zip, mcc, errors FROM t`,
	"silver/cards": `SELECT id, client_id, card_brand, card_type, card_number, expires, cvv, has_chip ILIKE 'yes' AS has_chip,
		num_cards_issued, usd(credit_limit) AS credit_limit_usd, acct_open_date, year_pin_last_changed,
		card_on_dark_web ILIKE 'yes' AS card_on_dark_web FROM c`,
	"silver/users": `SELECT id, current_age, retirement_age, birth_year, birth_month, sex(gender) AS gender, address,
		latitude::DOUBLE AS latitude, longitude::DOUBLE AS longitude, usd(per_capita_income) AS per_capita_income_usd,
		usd(yearly_income) AS yearly_income_usd, usd(total_debt) AS total_debt_usd, credit_score, num_credit_cards FROM u`,
	"silver/mcc_codes":    "FROM m",
	"silver/fraud_labels": "SELECT id, label ILIKE 'yes' AS is_fraud FROM l",

	"gold/dm_fraude_detection": `SELECT merchant_city, (SELECT label ILIKE 'yes' FROM l WHERE l.id = t.id) AS is_fraud,
		count(*) AS transaction_count FROM t GROUP BY 1, 2`,
	"gold/dm_clients": `SELECT client_id AS user_id, sex(gender) AS gender, usd(credit_limit) AS credit_limit_usd, num_credit_cards
		FROM c, u WHERE client_id = u.id`,
	"gold/dm_transactions_par_region": "SELECT merchant_state, sum(usd(amount)) AS total_usd FROM t GROUP BY 1",
	"gold/dm_cartes":                  "SELECT card_brand, card_type, count(*) AS card_count FROM c GROUP BY 1, 2",
	"gold/dm_mcc_categories": `SELECT description, sum(n) AS transaction_count
		FROM (SELECT mcc, count(*) AS n FROM t GROUP BY 1) LEFT JOIN m USING (mcc) GROUP BY 1`,
}

// loadCards gives the statements that read the example's input into DuckDB.
func loadCards(input string) []string {
	statements := []string{
		"CREATE MACRO usd(text) AS text[2:]::DECIMAL(18, 2)",
		"CREATE MACRO sex(text) AS CASE lower(text) WHEN 'male' THEN 'M' WHEN 'female' THEN 'F' END",
		fmt.Sprintf(`CREATE TABLE m AS SELECT key AS mcc, value ->> '$' AS description
			FROM read_text('%s/mcc_codes.json'), json_each(content)`, input),
		fmt.Sprintf(`CREATE TABLE l AS SELECT unnest(ids) AS id, unnest(labels) AS label
			FROM (SELECT json_keys(content, '$.target') AS ids, content ->> '$.target.*' AS labels FROM read_text('%s/train_fraud_label*.json'))`, input),
	}
	for _, name := range []string{"transactions", "cards", "users"} {
		statements = append(statements, fmt.Sprintf("CREATE TABLE %s AS FROM read_csv('%s/%s_data.csv', all_varchar = true)", name[:1], input, name))
	}
	return statements
}

// checkMedallion compares the names and the text of every value in every output with DuckDB's.
func checkMedallion(t *testing.T, dir, input string) {
	checkOutputs(t, loadCards(input), medallionOutputs, func(name string) string {
		ours := fmt.Sprintf("FROM '%s/out/%s/**/*.parquet'", dir, name)
		if strings.HasPrefix(name, "bronze") {
			ours = "SELECT * EXCLUDE (year, month, day), year, month, day " + ours
		}
		return ours
	})
}

// checkOutputs runs statements in DuckDB, and then compares what each output means with what read finds in it.
func checkOutputs(t *testing.T, statements []string, meanings map[string]string, read func(name string) string) {
	loads, names := len(statements), slices.Sorted(maps.Keys(meanings))
	for _, name := range names {
		statements = append(statements, read(name), meanings[name])
	}
	answers := testenv.DuckDB(t, statements...)
	for i, answer := range answers {
		if answer.Error != "" {
			t.Fatalf("%s: %s", statements[i], answer.Error)
		}
	}
	for i, name := range names {
		ours, theirs := answers[loads+2*i], answers[loads+2*i+1]
		got, want := sortedLines(ours.Rows), sortedLines(theirs.Rows)
		if !slices.Equal(ours.Columns, theirs.Columns) || !slices.Equal(got, want) {
			t.Errorf("%s has %d rows of %v, from %q; want %d of %v, from %q",
				name, len(got), ours.Columns, got[:min(len(got), 2)], len(want), theirs.Columns, want[:min(len(want), 2)])
		}
	}
}

// outputRow runs a query in which each @NAME is an output, and gives its first row.
func outputRow(t *testing.T, dir, query string) string {
	t.Helper()
	query = regexp.MustCompile(`@([\w/]+)`).ReplaceAllString(query, "'"+filepath.ToSlash(dir)+"/out/$1'")
	return firstRow(streamd(t, "sql", "--format", "csv", query))
}

func TestMedallionOnThePublicData(t *testing.T) {
	dir, input := t.TempDir(), testenv.Shared(t, "data", "cards")
	must(t, gen.CopyExample("medallion", dir))
	streamd(t, "run", dir, "--once", "--set", "input="+input)
	for query, want := range map[string]string{
		"SELECT sum(total_usd) FROM @gold/dm_transactions_par_region":                                    "33822.46",
		"SELECT sum(credit_limit_usd) FROM @gold/dm_clients":                                             "88179698.00",
		"SELECT sum(card_count), count(*) FROM @gold/dm_cartes":                                          "6146,8",
		"SELECT card_count FROM @gold/dm_cartes WHERE card_brand = 'Mastercard' AND card_type = 'Debit'": "2191",
		"SELECT sum(transaction_count), count(is_fraud) FROM @gold/dm_fraude_detection":                  "1000,0",
		"SELECT amount, zip, year, month, day FROM @bronze/transactions WHERE id = 7475327":              "$-77.00,58523.0,2010,1,1",
		"SELECT amount_usd, zip FROM @silver/transactions WHERE id = 7475360":                            "2.40,06108",
	} {
		if got := outputRow(t, dir, query); got != want {
			t.Errorf("%s gives %s, want %s", query, got, want)
		}
	}
	checkMedallion(t, dir, input)
}

func TestMedallionOnGeneratedData(t *testing.T) {
	dir := t.TempDir()
	input := filepath.Join(dir, "data")
	must(t, gen.CopyExample("medallion", dir))
	streamd(t, "gen", "cards", input, "--rows", "20000", "--start", "2011-12-20", "--span", "80d")
	// The real files spell these in one way each, and others' files need not.
	for file, respell := range map[string]*strings.Replacer{
		"cards_data.csv":          strings.NewReplacer("YES,1", "yes,1", "NO,1", "No,1", "9,No", "9,NO"),
		"users_data.csv":          strings.NewReplacer("1,Female", "1,female", "1,Male", "1,MALE"),
		"train_fraud_labels.json": strings.NewReplacer(`1": "No"`, `1": "no"`, `1": "Yes"`, `1": "YES"`),
	} {
		text, err := os.ReadFile(filepath.Join(input, file))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(input, file), []byte(respell.Replace(string(text))), 0o666))
	}

	analysis := streamd(t, "explain", dir, "--analyze")
	if strings.Contains(analysis, "buffer") || !regexp.MustCompile(`each source: (\w+ 1, ){4}\w+ 1\n`).MatchString(analysis) {
		t.Errorf("want one pass over each source, and no rows in a buffer:\n%s", analysis)
	}

	streamd(t, "run", dir, "--once")
	for query, want := range map[string]string{
		"SELECT count(*), count(DISTINCT (year * 12 + month) * 31 + day) FROM @bronze/transactions":                        "20000,80",
		"SELECT count(*) BETWEEN 13000 AND 13700, count(*) = count(DISTINCT id) FROM @silver/fraud_labels":                 "true,true",
		"SELECT typeof(amount_usd), typeof(mcc), typeof(date), typeof(id) FROM @silver/transactions LIMIT 1":               `"DECIMAL(12,2)",INTEGER,TIMESTAMP,BIGINT`,
		"SELECT count(*) FROM @silver/transactions t JOIN @silver/cards c ON c.id = card_id AND c.client_id = t.client_id": "20000",
		// The labels follow a pattern, but not always.
		`SELECT avg(is_fraud::INT) FILTER (WHERE zip IS NULL) > 4 * avg(is_fraud::INT) FILTER (WHERE zip IS NOT NULL),
			bool_or(is_fraud AND zip IS NOT NULL) FROM @silver/transactions JOIN @silver/fraud_labels USING (id)`: "true,true",
	} {
		if got := outputRow(t, dir, query); got != want {
			t.Errorf("%s gives %s, want %s", query, got, want)
		}
	}
	t.Run("bounded", func(t *testing.T) { checkMedallion(t, dir, input) })
	streamd(t, "run", dir, "--catch-up")
	t.Run("live", func(t *testing.T) { checkMedallion(t, dir, input) })
}

func TestMedallionFollowsReplacedAndUntidyFiles(t *testing.T) {
	dir := t.TempDir()
	must(t, gen.CopyExample("medallion", dir))
	streamd(t, "gen", "cards", filepath.Join(dir, "data"), "--rows", "100", "--span", "1d")
	streamd(t, "run", dir, "--catch-up")
	cards := filepath.Join(dir, "data", "cards_data.csv")
	text, err := os.ReadFile(cards)
	must(t, err)
	header, _, _ := strings.Cut(string(text), "\n")
	must(t, os.WriteFile(cards, []byte(header+`
1,1,Visa,Debit,4,12/2022,623,YES,2,"$1,234.50",09/2002,2008,No
2,1,Visa,Debit,5,12/2022,623,perhaps,2,n/a,09/2002,2008,No
`), 0o666))
	must(t, os.WriteFile(filepath.Join(dir, "data", "train_fraud_labels.json"), []byte(`{"target": {"7475327": "Yes"}}`), 0o666))
	for _, run := range []struct{ mode, loaded string }{{"--catch-up", "6148"}, {"--once --reset", "2"}} {
		streamd(t, append([]string{"run", dir}, strings.Fields(run.mode)...)...)
		wantRows(t, dir, map[string]string{
			"SELECT count(*) FROM @bronze/cards":                                            run.loaded,
			"SELECT count(*), count(has_chip) FROM @silver/cards":                           "2,1",
			"SELECT sum(card_count) FROM @gold/dm_cartes":                                   "2",
			"SELECT sum(credit_limit_usd) FROM @gold/dm_clients":                            "1234.50",
			"SELECT sum(transaction_count), count(is_fraud) FROM @gold/dm_fraude_detection": "100,1",
		})
	}
	report := streamd(t, "sql", "--format", "csv", "-p", dir, "SELECT query, rows_hit FROM quality_report WHERE rows_hit > 0")
	if got := firstRow(report); got != "silver_cards,1" {
		t.Errorf("the report has %s, want one row of silver_cards", got)
	}
}
