package pipeline

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"streamd/internal/stats"
)

func TestManySessionsCloseOverSeveralCheckpoints(t *testing.T) {
	const visitors = 5000
	s := newSession(t, Options{MemoryLimit: 1 << 20}, false)
	var closed []int64
	count := s.options.onCheckpoint
	s.options.onCheckpoint = func(counts *stats.Run) {
		count(counts)
		closed = append(closed, counts.Sinks[0].Rows.Load())
	}
	s.play("pipeline", step{verb: "pipeline", body: `
sources: {e: {path: in, columns: {t: timestamp, k: int}, event_time: t}}
queries: {visits: "SELECT k, count(*) AS n FROM SESSION(e PARTITION BY k, t, INTERVAL 5 HOUR) GROUP BY k, window_end"}
sinks: {visits: {path: out, format: csv, roll_every: 0s}}`})
	var rows, want strings.Builder
	for k := range visitors {
		at := time.Date(2015, 12, 1, 0, 0, k/3, 0, time.UTC)
		fmt.Fprintf(&rows, "%s,%d\n%s,%[2]d\n", at.Format(time.DateTime), k, at.Add(time.Duration(k%2)*time.Hour).Format(time.DateTime))
		fmt.Fprintf(&want, "%d | 2\n", k)
	}
	s.drop("opening", "in/1.csv", "t,k\n"+rows.String())
	s.drop("closing", "in/2.csv", "t,k\n2015-12-01 12:00:00,-1\n")
	s.play("watermark", step{verb: "watermark", args: []string{"e", "2015-12-01", "12:00:00"}})
	s.play("result", step{verb: "expect", args: []string{"out"}, body: want.String()})
	for i := 1; i < len(closed); i++ {
		if n := closed[i] - closed[i-1]; n > visitors/4 {
			t.Errorf("one checkpoint closed %d sessions", n)
		}
	}
}
