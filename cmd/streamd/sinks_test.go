package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"streamd/internal/mysqltest"
)

const serverSinks = `name: p
sources:
  e: {path: in, columns: {id: bigint, k: bigint}}
queries:
  totals: SELECT k, count(*) AS n, sum(id) AS total FROM e GROUP BY k
sinks:
  e: {type: mysql, url: %[1]q}
  totals: {type: mysql, url: %[1]q}
  hook: {type: webhook, from: e, url: "%[2]s/hush", headers: {Authorization: hush}}
`

// inbox is a webhook's endpoint that drops repeats. It answers every fifth request with a failure.
type inbox struct {
	mu       sync.Mutex
	requests int
	keys     map[string]bool
	ids      []int
}

func (in *inbox) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body struct{ Rows []struct{ ID int } }
	data, err := io.ReadAll(r.Body)
	if err != nil || json.Unmarshal(data, &body) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if key := r.Header.Get("Idempotency-Key"); !in.keys[key] {
		in.keys[key] = true
		for _, row := range body.Rows {
			in.ids = append(in.ids, row.ID)
		}
	}
	if in.requests++; in.requests%5 == 0 {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
}

func TestFilesReachMySQLAndAWebhookThroughKills(t *testing.T) {
	const rounds, dropRows, keys = 6, 700, 7
	server, hook, dir := mysqltest.Start(t), &inbox{keys: map[string]bool{}}, t.TempDir()
	db, endpoint := server.DB("marts"), httptest.NewServer(hook)
	defer endpoint.Close()
	must(t, os.Mkdir(filepath.Join(dir, "in"), 0o777))
	must(t, os.WriteFile(filepath.Join(dir, "pipeline.yaml"), fmt.Appendf(nil, serverSinks, server.URL("marts"), endpoint.URL), 0o666))

	var ids []int
	var log string
	random := rand.New(rand.NewPCG(1, 2))
	drop := func() {
		text := []byte("id,k\n")
		for range dropRows {
			text, ids = fmt.Appendf(text, "%d,%d\n", len(ids), len(ids)%keys), append(ids, len(ids))
		}
		must(t, os.WriteFile(filepath.Join(dir, "new"), text, 0o666))
		must(t, os.Rename(filepath.Join(dir, "new"), filepath.Join(dir, "in", fmt.Sprint(len(ids), ".csv"))))
	}
	for round := range rounds {
		drop()
		daemon := start(t, "streamd", "run", dir, "--listen", "127.0.0.1:0")
		eventually(t, daemon, func() bool {
			var rows int
			return db.QueryRow("SELECT sum(n) FROM totals").Scan(&rows) == nil && rows == len(ids)
		})
		if round == rounds/2 {
			server.Stop()
		}
		if drop(); round == rounds/2 {
			daemon.await(t, "waiting for the sink's server")
			server.Resume()
		}
		time.Sleep(time.Duration(random.IntN(100)) * time.Millisecond)
		if daemon.stop(os.Kill) > 0 {
			t.Fatalf("the run ended by itself:\n%s", daemon)
		}
		log += daemon.String()
	}
	log += streamd(t, "run", dir, "--catch-up")

	checkTables := func() {
		t.Helper()
		want := make([]string, keys)
		for k := range want {
			n := len(ids) / keys
			want[k] = fmt.Sprintf("%d|%d|%d", k, n, n*k+keys*n*(n-1)/2)
		}
		for _, query := range []string{"SELECT * FROM totals", "SELECT k, count(*), sum(id) FROM e GROUP BY k"} {
			got, err := selectLines(db, query)
			if must(t, err); !slices.Equal(got, want) {
				t.Errorf("%s gives %q, want %q", query, got, want)
			}
		}
	}
	checkTables()
	hook.mu.Lock()
	if slices.Sort(hook.ids); !slices.Equal(hook.ids, ids) {
		t.Errorf("the webhook has %d rows, want each of %d once", len(hook.ids), len(ids))
	}
	hook.mu.Unlock()

	log += streamd(t, "run", dir, "--once", "--reset")
	checkTables()
	if strings.Contains(log, "hush") || strings.Contains(log, server.Spec("marts").Password) {
		t.Errorf("a secret is in the log:\n%s", log)
	}
}
