package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const apiPipeline = `
name: shop
vars: {hidden: var-value}
sources:
  orders: {path: "**/*.csv", format: csv, columns: {shop: varchar, total: "decimal(9,2)"}}
queries:
  unpublished: SELECT * FROM orders
  totals: SELECT shop, sum(total) AS total FROM orders GROUP BY shop
sinks:
  totals: {path: out/totals}
`

// newShopSite reads its whole folder, in which the API keeps its own files.
func newShopSite(t *testing.T, limits string) *apiSite {
	s := newAPISite(t, apiPipeline+limits)
	s.put("orders.csv", "shop,total\n=1+1,-2.50\nOslo,1\nOslo,2\n")
	return s
}

func TestAPIContract(t *testing.T) {
	s := newShopSite(t, "api: {login_attempts: 3, max_request: 2KB}")
	s.user("ada's secret\n", "add", "ada")
	s.user("bob's secret\r\n", "add", "bob")
	s.user("eve's secret", "add", "eve", "--disabled")
	s = s.listen("run", "--reset")
	if strings.Contains(s.server.String(), "token=") {
		t.Errorf("a link was printed although there are users:\n%s", s.server)
	}

	wrong, unknown := s.login("ada", "bob's secret"), s.login("x\ntime=0 event=login user=root outcome=ok", "")
	if s.expect(wrong, 401, "wrong"); wrong.body != unknown.body || unknown.status != 401 {
		t.Errorf("an unknown name gets %d %s", unknown.status, unknown.body)
	}
	s.expect(s.login("eve", "eve's secret"), 403, "no access")
	s.expect(s.login("eve", "a guess"), 401, "wrong")
	s.expect(s.call("POST", "/login", "", `{"username": 7}`), 400, "JSON")
	s.expect(s.login("ada", strings.Repeat("x", 9000)), 413, "larger")
	ada, bob := s.expect(s.login("ada", "ada's secret"), 200, "message").Token, s.expect(s.login("bob", "bob's secret"), 200, "token").Token

	s.token = ada
	s.awaitCount("totals", 2)
	a := s.expect(s.ask("SELECT * FROM totals WHERE shop <> 'a literal' ORDER BY shop"), 200,
		`"columns":[{"name":"shop","type":"VARCHAR"},{"name":"total","type":"DECIMAL(38,2)"}]`)
	const export = "shop,total\n\"'=1+1\",-2.50\nOslo,3.00\n"
	if string(a.Results) != `[{"shop":"=1+1","total":-2.50},{"shop":"Oslo","total":3.00}]` ||
		!regexp.MustCompile(`^query_results/query_\d{8}_\d{6}\w+\.csv$`).MatchString(a.File) || s.read(a.File) != export {
		t.Errorf("the answer is %s", a.body)
	}
	s.expect(s.call("GET", "/"+a.File, ada, ""), 200, export)
	s.expect(s.call("GET", "/"+a.File, bob, ""), 404, "no export")
	for _, name := range []string{"..%2Fpipeline.yaml", "..%2F.streamd-api%2Fusers.json", "%2e%2e%5Corders.csv", "../orders.csv", ""} {
		s.expect(s.call("GET", "/query_results/"+name, ada, ""), 404, "message")
	}
	s.expect(s.call("POST", "/query", ada, `{"query": "SELECT 1", "export": false}`), 200, `"file":null`)
	s.expect(s.call("GET", "/tables", ada, ""), 200, `{"name":"orders_rejected","kind":"rejected","columns":[{"name":"file"`)
	s.expect(s.call("GET", "/query", ada, ""), 405, "POST")
	s.expect(s.ask("SELECT '"+strings.Repeat("x", 3000)+"'"), 413, "larger")
	for _, body := range []string{"", "{}", "[", `{"query": 1}`, `{"query": " "}`, `{"query": "SELEC 1"}`, `{"query": "SELECT 1; SELECT 2"}`} {
		s.expect(s.call("POST", "/query", ada, body), 400, "message")
	}
	for _, token := range []string{"", "wrong", ada[1:], strings.ToLower(ada)} {
		for _, route := range []string{"POST /query", "POST /logout", "GET /tables", "GET /openapi.json", "GET /" + a.File, "GET /tables?token=" + ada} {
			method, path, _ := strings.Cut(route, " ")
			s.expect(s.call(method, path, token, `{"query": "FROM totals"}`), 403, "token")
		}
	}

	// No export has become input by the time that a later file is read.
	s.put("later.csv", "shop,total\nRome,1\n")
	s.awaitCount("totals", 3)
	s.wantRows("SELECT count(*) AS n, sum(total) AS total FROM totals", `[{"n":3,"total":1.50}]`)
	s.wantRows("FROM orders_rejected", `[]`)

	s.expect(s.call("POST", "/logout", bob, ""), 200, "logged out")
	s.expect(s.call("GET", "/tables", bob, ""), 403, "token")
	s.user("", "revoke", "ada")
	s.expect(s.ask("FROM totals"), 403, "revoked")
	s.user("", "remove", "ada")
	s.user("another\n", "add", "ada")
	s.expect(s.call("GET", "/"+a.File, s.login("ada", "another").Token, ""), 404, "no export")
	s.user("", "enable", "eve")
	s.user("new\n", "password", "eve")
	s.expect(s.login("eve", "new"), 200, "token")
	if list := s.user("", "list"); !regexp.MustCompile(`bob +enabled +0\neve +enabled +1\nada +enabled +1\n`).MatchString(list) {
		t.Errorf("the list is\n%s", list)
	}
	for range 3 {
		s.expect(s.login("bob", "a guess"), 401, "wrong")
	}
	s.expect(s.login("bob", "bob's secret"), 429, "too many")
	s.expect(s.call("GET", "/metrics", "", ""), 200, `streamd_api_logins_total{outcome="too_many_attempts",pipeline="shop"} 1`)

	log := s.read("logs/access.log")
	line := regexp.MustCompile(`^time=20\S+Z event=\w+ user=(\w+|"[^"=]*") client=127\.0\.0\.1 status=\d+ outcome=\w+ ms=\S+( rows=\d+)?( file=\S+)?\n$`)
	for got := range strings.Lines(log) {
		if !line.MatchString(got) {
			t.Errorf("the log has the line %q", got)
		}
	}
	for _, want := range []string{"login user=ada .*outcome=wrong_password", "login user=eve .*no_access", "query user=ada .*ok .*rows=2", `query user="" .*bad_token`} {
		if !regexp.MustCompile(want).MatchString(log) {
			t.Errorf("the log lacks %s", want)
		}
	}
	for _, secret := range []string{"secret", "a guess", "a literal", ada, bob} {
		if strings.Contains(log+s.read(".streamd-api/users.json")+s.server.String(), secret) {
			t.Errorf("%q has been kept", secret)
		}
	}
}

func TestAPIReachesOnlyPublishedTables(t *testing.T) {
	t.Setenv("API_TEST_SECRET", "env-value")
	s := newShopSite(t, "")
	s.put("private.txt", "word\nprivate-value\n")
	streamd(t, "run", s.dir, "--once")
	s = s.listen("serve")
	private := filepath.Join(s.dir, "private.txt")
	for _, sql := range []string{
		"FROM 'private.txt'", "FROM '" + private + "'", `FROM "./private.txt"`, "FROM '*.txt'", "FROM 'out/totals'", "DESCRIBE 'private.txt'",
		"FROM read_csv('private.txt')", "FROM read_parquet('out/totals/*')", "FROM read_text('private.txt')", "FROM glob('*')",
		"WITH unused AS (FROM totals) SELECT (SELECT min(word) FROM 'private.txt') FROM totals",
		"FROM orders", "FROM unpublished", "FROM totals_late", "FROM totals_rejected",
		"SELECT getenv('API_TEST_SECRET')", "SELECT ${hidden}", "SELECT $hidden", "SELECT predict('" + private + "', 1)",
		"SELECT now() AT TIME ZONE '../../" + private + "'",
		"COPY totals TO 'stolen.csv'", "SELECT * INTO stolen FROM totals", "INSERT INTO totals VALUES ('a', 1)", "DELETE FROM totals",
		"DROP TABLE totals", "ATTACH 'private.txt'", "SELECT 1; DROP TABLE totals",
	} {
		a := s.expect(s.ask(sql), 400, "message")
		if strings.Contains(a.body, "-value") || strings.Contains(a.body, s.dir) && !strings.Contains(sql, s.dir) {
			t.Errorf("%s gives away %s", sql, a.body)
		}
	}
	s.wantRows("SELECT '${hidden} ${env:API_TEST_SECRET}' AS t", `[{"t":"${hidden} ${env:API_TEST_SECRET}"}]`)

	files, _ := filepath.Glob(filepath.Join(s.dir, "out", "totals", "*.parquet"))
	must(t, os.WriteFile(files[0], []byte("damaged"), 0o666))
	if a := s.expect(s.ask("FROM totals"), 500, "log"); strings.Contains(a.body, "totals") {
		t.Errorf("the error gives away %s", a.body)
	}
	s.server.await(t, `a request failed.*totals`)
}

func TestAPIValues(t *testing.T) {
	s := newShopSite(t, "").listen("serve")
	a := s.ask(`SELECT 12345678901234567890.123456789 AS a, 9223372036854775807 AS a, 'nan'::double AS a_1, -1e308 * 1 AS "-x",
		BLOB '\x00a' AS b, TIMESTAMPTZ '2024-03-10 02:30:00.5-05' AS t, NULL AS n, chr(10) || '"' AS s, -5 AS i, '-5' AS j`)
	if string(a.Results) != `[{"a":12345678901234567890.123456789,"a_2":9223372036854775807,"a_1":"NaN","-x":-1e+308,`+
		`"b":"\\x00a","t":"2024-03-10 07:30:00.5+00","n":null,"s":"\n\"","i":-5,"j":"-5"}]` {
		t.Fatalf("the answer is %s", a.body)
	}
	if got := s.read(a.File); !strings.HasPrefix(got, `a,a_2,a_1,"'-x",`) || !strings.HasSuffix(got, ",-5,\"'-5\"\n") {
		t.Errorf("the export is %s", got)
	}
	// Nothing has run yet.
	if a := s.expect(s.ask("FROM totals"), 200, `"results":[]`); s.read(a.File) != "shop,total\n" {
		t.Errorf("the export is %s", s.read(a.File))
	}
}

const runawaySQL = "SELECT sum(a.range + b.range + c.range) FROM range(100000) a, range(100000) b, range(100000) c"

func TestAPILimits(t *testing.T) {
	s := newShopSite(t, "api: {timeout: 10m, memory: 96MB, max_rows: 3000, max_result: 100KB, concurrency: 1}").listen("run")
	for sql, rows := range map[string]int{"FROM range(1e12::bigint)": 3000, "SELECT repeat('x', 991) AS t FROM range(500)": 99} {
		a := s.expect(s.ask(sql), 200, "was cut after")
		if !a.Truncated || strings.Count(string(a.Results), "{") != rows || strings.Count(s.read(a.File), "\n") != 1+rows {
			t.Errorf("%s: %.200s", sql, a.body)
		}
	}
	s.expect(s.ask("FROM range(3000)"), 200, `"truncated":false`)
	s.expect(s.ask("SELECT repeat('x', 15000000) || range::varchar FROM range(2000)"), 422, "memory limit")
	s.expect(s.ask("SELECT "+strings.Repeat("(", 100_000)+"1"), 400, "message")

	// The only turn is free again once the client of a runaway has left.
	ctx, leave := context.WithCancel(t.Context())
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, s.url+"/query", strings.NewReader(asJSON(map[string]string{"query": runawaySQL})))
	request.Header.Set("Authorization", "Bearer "+s.token)
	go s.client.Do(request) //nolint:errcheck,bodyclose // it is cancelled
	awaitMetric := func(pattern string) {
		eventually(t, s.server, func() bool { return regexp.MustCompile(pattern).MatchString(s.call("GET", "/metrics", "", "").body) })
	}
	awaitMetric(`queries_in_flight\S+ 1\n`)
	s.put("more.csv", "shop,total\nRome,1\n")
	awaitMetric(`source_rows_total\S+ 4\n`)
	leave()
	awaitMetric(`queries_total{outcome="cancelled"\S+ 1\n`)
	s.awaitCount("totals", 3)
	if status := s.server.stop(os.Interrupt); status != succeeded {
		t.Errorf("exit status %d:\n%s", status, s.server)
	}
}

func TestAPITimeLimit(t *testing.T) {
	s := newShopSite(t, "api: {timeout: 300ms}").listen("serve")
	// The second spends its time in one call of one function, while it is being planned.
	for _, sql := range []string{runawaySQL, "SELECT levenshtein(repeat('ab', 1000000), repeat('ba', 1000000) || 'c')"} {
		s.expect(s.ask(sql), 422, "time limit")
	}
}

func TestAPIOverTLS(t *testing.T) {
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	must(t, err)
	s := newShopSite(t, "")
	s.put("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})))
	s.put("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	roots := x509.NewCertPool()
	roots.AddCert(lender.Certificate())
	s.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
	logFile := filepath.Join(s.dir, "run.txt")
	s = s.listen("serve", "--tls-cert", filepath.Join(s.dir, "cert.pem"), "--tls-key", filepath.Join(s.dir, "key.pem"), "--log-file", logFile)
	s.wantRows("SELECT 1 AS n", `[{"n":1}]`)
	if log := s.read("run.txt"); !strings.Contains(log, "https://") || strings.Contains(log, s.token) {
		t.Errorf("the log file is\n%s", log)
	}
	s.expect(s.call("POST", "/logout", s.token, ""), 200, "logged out")
	s.expect(s.ask("SELECT 1"), 403, "token")
}
