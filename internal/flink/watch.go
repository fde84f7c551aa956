package flink

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"streamd/internal/flink/survey"
	"streamd/internal/storage"
)

// watch tells of input that a running job leaves out or reads wrongly.
type watch struct {
	sources []*survey.Source
	logger  *slog.Logger
	last    time.Time
	// sizes has each source's files as they were last seen.
	sizes map[*survey.Source]map[string]int64
}

func newWatch(sources []*survey.Source, logger *slog.Logger) *watch {
	w := &watch{sources: sources, logger: logger, sizes: map[*survey.Source]map[string]int64{}}
	for _, source := range sources {
		w.sizes[source] = sizesOf(source.Files, source.Foreign)
	}
	return w
}

func sizesOf(files []storage.Info, foreign []string) map[string]int64 {
	sizes := map[string]int64{}
	for _, file := range files {
		sizes[file.Location] = file.Size
	}
	for _, location := range foreign {
		sizes[location] = 0
	}
	return sizes
}

func (w *watch) look(ctx context.Context) error {
	const every = 5 * time.Second
	if time.Since(w.last) < every {
		return nil
	}
	for _, source := range w.sources {
		files, foreign, err := source.List(ctx)
		if err != nil {
			return err
		}
		logger := w.logger.With("source", source.Spec.Name)
		for _, file := range files {
			if size, known := w.sizes[source][file.Location]; !known {
				examine(ctx, source, file, logger)
			} else if size != file.Size {
				logger.Error("a file has changed, and Flink does not read it again; write files under a hidden name and then rename them", "file", file.Location)
			}
		}
		for _, location := range foreign {
			if _, known := w.sizes[source][location]; !known {
				logger.Warn("skipping a file whose format is unknown", "file", location)
			}
		}
		w.sizes[source] = sizesOf(files, foreign)
	}
	w.last = time.Now()
	return nil
}

func examine(ctx context.Context, source *survey.Source, file storage.Info, logger *slog.Logger) {
	switch misreads, err := source.Misreads(ctx, file); {
	case err != nil && ctx.Err() == nil:
		logger.Warn("cannot look at a new file", "file", file.Location, "error", err)
	case len(misreads) > 0:
		logger.Error("Flink does not read a new file as streamd would; mend it if need be, and start over with --reset",
			"file", file.Location, "because of", strings.Join(misreads, "; "))
	}
}
