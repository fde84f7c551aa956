package flink

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"streamd/internal/flink/script"
	"streamd/internal/flink/survey"
	"streamd/internal/plan"
	"streamd/internal/spec"
)

func TestWatermarkWaitsForTheWholeDrop(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	at := func(name string) string { return filepath.Join(dir, name) }
	must(put(ctx, at("in/early.csv"), "t\r\n\r\n1\r\n2"))
	must(put(ctx, at("in/later.csv"), "t\n3\n"))
	files, err := survey.Select(ctx, at("in"), "", nil)
	must(err)
	var log strings.Builder
	source := &survey.Source{Spec: spec.Source{Time: spec.EventTime{Delay: time.Minute, MaxJump: time.Hour}}, Selection: files, Format: survey.CSV}
	c := newClock(&script.Clock{Source: source, Grids: []plan.Grid{{Size: 600e6}}, Ticks: at("ticks"), Progress: at("progress")},
		map[string]*progress{}, slog.New(slog.NewTextHandler(&log, nil)))
	reports := 0
	report := func(side, file string, lines, newest int) (ticks int) {
		t.Helper()
		reports++
		must(put(ctx, at(fmt.Sprint("progress/part-", reports)), fmt.Sprintf(`{%q: {"source_file": %q, "cell": %d, "lines": %d, "newest": %d}}`,
			side, at("in/"+file), newest/600*600, lines, newest)))
		must(c.advance(ctx, func() error { return nil }))
		written, err := list(ctx, c.Ticks)
		must(err)
		return len(written)
	}
	if report("after", "later.csv", 2, 1900)+report("after", "early.csv", 2, 10)+report("before", "early.csv", 2, 10) > 0 {
		t.Fatal("the watermark moved while a file was half read")
	}
	if report("after", "early.csv", 3, 20) != 1 || c.watermark() != 1840 || log.Len() > 0 {
		t.Fatalf("the watermark is %d after the drop; %s", c.watermark(), &log)
	}
	must(put(ctx, at("in/late.csv"), "1\n2\n"))
	if report("after", "late.csv", 2, 1799) != 1 || !strings.Contains(log.String(), "late.csv rows=2") {
		t.Errorf("late rows gave the log %q", &log)
	}
}

func TestStrayTimes(t *testing.T) {
	const day, now = 86400, 1000 * 86400
	for name, c := range map[string]struct {
		cells          []cell
		newest, strays int64
	}{
		"a stray":         {[]cell{{1, 9 * day}, {100, 60}}, 60, 1},
		"a real jump":     {[]cell{{100, 60}, {50, 9 * day}}, 9 * day, 0},
		"an eastern zone": {[]cell{{50, now + 3600}}, now + 3600, 0},
		"the future":      {[]cell{{1, 60}, {500, now + day}}, 60, 500},
	} {
		if newest, strays := trust(c.cells, nil, day, now); *newest != c.newest || strays != c.strays {
			t.Errorf("%s: got %d with %d strays", name, *newest, strays)
		}
	}
}
