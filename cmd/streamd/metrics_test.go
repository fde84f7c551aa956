package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/testenv"
)

func get(t *testing.T, address string) (status int, body string) {
	response, err := http.Get(address)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(text)
}

// troubledDaemon runs the taxi example past a row dated 2088, a garbled row and a late row.
func troubledDaemon(t *testing.T) (f taxiFolder, daemon *process, address string) {
	f = newTaxiFolder(t)
	f.rollEvery("0s")
	daemon = f.daemon()
	address = daemon.await(t, `url=http://(\S+)/metrics`)
	awaitMetric := func(line string) {
		eventually(t, daemon, func() bool {
			_, body := get(t, "http://"+address+"/metrics")
			return strings.Contains(body, line+"\n")
		})
	}
	const header = "pickup_datetime,dropoff_datetime\n"
	trip := func(at string) string { return "2015-12-01 00:00:00," + at + "\n" }
	f.write("drops/1.csv", header+trip("2015-12-01 00:01:00")+trip("2088-01-01 00:00:00")+strings.Repeat(trip("2015-12-01 00:16:00"), 2))
	awaitMetric(`streamd_sink_rows_total{pipeline="taxi",sink="trending_arrivals"} 1`)
	f.write("drops/2.csv", header+trip("2015-12-01 00:02:00")+"garbled\n"+trip("2015-12-01 00:26:00"))
	awaitMetric(`streamd_alerts_total{pipeline="taxi",sink="trending_alerts"} 1`)
	return f, daemon, address
}

func TestLateRejectedAndFutureRows(t *testing.T) {
	f, daemon, address := troubledDaemon(t)
	for _, route := range []string{"/healthz", "/readyz"} {
		if status, body := get(t, "http://"+address+route); status != http.StatusOK {
			t.Errorf("%s: %d %s", route, status, body)
		}
	}
	daemon.await(t, `alert sink=trending_alerts .*row.previous_count=1 row.trip_count=2`)
	if status := daemon.stop(os.Interrupt); status != succeeded || !strings.Contains(daemon.String(), "5 on time, 1 late, 1 rejected") {
		t.Errorf("exit status %d:\n%s", status, daemon)
	}
	if got := f.query("FROM '" + f.path("out", "hourly_trip_count") + "'"); got != "pickup_hour,trip_count\n2015-12-01 00:00:00,6\n" {
		t.Errorf("hourly_trip_count is\n%s", got)
	}
	for table, want := range map[string]string{"trips_late": `"2015-12-01 00:02:00"`, "trips_rejected": `2.csv","line":3,"raw":"garbled"`} {
		files, _ := filepath.Glob(f.path(".streamd", "taxi", table, "*.jsonl"))
		if len(files) != 1 {
			t.Fatalf("%s has the files %v", table, files)
		}
		if text, _ := os.ReadFile(files[0]); !strings.Contains(string(text), want) || strings.Count(string(text), "\n") != 1 {
			t.Errorf("%s holds %s", table, text)
		}
	}
}

func TestPrometheusScrapesTheDaemon(t *testing.T) {
	promtool := testenv.Program(t, "promtool")
	f, _, address := troubledDaemon(t)
	_, exposition := get(t, "http://"+address+"/metrics")
	lint := exec.Command(promtool, "check", "metrics")
	lint.Stdin = strings.NewReader(exposition)
	if output, err := lint.CombinedOutput(); err != nil || len(output) > 0 {
		t.Errorf("promtool: %v\n%s", err, output)
	}

	prometheus, api := startPrometheus(t, address)
	count := func(output string) string {
		return strings.Fields(f.query("SELECT count(*) FROM '" + f.path("out", output) + "'"))[1]
	}
	for query, want := range map[string]string{
		`up`:                                                "1",
		`streamd_source_rows_total`:                         "7",
		`streamd_source_late_rows_total`:                    "1",
		`streamd_source_rejected_rows_total`:                "1",
		`streamd_source_ahead_rows_total`:                   "1",
		`streamd_source_bytes_total`:                        fmt.Sprint(2*33 + 6*40 + 8),
		`streamd_source_watermark_timestamp_seconds`:        "1448929260",
		`streamd_source_watermark_lag_seconds > bool 1e8`:   "1",
		`streamd_open_windows{query="trending_arrivals"}`:   "2",
		`streamd_sink_rows_total{sink="trending_arrivals"}`: count("trending_arrivals"),
		`streamd_alerts_total{sink="trending_alerts"}`:      count("trending_alerts"),
		`streamd_sink_rows_total{sink="hourly_trip_count"} - streamd_sink_retracted_rows_total`:   count("hourly_trip_count"),
		`streamd_checkpoint_failures_total`:                                                       "0",
		`streamd_checkpoint_duration_seconds_count >= bool 3`:                                     "1",
		`streamd_checkpoint_age_seconds > bool 0`:                                                 "1",
		`streamd_state_size_bytes > bool 0`:                                                       "1",
		`streamd_operator_seconds_total{query="trending_arrivals",operator="aggregate"} > bool 0`: "1",
	} {
		var reply struct {
			Data struct {
				Result []struct{ Value [2]json.RawMessage }
			}
		}
		eventually(t, prometheus, func() bool {
			_, body := get(t, api+url.QueryEscape(query))
			return json.Unmarshal([]byte(body), &reply) == nil && len(reply.Data.Result) > 0
		})
		if got := strings.Trim(string(reply.Data.Result[0].Value[1]), `"`); got != want {
			t.Errorf("%s is %s, want %s", query, got, want)
		}
	}
}

func startPrometheus(t *testing.T, target string) (prometheus *process, queryURL string) {
	dir := t.TempDir()
	config := fmt.Sprintf("scrape_configs: [{job_name: streamd, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]", target)
	must(t, os.WriteFile(filepath.Join(dir, "config.yml"), []byte(config), 0o666))
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, free.Close())
	prometheus = start(t, testenv.Program(t, "prometheus"), "--config.file", filepath.Join(dir, "config.yml"),
		"--storage.tsdb.path", filepath.Join(dir, "data"), "--web.listen-address", free.Addr().String())
	return prometheus, "http://" + free.Addr().String() + "/api/v1/query?query="
}
