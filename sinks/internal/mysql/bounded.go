package mysql

import (
	"context"
	"errors"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
)

// bounded loads a hidden table, and puts it in place of the sink's when the run has succeeded.
type bounded struct {
	writer       *writer
	ready, shown bool
}

func openBounded(ctx context.Context, c Config) (engine.Sink, error) {
	s, l := &session{Config: c}, newLayout(c)
	if err := s.retry(ctx, func(ctx context.Context) error { return s.startDraft(ctx, l) }); err != nil {
		return nil, err
	}
	return &bounded{writer: newWriter(s, l, c.draftTable())}, nil
}

func (s *bounded) Write(b *batch.Batch) error {
	return s.writer.explain(s.writer.insertAll(context.Background(), b))
}

func (s *bounded) Prepare(ctx context.Context, flush bool) error {
	if !flush {
		return nil
	}
	err := s.writer.flush(ctx)
	s.ready = err == nil
	return s.writer.explain(err)
}

func (s *bounded) Publish(ctx context.Context) error {
	if !s.ready || s.shown {
		return nil
	}
	err := s.writer.showDraft(ctx)
	s.shown = err == nil
	return s.writer.explain(err)
}

func (*bounded) Due() time.Time { return time.Time{} }

// Hold has nothing to do, since a bounded run shows only its whole result.
func (*bounded) Hold(bool) {}

// Close drops an unfinished table. It needs a new connection, since the old one may be what failed.
func (s *bounded) Close() error {
	w, ctx := s.writer, context.Background()
	w.disconnect()
	if s.shown {
		return nil
	}
	defer w.disconnect()
	return w.retry(ctx, func(ctx context.Context) error {
		if err := w.lock(ctx); err != nil {
			return err
		}
		return errors.Join(w.execAll(ctx, w.dropDrafts()), w.unlock(ctx))
	})
}
