package engine

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/internal/graph"
	"streamd/internal/job"
	"streamd/internal/stats"
	"streamd/state"
)

var errPrepared = errors.New("a checkpoint was begun")

// eagerSink is due at once, and ends the run at its checkpoint.
type eagerSink struct {
	Sink
	now func() time.Time
}

func (s eagerSink) Due() time.Time                    { return s.now() }
func (eagerSink) Hold(bool)                           {}
func (eagerSink) Prepare(context.Context, bool) error { return errPrepared }

func TestAnIdleDaemonServesASinkThatIsDueAtOnce(t *testing.T) {
	store, err := state.Open(vfs.NewMem(), "state", true)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var ticks int64
	now := func() time.Time {
		if ticks++; ticks == 100 {
			stop()
		}
		return time.Unix(1, ticks)
	}
	l := &live{work: t.Context(), Job: &Job{
		config: job.Config{Store: store, Now: now}, graph: &graph.Graph{}, stats: &stats.Run{}, sinks: []Sink{eagerSink{now: now}},
	}}
	if err := l.follow(ctx); !errors.Is(err, errPrepared) {
		t.Errorf("after %d looks at the clock and no checkpoint, the run gave %v", ticks, err)
	}
	if err := store.Close(); err != nil {
		t.Fatal(err)
	}
}
