package pipeline

import (
	"context"
	"log/slog"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// maxLoggedAlerts bounds one checkpoint's log lines. The sink itself gets every row.
const maxLoggedAlerts = 100

// alertSink logs the rows of a sink once they are committed.
type alertSink struct {
	engine.Sink
	name   string
	schema batch.Schema
	logger *slog.Logger

	pending [][]slog.Attr
	omitted int
}

func (a *alertSink) Write(b *batch.Batch) error {
	for row := range b.Len {
		switch {
		case len(b.Weights) > 0 && b.Weights[row] < 0:
		case len(a.pending) == maxLoggedAlerts:
			a.omitted++
		default:
			values := make([]slog.Attr, len(a.schema))
			for i, column := range a.schema {
				values[i] = slog.String(column.Name, scalar.Format(vector.Get(b.Columns[i], row)))
			}
			a.pending = append(a.pending, values)
		}
	}
	return a.Sink.Write(b)
}

func (a *alertSink) Publish(ctx context.Context) error {
	for _, values := range a.pending {
		// In a group, so that a column named "level" or "msg" cannot pose as the record's own.
		a.logger.LogAttrs(ctx, slog.LevelWarn, "alert", slog.String("sink", a.name), slog.GroupAttrs("row", values...))
	}
	if a.omitted > 0 {
		a.logger.Warn("further alerts are in the sink only", "sink", a.name, "alerts", a.omitted)
	}
	a.pending, a.omitted = nil, 0
	return a.Sink.Publish(ctx)
}
