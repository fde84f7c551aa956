package pipeline

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/stats"
)

type readFunc func(position string, rows *batch.Batch) (string, bool, error)

func (f readFunc) Read(_ context.Context, position string, rows *batch.Batch) (string, bool, error) {
	return f(position, rows)
}

// numbers is the log 0, 1, 2 ... up to a length, in reads that are longer than a batch.
func numbers(length func() int) readFunc {
	return func(position string, rows *batch.Batch) (string, bool, error) {
		from, _ := strconv.Atoi(cmp.Or(position, "0"))
		end := length()
		to := min(from+3000, end)
		for n := from; n < to; n++ {
			rows.Columns[0].Ints = append(rows.Columns[0].Ints, int64(n))
			rows.Columns[1].Strings = append(rows.Columns[1].Strings, "x")
		}
		return strconv.Itoa(to), to < end, nil
	}
}

// suppliedPipeline gives functions that run a query over the source t, and that read its result.
func suppliedPipeline(t *testing.T, sql string) (run func(context.Context, Options, Source) error, result func() string) {
	dir := t.TempDir()
	text := "sources: {t: {type: program, columns: {n: integer, s: varchar}}}\nqueries:\n  q: " + sql + "\nsinks: {q: {path: q.csv, mode: snapshot}}"
	if err := os.WriteFile(filepath.Join(dir, "pipeline.yaml"), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	p, err := Load(dir, nil)
	if err != nil {
		t.Fatal(err)
	}
	run = func(ctx context.Context, o Options, source Source) error {
		o.Sources, o.Logger = map[string]Source{"T": source}, slog.New(slog.DiscardHandler)
		return p.Run(ctx, o)
	}
	return run, func() string {
		written, _ := os.ReadFile(filepath.Join(dir, "q.csv"))
		_, rows, _ := strings.Cut(string(written), "\n")
		return strings.TrimSpace(rows)
	}
}

func TestASuppliedSourceCountsOnceThroughAFailure(t *testing.T) {
	run, result := suppliedPipeline(t, "SELECT count(*) AS c, sum(n) AS s FROM t")
	var length atomic.Int64
	length.Store(5000)
	log, broken := numbers(func() int { return int(length.Load()) }), errors.New("the queue is gone")
	if err := run(t.Context(), Options{Mode: CatchUp}, log); err != nil || result() != "5000,12497500" {
		t.Fatal(result(), err)
	}
	length.Store(10000)
	if err := run(t.Context(), Options{Mode: CatchUp}, readFunc(func(position string, rows *batch.Batch) (string, bool, error) {
		if position == "8000" {
			return "", false, broken
		}
		return log(position, rows)
	})); !errors.Is(err, broken) {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	grow := func(counts *stats.Run) {
		if rows := counts.Sources[0].Rows.Load(); rows == 5000 {
			length.Store(10001)
		} else if rows > 5000 {
			stop()
		}
	}
	if err := run(ctx, Options{onCheckpoint: grow}, log); err != nil || result() != "10001,50005000" {
		t.Fatal(result(), err)
	}
}

func TestABoundedRunSeesOneTableWhileTheLogGrows(t *testing.T) {
	run, result := suppliedPipeline(t, "SELECT count(*) AS c FROM t WHERE n >= (SELECT max(n) FROM t)")
	length := 4000
	if err := run(t.Context(), Options{Mode: Once}, numbers(func() int { length++; return length })); err != nil || result() != "1" {
		t.Fatal(result(), err)
	}
}

func TestAProgramsMistakesAreExplained(t *testing.T) {
	run, _ := suppliedPipeline(t, "FROM t")
	for want, spoil := range map[string]func(n, s *batch.Vector){
		`column "s" has 1 values`:               func(n, _ *batch.Vector) { n.Ints = append(n.Ints, 2) },
		`"4294967296", is no valid INTEGER`:     func(n, _ *batch.Vector) { n.Ints[0] = 1 << 32 },
		`"\xff", is no valid VARCHAR`:           func(_, s *batch.Vector) { s.Strings[0] = "\xff" },
		`whose values go in Ints`:               func(n, _ *batch.Vector) { n.Ints, n.Floats = nil, []float64{1} },
		`or promised more, but no new position`: func(_, _ *batch.Vector) {},
	} {
		err := run(t.Context(), Options{Mode: Once}, readFunc(func(position string, rows *batch.Batch) (string, bool, error) {
			rows.Columns[0].Ints, rows.Columns[1].Strings = []int64{1}, []string{"x"}
			spoil(rows.Columns[0], rows.Columns[1])
			return position, false, nil
		}))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q: %v", want, err)
		}
	}
	if err := run(t.Context(), Options{Mode: Once}, nil); err == nil || !strings.Contains(err.Error(), "Options.Sources") {
		t.Error(err)
	}
}
