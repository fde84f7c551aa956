// Package mysql holds the sinks that write a table of MySQL or MariaDB.
//
// A live sink checkpoints its changes into an outbox in state, and then applies them in one
// transaction that also advances the table's epoch number on the server. So they apply exactly once.
// A bounded sink loads a hidden table and renames it into place.
package mysql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/state"
)

// livePatience is how long a live sink waits for its server, unless told otherwise.
const livePatience = 90 * time.Second

// Config is a mysql sink's validated settings.
type Config struct {
	Server spec.Server
	Table  string
	Schema batch.Schema
	// Key holds positions in Schema. These columns are indexed, and in a snapshot they identify a row.
	Key []int
	// Snapshot makes the table hold the current result. Otherwise rows are only added.
	Snapshot bool
	Owner    Owner
	// Reset allows replacing a table that streamd made for another owner.
	Reset    bool
	Place    fault.Place
	Patience time.Duration
	Logger   *slog.Logger

	// These are for live sinks.
	State *state.Space
	// Shape describes the settings that must stay as they are for State to be of use.
	Shape string
	Now   func() time.Time
	// Carried is the folder on FS that has what a backup brought for a restored sink.
	FS      vfs.FS
	Carried string
}

func (c *Config) live() bool { return c.Owner.State != "" }

// failure reports what stops the sink at its table.
func (c *Config) failure(remedy, format string, args ...any) error {
	return fault.Failure(c.Place, c.describe(format, args...), remedy)
}

func (c *Config) describe(format string, args ...any) string {
	return fmt.Sprintf("sink %q: the table %q in %s %s", c.Owner.Sink, c.Table, c.Server, fmt.Sprintf(format, args...))
}

// Check reports why Open would refuse, and changes nothing.
func Check(c Config) error {
	s, err := newLive(c)
	if err != nil {
		return err
	}
	return errors.Join(s.retry(context.Background(), s.check), s.Close())
}

// Open opens a sink. Only a live snapshot takes batches with weights.
func Open(c Config) (engine.Sink, error) {
	if !c.live() {
		return openBounded(context.Background(), c)
	}
	c.Patience = cmp.Or(c.Patience, livePatience)
	s, err := newLive(c)
	if err != nil {
		return nil, err
	}
	if err := s.retry(context.Background(), s.start); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}
