package flink

import (
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/flink/survey"
	"streamd/internal/spec"
	"streamd/internal/storage/storagetest"
	"streamd/internal/vector"
)

func TestWatchTellsOfFilesThatAreMisread(t *testing.T) {
	for name, c := range map[string]struct{ file, text, logged string }{
		"alike":     {"b.csv", "k,v\n3,4\n", ""},
		"grown":     {"a.csv", "k,v\n1,2\n3,4\n", "a file has changed"},
		"renamed":   {"b.csv", "k,w\n3,4\n", "a header that lacks the column"},
		"separator": {"b.csv", "k;v\n3;4\n", "different separators"},
		"folder":    {"v=1/b.csv", "k\n3\n", "which no file had in this form"},
		"foreign":   {"b.xlsx", "PK", "whose format is unknown"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			storagetest.Write(t, filepath.Join(dir, "a.csv"), "k,v\n1,2\n")
			declared := spec.Source{Path: dir, Columns: []spec.Column{{Name: "k"}, {Name: "v"}}}
			schema := batch.Schema{{Name: "k", Type: vector.BigInt}, {Name: "v", Type: vector.BigInt}}
			source, err := survey.Look(t.Context(), declared, schema, []int{0, 1}, nil, nil)
			if err != nil {
				t.Fatal(err)
			}
			var log strings.Builder
			w := newWatch([]*survey.Source{source}, slog.New(slog.NewTextHandler(&log, nil)))
			storagetest.Write(t, filepath.Join(dir, c.file), c.text)
			if err := w.look(t.Context()); err != nil || !strings.Contains(log.String(), c.logged) || c.logged == "" && log.Len() > 0 {
				t.Errorf("want %q, got %v and the log %s", c.logged, err, &log)
			}
		})
	}
}
