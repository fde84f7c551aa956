package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/gen"
	"streamd/internal/testenv"
)

// bikesOutputs say what the example's outputs mean, in other words than its own SQL.
var bikesOutputs = map[string]string{
	"customers_lookup": "FROM c",
	"bikes_lookup":     "FROM b",
	"bikeshops_lookup": "FROM s",
	"orders_lookup":    "FROM o",
	"calendar_lookup": `WITH RECURSIVE days (date) AS (
			SELECT min(OrderDate) FROM o UNION ALL SELECT date + 1 FROM days WHERE date < (SELECT max(OrderDate) FROM o))
		SELECT date, year(date) AS year, (month(date) + 2) // 3 AS quarter, month(date) AS month, day(date) AS day,
			strftime(date, '%A') AS weekday FROM days`,
	"fact_orders": "FROM f",
	"orders_by_month": `SELECT year, month, count(OrderID) AS orders, sum(n) AS order_lines, sum(q) AS units, sum(r) AS revenue
		FROM (SELECT year(OrderDate) AS year, month(OrderDate) AS month, OrderID, count(*) AS n, sum(quantity) AS q,
			sum(quantity * price) AS r FROM f GROUP BY 1, 2, 3) GROUP BY 1, 2`,
	"units_by_model":          unitsBy("model"),
	"units_by_customer":       unitsBy("CustomerID, FirstName, LastName"),
	"units_by_category":       unitsBy("category1, category2"),
	"units_by_category_model": unitsBy("category1, category2, model"),
	"units_by_frame":          unitsBy("frame"),
	"units_by_customer_model": unitsBy("CustomerID, FirstName, LastName, model"),
	"dearest_bikes": `SELECT BikeID, model, price, (SELECT sum(quantity) FROM o WHERE o.BikeID = b.BikeID) AS units
		FROM b WHERE units IS NOT NULL ORDER BY -price, BikeID LIMIT 10`,
	"order_id_check": `SELECT count(*) AS order_lines, count_if(OrderID IS NULL) AS lines_without_id,
		(SELECT count(*) FROM (SELECT unnest(range(min(OrderID), max(OrderID))) FROM o EXCEPT SELECT OrderID FROM o)) AS skipped_ids FROM o`,
}

func unitsBy(keys string) string {
	return fmt.Sprintf("SELECT %s, sum(quantity) AS units FROM f GROUP BY %[1]s", keys)
}

// exampleOutput reads an output in DuckDB, with CSV as text.
func exampleOutput(dir string) func(name string) string {
	return func(name string) string {
		if files, _ := filepath.Glob(filepath.Join(dir, "out", name, "*.csv")); len(files) > 0 {
			return fmt.Sprintf("FROM read_csv('%s/out/%s/*.csv', all_varchar = true, header = true)", dir, name)
		}
		return fmt.Sprintf("FROM '%s/out/%s/*.parquet'", dir, name)
	}
}

func checkBikes(t *testing.T, dir, input string) {
	text := func(file string) string {
		return fmt.Sprintf("read_csv('%s/%s.csv', all_varchar = true, header = true, quote = '')", input, file)
	}
	checkOutputs(t, []string{
		`CREATE TABLE c AS SELECT CustomerKey AS CustomerID, * EXCLUDE (CustomerKey) REPLACE (strptime(BirthDate, '%d/%m/%Y')::DATE AS BirthDate,
			HomeOwner = 'Yes' AS HomeOwner) FROM (SELECT trim(COLUMNS(*)) FROM ` + text("Customers") + ")",
		"CREATE TABLE b AS SELECT #1::INT AS BikeID, model, category1, category2, frame, price::DECIMAL(12,2) AS price FROM " + text("bikes"),
		`CREATE TABLE s AS SELECT #1 AS BikeshopID, #2 AS name, #3 AS city, #4 AS state, replace(#5, ',', '.')::DOUBLE AS latitude,
			replace(#6, ',', '.')::DOUBLE AS longitude FROM ` + text("bikeshops"),
		`CREATE TABLE o AS SELECT #2::INT AS OrderID, #3 AS OrderLine, strptime(#4, '%m/%d/%Y')::DATE AS OrderDate, #5 AS CustomerID,
			#6::INT AS BikeID, #7::INT AS quantity FROM ` + text("orders"),
		`CREATE TABLE f AS SELECT OrderID, OrderDate, o.CustomerID, FirstName, LastName, EmailAddress, o.BikeID, model, category1, category2,
			frame, price, quantity FROM b RIGHT JOIN o ON o.BikeID = b.BikeID LEFT JOIN c ON o.CustomerID = c.CustomerID`,
	}, bikesOutputs, exampleOutput(dir))
}

func wantRows(t *testing.T, dir string, rows map[string]string) {
	t.Helper()
	for query, want := range rows {
		if got := outputRow(t, dir, query); got != want {
			t.Errorf("%s gives %s, want %s", query, got, want)
		}
	}
}

func appendLines(t *testing.T, path, lines string) {
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, append(text, lines...), 0o666))
}

func TestBikesOnThePublicData(t *testing.T) {
	dir, input := t.TempDir(), testenv.Shared(t, "data", "bikes")
	must(t, gen.CopyExample("bikes", dir))
	streamd(t, "run", dir, "--once", "--set", "input="+input)
	wantRows(t, dir, map[string]string{
		"SELECT count(*), sum(quantity), sum(price * quantity) FROM @fact_orders": "15644,20172,71032330.00",
		"SELECT count(*) FROM @calendar_lookup":                                   "1814",
		"SELECT string_agg(frame || units, ' ') FROM @units_by_frame":             "Carbon10743 Aluminum9429",
		"FROM @order_id_check": "15644,0,0",
	})
	checkBikes(t, dir, input)
}

func TestBikesOnGeneratedData(t *testing.T) {
	dir := t.TempDir()
	input := filepath.Join(dir, "data")
	streamd(t, "init", "bikes", dir)
	streamd(t, "gen", "bikes", input, "--rows", "3000", "--seed", "5", "--customers", "7")
	streamd(t, "run", dir, "--catch-up") // the first scheduled run
	wantRows(t, dir, map[string]string{"FROM @order_id_check": "3000,0,0"})

	last := outputRow(t, dir, "SELECT max(OrderID) + 3 FROM @fact_orders")
	appendLines(t, filepath.Join(input, "orders.csv"), "3001;;1;2/3/2016;1;1;1\n3002;"+last+";1;2/29/2016;99;999;2\n")
	log := streamd(t, "run", dir, "--once")
	for _, rule := range []string{"has_order_id", "known_customer", "known_bike"} {
		if !strings.Contains(log, "rule="+rule+" action=warn rows=1 of=3002") {
			t.Errorf("no warning of %s in\n%s", rule, log)
		}
	}
	wantRows(t, dir, map[string]string{"FROM @order_id_check": "3002,1,2", "SELECT max(date) FROM @calendar_lookup": "2016-02-29"})
	checkBikes(t, dir, input)
}
