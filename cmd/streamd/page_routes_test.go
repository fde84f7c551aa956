package main

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// pageClient calls the routes of a daemon with the token of the link that it printed.
type pageClient struct {
	*testing.T
	daemon      *process
	base, token string
}

func newPageClient(t *testing.T, command, dir string) pageClient {
	daemon := start(t, "streamd", command, dir, "--listen", "127.0.0.1:0")
	base, token, _ := strings.Cut(daemon.await(t, `(http://\S+/#token=\S+)\s`), "#token=")
	return pageClient{t, daemon, base, token}
}

func (c pageClient) get(path string) (status int, body string) {
	c.Helper()
	request, err := http.NewRequestWithContext(c.Context(), http.MethodGet, c.base+path, nil)
	must(c.T, err)
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := http.DefaultClient.Do(request)
	must(c.T, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(c.T, err)
	return response.StatusCode, string(text)
}

func (c pageClient) expect(path string, status int, part string) (body string) {
	c.Helper()
	got, body := c.get(path)
	if got != status || !strings.Contains(body, part) {
		c.Errorf("/%s gives %d %s\nwant %d with %s", path, got, body, status, part)
	}
	return body
}

func TestRoutesOfThePage(t *testing.T) {
	t.Setenv("SHOP_SALT", "pepper")
	s := newSalesFolder(t)
	salted := strings.Replace(shopPipeline, "queries:\n", "queries:\n  salted: SELECT item || '${env:SHOP_SALT}' AS key FROM sales\n", 1)
	salted = strings.Replace(salted, "sinks:\n", "sinks:\n  salted: {path: out/salted}\n", 1)
	salted += `  quoting: {type: bar, sql: "SELECT '${env:SHOP_SALT}', nothing FROM sales", x: a, y: b}
  many: {type: line, sql: "SELECT range AS n FROM range(20001)", x: n, y: n}
  typed: {type: bar, filters: {id: SELECT id FROM sales ORDER BY id}, sql: SELECT $id + 1 AS next, x: next, y: next}
`
	must(t, os.WriteFile(filepath.Join(s.dir, "pipeline.yaml"), []byte(salted), 0o666))
	s.drop("2024-03-10 09:30:00,it's,CA,9007199254740993,2.50", "2024-03-10 09:40:00,tea,CA,2,2.50")
	c := newPageClient(t, "run", s.dir)
	eventually(t, c.daemon, func() bool {
		_, body := c.get("charts/items")
		return strings.Contains(body, `"values":["it's","tea"]`)
	})

	stranger := pageClient{T: t, base: c.base}
	stranger.expect("", http.StatusOK, "<title>streamd</title>")
	stranger.expect("static/js/main.js", http.StatusOK, "import")
	for _, path := range []string{"status", "charts", "charts/items", "charts/nothing"} {
		stranger.expect(path, http.StatusForbidden, "token")
	}

	for value, rows := range map[string]string{"it's": `[{"item":"it's","n":1}]`, "": `[]`, "x' OR '1'='1": `[]`, "$item": `[]`} {
		c.expect("charts/items?item="+url.QueryEscape(value), http.StatusOK, `"results":`+rows)
	}
	c.expect("charts/typed?id=9007199254740993", http.StatusOK, `[{"next":9007199254740994}]},"filters":[{"name":"id","values":["2","9007199254740993"]}]`)
	c.expect("charts/typed", http.StatusOK, `[{"next":null}]`)
	c.expect("charts/typed?id=1)--", http.StatusBadRequest, "BIGINT")
	c.expect("charts/items?iten=tea", http.StatusBadRequest, "iten")
	c.expect("charts/many", http.StatusBadRequest, "LIMIT of 20000")
	c.expect("charts/nothing", http.StatusNotFound, "no such chart")

	for _, body := range []string{
		c.expect("status", http.StatusOK, `"watermark":"2024-03-10T09:40:00Z","rows":2`),
		c.expect("status", http.StatusOK, `"name":"salted"`),
		c.expect("charts", http.StatusOK, `"filters":["item"]`),
		c.expect("charts/quoting", http.StatusBadRequest, "nothing"),
	} {
		if strings.Contains(body, "pepper") || strings.Contains(body, s.dir) {
			t.Errorf("an answer has a secret or a path: %s", body)
		}
	}
}

func TestChartsOfTheExamplesHaveRows(t *testing.T) {
	for example, charts := range map[string]int{"taxi": 3, "medallion": 5, "bikes": 3} {
		t.Run(example, func(t *testing.T) {
			dir := t.TempDir()
			streamd(t, "init", example, dir)
			streamd(t, "run", dir, "--once")
			c := newPageClient(t, "serve", dir)
			var list struct{ Charts []struct{ Name string } }
			must(t, json.Unmarshal([]byte(c.expect("charts", http.StatusOK, "")), &list))
			if len(list.Charts) < charts {
				t.Errorf("the charts are %v, want %d", list.Charts, charts)
			}
			for _, chart := range list.Charts {
				if body := c.expect("charts/"+chart.Name, http.StatusOK, `"results":[{`); strings.Contains(body, `"results":[]`) {
					t.Errorf("chart %s has a query with no rows: %s", chart.Name, body)
				}
			}
			c.expect("status", http.StatusOK, `"kind":"Aggregate"`)
		})
	}
}
