package main

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/gen"
)

// ecommerceOutputs say what the example's outputs mean, in other words than its own SQL.
var ecommerceOutputs = map[string]string{
	"customers_clean":     "FROM cc",
	"customers_clean_csv": "FROM cc",
	"orders_clean":        "FROM oc",
	"orders_clean_csv":    "FROM oc",
	"customers_set_aside": "FROM c ANTI JOIN cc USING (customer_id)",
	"orders_set_aside":    "FROM o ANTI JOIN oc USING (order_id)",
	"revenue_by_segment":  revenueBy("customer_segment"),
	"revenue_by_category": revenueBy("product_category"),
	"revenue_by_country":  revenueBy("country"),
	"revenue_by_month":    revenueBy("left(order_date::VARCHAR, 7) AS month"),
	"customer_rfm": `SELECT cc.customer_id, max(order_date) AS last_order_date,
		date_diff('day', last_order_date, (SELECT max(order_date) FROM oc)) AS recency_days, count(order_id) AS frequency,
		sum(ifnull(total_amount, 0)) AS spend FROM oc RIGHT JOIN cc USING (customer_id) GROUP BY 1`,
}

func revenueBy(key string) string {
	return "SELECT " + key + ", count(*) AS orders, sum(total_amount) AS revenue FROM oc, cc WHERE oc.customer_id = cc.customer_id GROUP BY 1"
}

func checkEcommerce(t *testing.T, dir string) {
	text := func(file string) string {
		return fmt.Sprintf("(SELECT nullif(trim(COLUMNS(*)), '') FROM read_csv('%s/data/%s.csv', all_varchar = true))", dir, file)
	}
	checkOutputs(t, []string{
		`CREATE TABLE c AS SELECT * REPLACE (customer_id::INT AS customer_id, total_spent::DECIMAL(14,2) AS total_spent,
			is_active::BOOLEAN AS is_active) FROM ` + text("customers"),
		`CREATE TABLE o AS SELECT * REPLACE (customer_id::INT AS customer_id, order_date::DATE AS order_date, quantity::INT AS quantity,
			unit_price::DECIMAL(14,4) AS unit_price, total_amount::DECIMAL(18,2) AS total_amount) FROM ` + text("orders"),
		"CREATE TABLE valid AS FROM c WHERE total_spent >= 0 AND customer_id IS NOT NULL AND registration_date IS NOT NULL",
		`CREATE TABLE cc AS SELECT * REPLACE (ifnull(phone, 'Unknown') AS phone, ifnull(city, 'Unknown') AS city) FROM valid v
			WHERE NOT EXISTS (FROM valid w WHERE upper(w.email) = upper(v.email)
				AND (w.registration_date, w.customer_id) > (v.registration_date, v.customer_id))`,
		`CREATE TABLE oc AS SELECT o.* REPLACE (cc.customer_id AS customer_id, (quantity * unit_price)::DECIMAL(18,2) AS total_amount,
			ifnull(order_status, 'Pending') AS order_status, coalesce(shipping_country, cc.country, 'Unknown') AS shipping_country)
			FROM o JOIN c USING (customer_id) JOIN cc ON ifnull(upper(c.email), c.customer_id::VARCHAR) = ifnull(upper(cc.email), cc.customer_id::VARCHAR)
			WHERE quantity > 0 AND unit_price > 0 AND order_id IS NOT NULL AND order_date IS NOT NULL AND o.total_amount IS NOT NULL`,
	}, ecommerceOutputs, func(name string) string {
		if strings.HasSuffix(name, "_set_aside") {
			return "SELECT * EXCLUDE (_rules) " + exampleOutput(dir)(name)
		}
		return exampleOutput(dir)(name)
	})
}

const (
	ruleHits = "SELECT string_agg(rule || '=' || rows_hit, ' ' ORDER BY rule, query) FROM @quality_report WHERE rows_hit > 0"
	rowsOut  = "SELECT (SELECT count(*) FROM @customers_clean) + (SELECT count(*) FROM @customers_set_aside), " +
		"(SELECT count(*) FROM @orders_clean) + (SELECT count(*) FROM @orders_set_aside)"
	orphans = "SELECT count(*) FROM @orders_clean ANTI JOIN @customers_clean USING (customer_id)"
)

func TestEcommerceFindsThePlantedFaults(t *testing.T) {
	for _, mode := range []string{"--once", "--catch-up"} {
		t.Run(mode, func(t *testing.T) {
			dir := t.TempDir()
			must(t, gen.CopyExample("ecommerce", dir))
			said := streamd(t, "gen", "ecommerce", filepath.Join(dir, "data"), "--customers", "3000", "--orders", "4000", "--seed", "3")
			if !strings.Contains(said, "132  repeated email") {
				t.Errorf("gen said\n%s", said)
			}
			streamd(t, "run", dir, mode)
			faults := "FROM '" + filepath.Join(dir, "data", "faults.csv") + "' "
			stranded := outputRow(t, dir, `SELECT "rows" `+faults+"WHERE fault LIKE 'customer with%'")
			wantRows(t, dir, map[string]string{
				`SELECT string_agg("rows"::VARCHAR, ' ') ` + faults: "60 45 3 132 20 160 40 40 80 " + stranded,
				ruleHits: "customer_kept=" + stranded + " has_city=45 has_phone=60 has_shipping_country=160 has_status=20 " +
					"latest_of_email=132 price_positive=40 quantity_positive=40 spend_not_negative=3 total_is_right=80",
				rowsOut: "3000,4000",
				orphans: "0",
				"SELECT note FROM @quality_report WHERE rule = 'has_status'": "becomes Pending",
			})
			checkEcommerce(t, dir)
		})
	}
}

const untidyCustomers = `customer_id,first_name,last_name,email,phone,registration_date,country,city,customer_segment,total_spent,is_active
1,A,A,ann@x.org,555,2020-01-01,UK,Leeds,VIP,10,True
2,A,A," Ann@X.org",,2021-01-01,France,"",VIP,0,False
3,A,A,ANN@x.org,0555,2022-01-01,UK,York,VIP,-1,True
9,B,B,bo@x.org,555,2020-05-05,UK,Hull,Basic,1,True
10,B,B,bo@x.org,555,2020-05-05,,Hull,Basic,1,True
11,C,C,,555,2020-01-01,UK,Bath,,1,True
12,D,D,"",555,2020-01-01,UK,Bath,Basic,1,True
13,E,E,e@x.org,555,,UK,Bath,Basic,1,True
14,F,F,f@x.org,555,2020-01-01,UK,Bath,Basic,,True
,G,G,bo@x.org,555,2024-01-01,UK,Bath,Basic,1,True
`

const untidyOrders = `order_id,customer_id,order_date,product_category,product_name,quantity,unit_price,total_amount,payment_method,order_status,shipping_country
1,1,2024-01-01,Toys,Kite,3,0.335,1.00,Card,,
2,3,2024-01-02,Toys,Kite,1,5,5,Card,Sent,Peru
3,9,2024-02-01,,Kite,1,5,5,Card,Sent,
4,11,2024-02-02,Toys,Kite,2,5,10,Card,Sent,
5,13,2024-02-03,Toys,Kite,1,5,5,Card,Sent,UK
6,777,2024-02-03,Toys,Kite,1,5,5,Card,Sent,UK
7,,2024-02-03,Toys,Kite,1,5,5,Card,Sent,UK
,2,2024-02-03,Toys,Kite,1,5,5,Card,Sent,UK
9,2,,Toys,Kite,1,5,5,Card,Sent,UK
10,2,2024-02-03,Toys,Kite,,5,5,Card,Sent,UK
11,2,2024-02-03,Toys,Kite,1,5,,Card,Sent,UK
12,2,2024-02-03,Toys,Kite,0,-5,0,Card,Sent,UK
`

func untidyShop(t *testing.T, customers, orders string) (dir string) {
	dir = t.TempDir()
	must(t, gen.CopyExample("ecommerce", dir))
	must(t, os.Mkdir(filepath.Join(dir, "data"), 0o777))
	must(t, os.WriteFile(filepath.Join(dir, "data", "customers.csv"), []byte(customers), 0o666))
	must(t, os.WriteFile(filepath.Join(dir, "data", "orders.csv"), []byte(orders), 0o666))
	streamd(t, "run", dir, "--once")
	return dir
}

const cleanOrders = "SELECT string_agg(concat_ws(':', order_id, customer_id, total_amount, order_status, shipping_country), ' ' ORDER BY order_id) FROM @orders_clean"

func TestEcommerceOnUntidyFiles(t *testing.T) {
	dir := untidyShop(t, untidyCustomers, untidyOrders)
	wantRows(t, dir, map[string]string{
		cleanOrders: "1:2:1.01:Pending:France 2:2:5.00:Sent:Peru 3:10:5.00:Sent:Unknown 4:11:10.00:Sent:UK",
		ruleHits: "complete=3 complete=5 customer_kept=2 has_city=1 has_phone=1 has_shipping_country=3 has_status=1 " +
			"latest_of_email=2 price_positive=1 quantity_positive=1 spend_not_negative=1 total_is_right=1",
		rowsOut: "10,12",
		orphans: "0",
	})
	checkEcommerce(t, dir)
}

func TestEcommerceOnCodesCopiesAndUnreadableLines(t *testing.T) {
	const copied = "C7,H,H,h@x.org,555,2020-01-01,UK,Bath,Basic,1,True\n"
	header, _, _ := strings.Cut(untidyOrders, "\n")
	dir := untidyShop(t, untidyCustomers+copied+copied, header+"\n1,C7,2024-01-01,T,K,1,5,5,Card,Sent,UK\n"+
		"2,1.0,2024-01-01,T,K,1,5,5,Card,Sent,UK\n3,1,2024-01-01,T,K,many,5,5,Card,Sent,UK\n")
	wantRows(t, dir, map[string]string{
		cleanOrders:                         "1:C7:5.00:Sent:UK 2:2:5.00:Sent:UK",
		rowsOut:                             "12,2",
		"SELECT line FROM @orders_rejected": "4",
	})
}

func TestEcommerceKeepsItsOutputsWhenARuleFails(t *testing.T) {
	dir := untidyShop(t, untidyCustomers, untidyOrders)
	published := func() map[string]string {
		files, err := filepath.Glob(filepath.Join(dir, "out", "*", "part-*"))
		must(t, err)
		contents := map[string]string{}
		for _, file := range files {
			text, err := os.ReadFile(file)
			must(t, err)
			contents[file] = string(text)
		}
		return contents
	}
	before := published()
	appendLines(t, filepath.Join(dir, "data", "orders.csv"), "4,12,2025-01-01,Toys,Ball,1,5,5,Card,Sent,UK\n")
	run := exec.Command("streamd", "run", dir, "--once")
	log, _ := run.CombinedOutput()
	if run.ProcessState.ExitCode() != failed || !strings.Contains(string(log), `"unique_key" of query "orders_clean" is broken by 2 of 5 rows`) {
		t.Errorf("the run ended with %v:\n%s", run.ProcessState, log)
	}
	if len(before) != 14 || !maps.Equal(before, published()) {
		t.Errorf("the %d earlier files have changed", len(before))
	}
}
