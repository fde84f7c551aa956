// Package job holds the settings with which package pipeline starts the engine. They are kept out
// of the public interface, so that they can change.
package job

import (
	"log/slog"
	"sync"
	"time"

	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/stats"
	"streamd/state"
)

// Ending says when a live run ends by itself.
type Ending uint8

// The endings of a live run.
const (
	Never    Ending = iota
	CaughtUp        // when all present input is published
	Drained         // as CaughtUp, after closing every open window
)

// Config is what the engine needs to run a plan.
type Config struct {
	Plan *plan.Graph
	// Sources has the declaration of each table that the plan scans.
	Sources            map[string]spec.Source
	Workers, BatchRows int
	MemoryLimit        int64
	SpillDir           string
	Logger             *slog.Logger
	// Readers may be nil.
	Readers Readers

	// The rest is for live runs.

	Store  *state.Store
	Ending Ending
	// Wake receives whenever a source may have new input.
	Wake               <-chan struct{}
	CheckpointInterval time.Duration
	// Erasure, if set, takes the place of following the sources.
	Erasure *Erasure
	// Resumed says that there is a checkpoint.
	Resumed bool
	// NewSinks were added since the last checkpoint.
	NewSinks []string
	// ChangeSinks show each change of an updating result, and so must get only the net changes.
	ChangeSinks []string
	// Now is the clock that event times are held against.
	Now func() time.Time
	// Committing, if set, is held during each checkpoint.
	Committing sync.Locker
	// OnReady is called when recovery is over, and OnCheckpoint after each. Both may be nil.
	OnReady      func()
	OnCheckpoint func(counts *stats.Run, took time.Duration)
}

// Readers are those who query a job's outputs while it runs.
type Readers interface {
	// Publishing is called before a commit's first sink publishes, and done after its last.
	Publishing() (done func())
	// Whole is called with false before a live commit whose results are partial, as during a snapshot,
	// and with true after any other has been published.
	Whole(whole bool)
}

// The names of the state spaces are part of the stored format.

// OperatorSpace names the state of a plan's node.
func OperatorSpace(stateID string) string { return "operator/" + stateID }

// SourceSpace names a source's own state.
func SourceSpace(name string) string { return "source/" + name }

// WatermarkSpace names the state of a source's watermark.
func WatermarkSpace(name string) string { return "watermark/" + name }

// SinkSpace names a sink's state.
func SinkSpace(name string) string { return "sink/" + name }

// HeldSpace names the changes that wait for a sink until all sources have loaded.
func HeldSpace(name string) string { return "held/" + name }
