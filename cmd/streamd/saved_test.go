package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"streamd/internal/testenv"
)

// DuckDB is told how each file is written, and streamd is told nothing.
func TestPublicFilesNeedNoOption(t *testing.T) {
	money := func(columns ...string) string {
		for i, name := range columns {
			columns[i] = fmt.Sprintf("replace(%s, '$', '')::DECIMAL(18,2) AS %[1]s", name)
		}
		return "* REPLACE (" + strings.Join(columns, ", ") + ")"
	}
	for name, c := range map[string]struct{ columns, options string }{
		"bikes/Customers.csv": {`CustomerKey, trim(COLUMNS('Prefix|Name')), strptime(trim(BirthDate::TEXT), '%d/%m/%Y')::DATE AS BirthDate, trim(COLUMNS('Marital|Gender|Email')),
			AnnualIncome, TotalChildren, trim(COLUMNS('Education|Occupation')), trim(HomeOwner)::BOOLEAN AS HomeOwner`, ", types = {BirthDate: 'TEXT'}"},
		"bikes/bikes.csv":                          {"*", ""},
		"bikes/bikeshops.csv":                      {"*", ", decimal_separator = ','"},
		"bikes/orders.csv":                         {"*", ", dateformat = '%m/%d/%Y'"},
		"cards/cards_data.csv":                     {money("credit_limit"), ""},
		"cards/users_data.csv":                     {money("per_capita_income", "yearly_income", "total_debt"), ""},
		"cards/transactions_data.csv":              {money("amount"), ""},
		"cards/User0_credit_card_transactions.csv": {money("Amount"), ", types = {Time: 'TEXT'}"},
	} {
		path, out := testenv.Shared(t, "data", name), filepath.Join(t.TempDir(), "out.parquet")
		streamd(t, "sql", "-o", out, fmt.Sprintf("FROM '%s'", path))
		answers := testenv.DuckDB(t, fmt.Sprintf("FROM '%s'", out), fmt.Sprintf("SELECT %s FROM read_csv('%s'%s)", c.columns, path, c.options))
		if ours, known := answers[0], answers[1]; len(known.Rows) == 0 || !reflect.DeepEqual(ours, known) {
			t.Errorf("%s differs:\n%v %v %s\n%v %v %s", name, ours.Columns, ours.Types, ours.Error, known.Columns, known.Types, known.Error)
		}
	}
}

func TestCSVSpectrumAsText(t *testing.T) {
	for _, path := range filesIn(t, testenv.Shared(t, "data", "csv-spectrum")) {
		var got, want []map[string]string
		lines := streamd(t, "sql", "--format", "json", "--read", "all_text=true", fmt.Sprintf("FROM '%s'", path))
		must(t, json.Unmarshal([]byte("["+strings.ReplaceAll(strings.TrimSpace(lines), "\n", ",")+"]"), &got))
		expected, err := os.ReadFile(strings.TrimSuffix(path, "csv") + "json")
		must(t, err)
		if must(t, json.Unmarshal(expected, &want)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %q, want %q", path, got, want)
		}
	}
}

func TestTaxiPipelineReadsOtherYears(t *testing.T) {
	for folder, trips := range map[string]string{"years": "10,490", "parquet": "133,020"} {
		summary := streamd(t, "run", newTaxiFolder(t).dir, "--once", "--set", "input="+testenv.Shared(t, "data", "taxi", folder))
		if !strings.Contains(summary, trips+" on time, 0 late, 0 rejected") {
			t.Errorf("%s: the summary is:\n%s", folder, summary)
		}
	}
}

func TestAValueOutsideTheSampleWidensItsColumn(t *testing.T) {
	dir, filler := t.TempDir(), strings.Repeat("1,1,"+strings.Repeat("x", 100)+"\n", 6000)
	path := filepath.Join(dir, "deep.csv")
	must(t, os.WriteFile(path, []byte("n,code,s\n"+filler+"0.5,1,x\n1,007,x\n"+strings.Repeat(filler, 9)), 0o666))
	query := func(sql string, flags ...string) string {
		return streamd(t, append([]string{"sql", "--format", "csv", "-t", "t=" + path, sql}, flags...)...)
	}
	if got := query("SELECT n, code FROM t"); strings.Count(got, "n,code\n") != 1 || strings.Count(got, "1.0,1\n") != 60_000 ||
		!strings.Contains(got, "\n0.5,1\n1.0,007\n") {
		t.Errorf("got %.400s", got)
	}
	// No sum can be taken of text, so the type stays and the row is unreadable.
	if got := query("SELECT sum(code) FROM t", "--on-error", "reject"); !strings.Contains(got, "\n60001\n") || !strings.Contains(got, "007") {
		t.Errorf("got %s", got)
	}
	must(t, os.WriteFile(filepath.Join(dir, "pipeline.yaml"),
		[]byte("sources: {t: {path: deep.csv}}\nqueries: {q: SELECT sum(n) AS n FROM t}\nsinks: {q: {type: file, format: csv, path: out}}\n"), 0o666))
	streamd(t, "run", dir, "--once")
	if got := streamd(t, "sql", "--format", "csv", fmt.Sprintf("FROM '%s'", filepath.Join(dir, "out"))); got != "n\n60001.5\n" {
		t.Errorf("got %s", got)
	}
}

func TestAFieldOutsideTheSampleBecomesAColumn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "deep.jsonl")
	filler := strings.Repeat(`{"n":1,"s":"`+strings.Repeat("x", 1000)+`"}`+"\n", 5000)
	must(t, os.WriteFile(path, []byte(filler+`{"n":2,"late":{"a":7}}`), 0o666))
	for sql, want := range map[string]string{"FROM t WHERE n = 2": "n,s,late_a\n2,,7\n", "SELECT sum(late_a) AS a FROM t": "a\n7\n"} {
		if got := streamd(t, "sql", "--format", "csv", "-t", "t="+path, sql); !strings.Contains(got, want) {
			t.Errorf("%s gives %s", sql, got)
		}
	}
}
