package main

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"streamd/examples"
	"streamd/internal/gen"
	"streamd/internal/testenv"
)

// tpchColumns are the benchmark's tables, for DuckDB. A column with no type is VARCHAR.
var tpchColumns = map[string]string{
	"region":   "r_regionkey:key r_name r_comment",
	"nation":   "n_nationkey:key n_name n_regionkey:key n_comment",
	"supplier": "s_suppkey:key s_name s_address s_nationkey:key s_phone s_acctbal:money s_comment",
	"customer": "c_custkey:key c_name c_address c_nationkey:key c_phone c_acctbal:money c_mktsegment c_comment",
	"part":     "p_partkey:key p_name p_mfgr p_brand p_type p_size:int p_container p_retailprice:money p_comment",
	"partsupp": "ps_partkey:key ps_suppkey:key ps_availqty:int ps_supplycost:money ps_comment",
	"orders": `o_orderkey:key o_custkey:key o_orderstatus o_totalprice:money o_orderdate:date o_orderpriority
		o_clerk o_shippriority:int o_comment`,
	"lineitem": `l_orderkey:key l_partkey:key l_suppkey:key l_linenumber:int l_quantity:money l_extendedprice:money
		l_discount:money l_tax:money l_returnflag l_linestatus l_shipdate:date l_commitdate:date l_receiptdate:date
		l_shipinstruct l_shipmode l_comment`,
}

var tpchTypes = map[string]string{"": "VARCHAR", "key": "BIGINT", "int": "INTEGER", "money": "DECIMAL(15,2)", "date": "DATE"}

const itemsByNation = `(FROM nation, customer, orders, lineitem
	WHERE n_nationkey = c_nationkey AND c_custkey = o_custkey AND o_orderkey = l_orderkey)`

// tpchReports say what the example's outputs mean, in other words than its own SQL.
var tpchReports = map[string]string{
	"q1_results": "SELECT count(*) FILTER (l_shipdate = '1995-03-15') AS line_items FROM lineitem",
	"q2_clerks": `SELECT DISTINCT o_orderkey, o_clerk FROM orders, lineitem
		WHERE o_orderkey = l_orderkey AND l_shipdate = '1995-03-15' ORDER BY 1 LIMIT 20`,
	"q3_parts_suppliers": `SELECT l_orderkey, (SELECT p_name FROM part WHERE p_partkey = l_partkey) AS p_name,
		(SELECT s_name FROM supplier WHERE s_suppkey = l_suppkey) AS s_name FROM lineitem`,
	"q4_nation_shipments": "SELECT n_nationkey, n_name, count(*) AS line_items FROM " + itemsByNation + " GROUP BY ALL ORDER BY 3 DESC, 2",
	"q5_monthly_volumes": "SELECT n_nationkey, n_name, left(l_shipdate::VARCHAR, 7) AS ship_month, count(*) AS line_items FROM " +
		itemsByNation + " WHERE n_name = 'CANADA' OR n_name = 'UNITED STATES' GROUP BY ALL ORDER BY ALL",
	"q6_pricing_summary": `SELECT *, sum_price / line_items AS avg_price, sum_quantity / line_items AS avg_quantity
		FROM (SELECT l_returnflag, l_linestatus, sum(l_quantity) AS sum_quantity, sum(l_extendedprice) AS sum_price,
			sum(l_discount) AS sum_discount, count(*) AS line_items FROM lineitem WHERE l_shipdate = '1995-03-15' GROUP BY ALL)
		ORDER BY ALL`,
	"q7_shipping_priority": `SELECT c_name, o_orderkey, revenue, o_shippriority FROM customer, orders,
			(SELECT l_orderkey, sum(l_extendedprice - l_extendedprice * l_discount) AS revenue
			FROM lineitem WHERE l_shipdate >= '1995-03-02' GROUP BY ALL)
		WHERE c_custkey = o_custkey AND o_orderkey = l_orderkey AND o_orderdate <= '1995-03-31' ORDER BY 3 DESC, 2 LIMIT 10`,
}

// tpchSortKeys holds the ORDER BY columns of the queries in which rows may tie.
var tpchSortKeys = map[string][]int{"q03": {1, 2}, "q05": {1}, "q10": {2}, "q11": {1}, "q18": {4, 3}}

// tpchFolder is the tpch example over some input.
type tpchFolder struct {
	*testing.T
	dir, input string
}

func newTPCHFolder(t *testing.T, input string) tpchFolder {
	f := tpchFolder{t, t.TempDir(), input}
	must(t, gen.CopyExample("tpch", f.dir))
	return f
}

func (f tpchFolder) sql(args ...string) string {
	f.Helper()
	return streamd(f.T, append([]string{"sql", "-p", f.dir, "--set", "input=" + f.input}, args...)...)
}

// value gives the first row of a result as CSV.
func (f tpchFolder) value(args ...string) string {
	f.Helper()
	return firstRow(f.sql(append(args, "--format", "csv")...))
}

func firstRow(csv string) string { return strings.Split(csv, "\n")[1] }

func (f tpchFolder) standard(name string) string {
	return filepath.Join(f.dir, "standard", name+".sql")
}

func standardNames() (names []string) {
	for n := 1; n <= 22; n++ {
		names = append(names, fmt.Sprintf("q%02d", n))
	}
	return names
}

// load gives the statements that load the files named by table and suffix into DuckDB.
func (f tpchFolder) load(suffix string) []string {
	statements := []string{"SET enable_progress_bar = false"}
	for table, columns := range tpchColumns {
		var declared []string
		for column := range strings.FieldsSeq(columns) {
			name, kind, _ := strings.Cut(column, ":")
			declared = append(declared, name+" "+tpchTypes[kind])
		}
		path := filepath.Join(f.input, table) + suffix
		fill := fmt.Sprintf("INSERT INTO %s BY NAME FROM '%s'", table, path)
		if suffix == ".tbl" {
			fill = fmt.Sprintf("COPY %s FROM '%s' (FORMAT csv, DELIMITER '|', QUOTE '', HEADER false, AUTO_DETECT false)", table, path)
		}
		statements = append(statements, fmt.Sprintf("CREATE TABLE %s (%s)", table, strings.Join(declared, ", ")), fill)
	}
	return statements
}

// checkAgainstDuckDB has streamd write every answer as Parquet, which DuckDB reads beside its own.
func (f tpchFolder) checkAgainstDuckDB(suffix string) {
	testenv.Python(f)
	var names, pairs []string
	for _, name := range standardNames() {
		query, err := examples.Files.ReadFile("tpch/standard/" + name + ".sql")
		must(f.T, err)
		ours := filepath.Join(f.dir, name+".parquet")
		f.sql("-f", f.standard(name), "-o", ours)
		names, pairs = append(names, name), append(pairs, "FROM '"+ours+"'", string(query))
	}
	streamd(f.T, "run", f.dir, "--once", "--set", "input="+f.input)
	for name, theirs := range tpchReports {
		ours := "FROM '" + filepath.Join(f.dir, "out", name, "*.parquet") + "'"
		if name == "q3_parts_suppliers" { // large, and in no order
			const digest = "SELECT count(*), sum(hash(#1, #2, #3)) FROM (%s)"
			ours, theirs = fmt.Sprintf(digest, ours), fmt.Sprintf(digest, theirs)
		}
		names, pairs = append(names, name), append(pairs, ours, theirs)
	}
	load := f.load(suffix)
	answers := testenv.DuckDB(f, append(load, pairs...)...)
	for _, answer := range answers {
		if answer.Error != "" {
			f.Fatal(answer.Error)
		}
	}
	for i, name := range names {
		if difference := differ(answers[len(load)+2*i], answers[len(load)+2*i+1], tpchSortKeys[name]); difference != "" {
			f.Errorf("%s: %s", name, difference)
		}
	}
}

// differ describes the first difference between two answers. Only doubles may differ, by a little.
func differ(ours, theirs testenv.Answer, sortKeys []int) string {
	if !slices.Equal(ours.Columns, theirs.Columns) || len(ours.Rows) != len(theirs.Rows) {
		return fmt.Sprintf("%d rows of %q, want %d of %q", len(ours.Rows), ours.Columns, len(theirs.Rows), theirs.Columns)
	}
	got, want := settleTies(ours, sortKeys), settleTies(theirs, sortKeys)
	for i := range want {
		for c, value := range want[i] {
			if got[i][c] != value && (theirs.Types[c] != "DOUBLE" || !nearly(got[i][c], value)) {
				return fmt.Sprintf("row %d is %q, want %q", i+1, got[i], want[i])
			}
		}
	}
	return ""
}

func nearly(got, want string) bool {
	x, errX := strconv.ParseFloat(got, 64)
	y, errY := strconv.ParseFloat(want, 64)
	return errX == nil && errY == nil && math.Abs(x-y) <= 1e-9*math.Abs(y)
}

// settleTies gives the rows as text, and sorts each run of them that has the same sort keys.
func settleTies(answer testenv.Answer, sortKeys []int) [][]string {
	rows := make([][]string, len(answer.Rows))
	for i, row := range answer.Rows {
		for _, value := range row {
			text := "NULL"
			if value != nil {
				text = *value
			}
			rows[i] = append(rows[i], text)
		}
	}
	for start, end := 0, 1; sortKeys != nil && end <= len(rows); end++ {
		if end == len(rows) || slices.ContainsFunc(sortKeys, func(c int) bool { return rows[start][c] != rows[end][c] }) {
			slices.SortFunc(rows[start:end], slices.Compare)
			start = end
		}
	}
	return rows
}

func TestTPCHOnPublicSets(t *testing.T) {
	for _, set := range []struct{ name, suffix, shipped string }{{"tbl-sf0.001", ".tbl", "3"}, {"spark-sf0.01", "/*.parquet", "29"}} {
		t.Run(set.name, func(t *testing.T) {
			f := newTPCHFolder(t, testenv.Shared(t, "data", "tpch", set.name))
			if shipped := f.value("FROM q1_results"); shipped != set.shipped {
				t.Errorf("%s items were shipped on the date, want %s", shipped, set.shipped)
			}
			f.checkAgainstDuckDB(set.suffix)
		})
	}
}

func TestTPCHOnTpchgenTables(t *testing.T) {
	for _, format := range []string{"tbl", "parquet"} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			f, tpchgen := newTPCHFolder(t, t.TempDir()), filepath.Join(filepath.Dir(testenv.Python(t)), "tpchgen-cli")
			if output, err := exec.Command(tpchgen, format, "--scale-factor", "0.05", "--output-dir", f.input).CombinedOutput(); err != nil {
				t.Fatalf("%s: %v\n%s", tpchgen, err, output)
			}
			f.checkAgainstDuckDB("." + format)
		})
	}
}

func TestTPCHOnGeneratedTables(t *testing.T) {
	f := newTPCHFolder(t, t.TempDir())
	streamd(t, "gen", "tpch", f.input)
	f.checkAgainstDuckDB(".tbl")
}

func TestTPCHExampleAnswersEveryQuery(t *testing.T) {
	f := tpchFolder{t, t.TempDir(), "data"}
	streamd(t, "init", "tpch", f.dir)
	for _, name := range standardNames() {
		if f.value("-f", f.standard(name)) == "" {
			t.Errorf("%s gives no row, or NULL", name)
		}
	}
	streamd(t, "run", f.dir, "--once")
	out := strings.NewReplacer("<", "'"+filepath.Join(f.dir, "out")+"/", ">", "'")
	for query, want := range map[string]string{
		"SELECT count(*) FROM <q3_parts_suppliers>":                  "60088",
		"SELECT sum(line_items) FROM <q4_nation_shipments>":          "60088",
		"FROM <q1_results>":                                          "27",
		"SELECT sum(line_items) FROM <q6_pricing_summary>":           "27",
		"SELECT count(DISTINCT o_orderkey) FROM <q2_clerks>":         "20",
		"SELECT count(*), sum(line_items) FROM <q5_monthly_volumes>": "166,5073",
		"SELECT count(*), sum(revenue) FROM <q7_shipping_priority>":  "10,3145727.0269",
	} {
		if got := firstRow(streamd(t, "sql", "--format", "csv", out.Replace(query))); got != want {
			t.Errorf("%s gives %s, want %s", query, got, want)
		}
	}
}

// tpchViolations each find the rows that break a rule of the benchmark.
var tpchViolations = []string{
	"partsupp GROUP BY ps_partkey HAVING count(DISTINCT ps_suppkey) <> 4",
	"partsupp WHERE ps_suppkey NOT IN (SELECT s_suppkey FROM supplier)",
	"orders GROUP BY o_orderkey HAVING count(*) > 1",
	"orders WHERE o_custkey % 3 = 0 OR o_custkey NOT IN (SELECT c_custkey FROM customer)",
	"customer WHERE substring(c_phone, 1, 2)::INTEGER <> c_nationkey + 10 OR length(c_phone) <> 15 OR length(c_name) <> 18",
	"lineitem WHERE NOT EXISTS (FROM partsupp WHERE ps_partkey = l_partkey AND ps_suppkey = l_suppkey)",
	"lineitem JOIN part ON p_partkey = l_partkey WHERE l_extendedprice <> l_quantity * p_retailprice",
	"lineitem WHERE (l_returnflag = 'N') <> (l_receiptdate > '1995-06-17') OR (l_linestatus = 'O') <> (l_shipdate > '1995-06-17')",
	`lineitem FULL JOIN orders ON o_orderkey = l_orderkey GROUP BY o_orderkey, o_orderstatus, o_totalprice, o_orderdate
		HAVING o_orderkey IS NULL OR count(l_orderkey) NOT BETWEEN 1 AND 7 OR min(l_shipdate) <= o_orderdate
		OR abs(o_totalprice - sum(l_extendedprice * (1 - l_discount) * (1 + l_tax))) > 0.15
		OR o_orderstatus <> CASE WHEN min(l_linestatus) = max(l_linestatus) THEN min(l_linestatus) ELSE 'P' END`,
}

func TestGeneratedTPCHKeepsItsRelations(t *testing.T) {
	for _, scale := range []string{"0.0000001", "0.0013"} {
		f := newTPCHFolder(t, t.TempDir())
		streamd(t, "gen", "tpch", f.input, "--scale", scale, "--seed", "5")
		for _, rows := range tpchViolations {
			if count := f.value("SELECT count(*) FROM (SELECT 1 FROM " + rows + ")"); count != "0" {
				t.Errorf("at scale %s there are %s rows in %s", scale, count, rows)
			}
		}
	}
}
