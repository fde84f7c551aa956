// Package files holds the file sinks: bounded, live append and live snapshot. Each encodes rows
// into staged files, and has package folder show them.
package files

import (
	"log/slog"
	"time"

	"streamd/engine/batch"
	"streamd/sinks/internal/folder"
	"streamd/state"
)

// Encoder turns rows into the bytes of one file.
type Encoder interface {
	// Add buffers a copy of the given rows.
	Add(columns []*batch.Vector, rows []int32)
	// Buffered gives the size of what waits for Flush, and Full tells whether that is enough.
	Buffered() int
	Full() bool
	// Flush appends the file's next bytes to dst. After it, End appends the last ones, or
	// Release frees the buffers.
	Flush(dst []byte) ([]byte, error)
	End(dst []byte) []byte
	Release()
	// Save gives what Resume needs to continue the file from the last Flush, in another process.
	Save() []byte
	Resume(saved []byte) error
}

// parker is an Encoder whose files suffer from small flushes. Its buffered rows can wait on disk.
type parker interface {
	Park(dst []byte) []byte
	Unpark(parked []byte)
}

// Config is a file sink's validated settings.
type Config struct {
	Target folder.Options
	Schema batch.Schema
	// PartitionBy holds positions in Schema.
	PartitionBy []int
	// Format gives a maker of encoders for the columns that the files store.
	Format    func(stored batch.Schema) func() Encoder
	RollEvery time.Duration
	RollSize  int64
	// Lazy creates nothing on disk until there is a row.
	Lazy   bool
	Limits Limits

	// These are for live sinks.
	State *state.Space
	// Shape describes the settings that must stay as they are for State to be of use.
	Shape  string
	Now    func() time.Time
	Logger *slog.Logger
}

// Limits says where a sink changes from one way of working to another.
type Limits struct {
	// Memory bounds the rows that all partitions together buffer, in bytes.
	Memory int
	// ThinFlush is the size below which rows are parked rather than flushed, when memory is short.
	ThinFlush int
	// HeldPart and HeldEpoch bound the bytes of rows that one checkpoint holds back in state, for a
	// partition and in all. More go to the partition's staged file.
	HeldPart, HeldEpoch int
	// CheapRewrite is the estimated cost up to which a snapshot is rewritten at every checkpoint.
	CheapRewrite time.Duration
	// SlowRewrite is the cost beyond which checkpoints go on during a rewrite.
	SlowRewrite time.Duration
}

// DefaultLimits are those of the product. Tests lower them.
var DefaultLimits = Limits{
	Memory: 48 << 20, ThinFlush: 128 << 10,
	HeldPart: 256 << 10, HeldEpoch: 16 << 20,
	CheapRewrite: 20 * time.Millisecond, SlowRewrite: 100 * time.Millisecond,
}
