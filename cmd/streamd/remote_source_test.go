package main

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"streamd/internal/storage/storagetest"
)

func TestSQLReadsS3(t *testing.T) {
	server, dir := storagetest.S3(t), t.TempDir()
	rows := "n,noise\n"
	var more strings.Builder
	for n := range uint64(100_000) {
		fmt.Fprintf(&more, "%d,x%x%x\n", n%10, n*0x9e3779b97f4a7c15, n*0xc2b2ae3d27d4eb4f)
	}
	storagetest.Write(t, server.Root+"/t/day=1/a.csv", rows+more.String())
	storagetest.Write(t, server.Root+"/t/day=2/b.jsonl", `{"n": 7, "noise": "y"}`)
	const totals = "SELECT day, count(*) AS c, sum(n) AS s FROM t GROUP BY day ORDER BY day"
	const want = "day,c,s\n1,100000,450000\n2,1,7\n"
	if got := streamd(t, "sql", "--format", "csv", "-t", "t=s3a://bucket/t/", totals); got != want {
		t.Errorf("got %q", got)
	}

	streamd(t, "sql", "-o", filepath.Join(dir, "t.parquet"), "SELECT * FROM 's3://bucket/t/day=*/*'")
	parquet, err := os.ReadFile(filepath.Join(dir, "t.parquet"))
	must(t, err)
	storagetest.Write(t, server.Root+"/t.parquet", string(parquet))
	var fetched atomic.Int64
	server.Intercept(func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		var from, to int64
		if _, err := fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &from, &to); err == nil {
			fetched.Add(to + 1 - from)
		}
		store.ServeHTTP(w, r)
	})
	if got := streamd(t, "sql", "--format", "csv", "-t", "t=s3://bucket/t.parquet", totals); got != want || fetched.Load() > int64(len(parquet)/3) {
		t.Errorf("got %q from %d of %d bytes", got, fetched.Load(), len(parquet))
	}

	for path, want := range map[string]struct {
		status int
		text   string
	}{
		"s3://none/t":      {1, `there is no bucket "none"`},
		"s3://bucket/none": {1, "no file to read matches"},
		"gs://bucket/t":    {2, "not supported"},
	} {
		cmd := exec.Command("streamd", "sql", "SELECT * FROM '"+path+"'")
		if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != want.status || !strings.Contains(string(output), want.text) {
			t.Errorf("%s: %v: %s", path, cmd.ProcessState, output)
		}
	}
}

func TestADaemonOutlastsAnS3Outage(t *testing.T) {
	server, file := storagetest.S3(t), filepath.Join(t.TempDir(), "pipeline.yaml")
	t.Setenv("AWS_MAX_ATTEMPTS", "1")
	must(t, os.WriteFile(file, []byte(`
name: outage
sources:
  sales: {type: file, path: "s3://bucket/sales", when: {exists: "s3://bucket/sales"}}
  shops: {type: file, path: "s3://bucket/shops.csv", mode: replace}
queries:
  totals: SELECT city, sum(amount) AS total FROM sales JOIN shops USING (shop) GROUP BY city
sinks:
  totals: {type: stdout, format: csv, mode: changelog}
`), 0o644))
	storagetest.Write(t, server.Root+"/sales/1.csv", "shop,amount\n1,100\n")
	storagetest.Write(t, server.Root+"/shops.csv", "shop,city\n1,Oslo\n")
	if output := streamd(t, "check", file); !strings.Contains(output, "file s3://bucket/sales/1.csv") {
		t.Errorf("check says %s", output)
	}
	daemon := start(t, "streamd", "run", file, "--listen", "127.0.0.1:0")
	address := daemon.await(t, `url=(http://\S+/metrics)`)
	awaitUp := func(value string) {
		eventually(t, daemon, func() bool {
			_, body := get(t, address)
			return strings.Contains(body, `streamd_storage_up{pipeline="outage",store="s3://bucket"} `+value)
		})
	}
	daemon.await(t, "Oslo,100")

	server.Intercept(storagetest.Refuse(http.StatusServiceUnavailable, "ServiceUnavailable"))
	daemon.await(t, "waiting for a server.*is not serving requests")
	awaitUp("0")
	server.Intercept(nil)
	storagetest.Write(t, server.Root+"/sales/2.csv", "shop,amount\n1,23\n")
	storagetest.Write(t, server.Root+"/shops.csv", "shop,city\n1,Bergen\n")
	daemon.await(t, "Bergen,123")
	awaitUp("1")
	if status := daemon.stop(os.Interrupt); status != 0 || strings.Contains(daemon.String(), storagetest.Secret) {
		t.Errorf("exit status %d:\n%s", status, daemon)
	}
}
