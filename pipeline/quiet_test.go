package pipeline

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"streamd/internal/stats"
)

// playDaemon plays steps of the form "verb args\nbody" against one daemon.
func playDaemon(t *testing.T, steps ...string) {
	s := newSession(t, Options{}, true)
	for i, text := range steps {
		head, body, _ := strings.Cut(text, "\n")
		words := strings.Fields(head)
		s.play(fmt.Sprintf("step %d", i+1), step{verb: words[0], args: words[1:], body: body})
	}
}

const quietPipeline = `pipeline
sources:
  a: {path: a, columns: {t: timestamp, n: int}, event_time: t, %s}
  b: {path: b, columns: {t: timestamp, n: int}, event_time: t, %[1]s}
queries:
  merged: SELECT t FROM a UNION ALL SELECT t FROM b
  tens: SELECT minute(window_start) AS m, count(*) AS n FROM TUMBLE(merged, t, INTERVAL '10' MINUTE) GROUP BY window_start
sinks:
  tens: {path: out, format: csv, roll_every: 0s}
`

func TestIdleSourceStopsHoldingOthersBack(t *testing.T) {
	playDaemon(t, fmt.Sprintf(quietPipeline, "idle_timeout: 1h"),
		"clock 2020-01-01 00:00:00",
		"drop a/1.csv\nt,n\n2015-12-01 00:01:00,1\n2015-12-01 00:15:00,1",
		"watermark a none",
		"clock 2020-01-01 01:01:00",
		"watermark b 2015-12-01 00:15:00",
		"expect out\n0 | 1")
}

func TestCloseAfterClosesWindowsThatTheClockHasLeft(t *testing.T) {
	playDaemon(t, fmt.Sprintf(quietPipeline, "close_after: 2m"),
		"clock 2015-12-01 00:13:00",
		"drop a/1.csv\nt,n\n2015-12-01 00:01:00,1\n2015-12-01 00:12:00,1",
		"drop b/1.csv\nt,n\n2015-12-01 00:02:00,1",
		"watermark a 2015-12-01 00:02:00",
		"clock 2015-12-01 00:16:00",
		"expect out\n0 | 2",
		"drop b/2.csv\nt,n\n2015-12-01 00:16:00,1",
		"clock 2015-12-01 00:21:00",
		"expect out\n0 | 2\n10 | 2")
}

func TestTimeSpentReadingIsNotQuiet(t *testing.T) {
	for _, limit := range []string{"close_after: 2m", "idle_timeout: 2m"} {
		s := newSession(t, Options{}, false)
		s.options.now = func() time.Time { return time.Now().Add(time.Duration(s.clock.Add(int64(time.Hour)))) }
		var marks []string
		s.options.onCheckpoint = func(counts *stats.Run) {
			s.counts.Store(counts)
			marks = append(marks, s.watermark("a"))
		}
		s.play(limit, step{verb: "pipeline", body: strings.TrimPrefix(fmt.Sprintf(quietPipeline, limit), "pipeline")})
		s.play(limit, step{verb: "write", args: []string{"a/1.csv"}, body: "t,n\n2015-12-01 00:15:00,1"})
		s.drop(limit, "b/1.csv", "t,n\n2015-12-01 00:02:00,1\n")
		if marks[1] != "2015-12-01 00:02:00" {
			t.Errorf("%s: the slow read left the watermark at %s", limit, marks[1])
		}
	}
}

func TestCloseAfterClosesHopsAndSessions(t *testing.T) {
	for window, want := range map[string]string{
		"HOP(e, t, INTERVAL 10 MINUTE, INTERVAL 30 MINUTE)": "10\n20\n30",
		"SESSION(e, t, INTERVAL 30 MINUTE)":                 "31",
	} {
		for _, grouping := range []string{"", " GROUP BY window_end"} {
			if grouping == "" && window[0] == 'H' { // its rows do not wait
				continue
			}
			playDaemon(t, `pipeline
sources: {e: {path: in, columns: {t: timestamp, n: int}, event_time: t, close_after: 2m}}
queries: {ends: "SELECT minute(window_end) AS m FROM `+window+grouping+`"}
sinks: {ends: {path: out, format: csv, roll_every: 0s}}`,
				"clock 2015-12-01 00:01:00",
				"drop in/1.csv\nt,n\n2015-12-01 00:01:00,1",
				"clock 2015-12-01 02:00:00",
				"expect out\n"+want)
		}
	}
}

func TestStateExpiresWithNoInput(t *testing.T) {
	playDaemon(t, `pipeline
sources: {e: {path: in, columns: {k: int, n: int}}}
queries: {counts: {sql: "SELECT k, count(*) AS n FROM e GROUP BY k", state_ttl: 100ms}}
sinks: {counts: {path: out, format: csv, mode: changelog, roll_every: 0s}}`,
		"drop in/1.csv\nk,n\n7,1",
		"expect out\n7 | 1 | insert\n7 | 1 | delete")
}
