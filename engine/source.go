package engine

import (
	"context"

	"streamd/engine/batch"
	"streamd/internal/plan"
)

// Source is a table's input. The engine calls its methods from one goroutine at a time.
type Source interface {
	Schema() batch.Schema
	// Look finds input to read, or gives nil if there is none. A live source gives what is new,
	// and is not asked again until that Input is finished. A bounded source gives all its input
	// each time, and always the same.
	Look(ctx context.Context, request Request) (Input, error)
	Close() error
}

// starter is a live source that must know what is wanted of it before any source is looked at.
// A source that is opened but never started is not read in this run.
type starter interface {
	Start(ctx context.Context, request Request) error
}

// loader is a live source whose rows so far may be only a part of its table, as during a snapshot.
// While any source is loading, sinks publish nothing.
type loader interface {
	Loading() bool
}

// backlogged is a live source that may be looked at again before the last input is committed.
type backlogged interface {
	// Backlog tells whether a look would find more of the drop at once.
	Backlog() bool
}

// Request says what the engine wants of a source.
type Request struct {
	// Columns are positions in the schema, ascending. Batches hold just these, and may hold none.
	Columns []int
	// Workers is how many morsels may be read at once.
	Workers int
	// Ranges allow a bounded source to skip input in which no row lies within all of them.
	Ranges []plan.Range
	// Filters may be set only for a source whose method Filters() bool gives true. It applies them
	// all, in order, and delivers just the rows that pass.
	Filters []Filter

	// The rest is for live sources.

	// Round counts the engine's rounds of looks, from 1. In a round every source is looked at once,
	// and all that they give is committed together. Sources that share a connection use it to
	// end their inputs at the same transaction.
	Round int64
	// MaxBytes is about the most input that one look should give. The rest follows as more of the drop.
	MaxBytes int64
}

// Filter lets a source drop rows before it has decoded their other columns.
type Filter struct {
	// Columns are positions in the schema, among Request.Columns.
	Columns []int
	// Select takes those columns of the rows that have passed so far, and gives the rows that pass,
	// ascending. The result is valid until the worker's next call.
	Select func(worker int, b *batch.Batch) ([]int32, error)
}

// Input is what one look found: a drop, or a part of a large one.
type Input interface {
	// Size is the number of bytes that the morsels will report, as far as it is known.
	Size() int64
	// Next gives the morsels in input order, then nil. Calls do not overlap. Every morsel is read
	// as soon as it is given, so one may wait for an earlier one, though also for ctx.
	Next() (Morsel, error)
	// Finish is called once all morsels have been read, and not after a failure. A live source
	// writes its new position to its state here. It reports more if the drop goes on, in which
	// case the watermark waits and Look is called again; that look ends the drop if it gives nil.
	Finish() (more bool, err error)
}

// Morsel is the piece of input that one worker reads in one go.
type Morsel interface {
	// Read delivers the rows in order. worker is below Request.Workers, and no two calls that
	// overlap share it, so it can pick scratch memory. An error from out is returned as it is.
	Read(ctx context.Context, worker int, out Receiver) error
}

// Receiver takes what a morsel holds.
type Receiver interface {
	// Rows takes from 1 to batch.MaxRows rows. origin tells more about them, during this call.
	Rows(b *batch.Batch, origin Origin) error
	// Reject takes a row that cannot be read.
	Reject(row Rejection) error
	// Progress counts bytes of input as done.
	Progress(bytes int64)
}

// Origin goes back to the input for some rows of a batch. It serves rare rows, and may be slow.
type Origin interface {
	// Whole gives the rows with every column of the schema, requested or not.
	Whole(rows []int32) (*batch.Batch, error)
	// Locate gives a row's file, line and text, with no reason.
	Locate(row int) Rejection
}

// Rejection is a row that cannot be read.
type Rejection struct {
	File string
	// Line counts from 1. In a format without lines it is the row's number.
	Line   int64
	Raw    string
	Reason string
}
