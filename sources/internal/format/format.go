// Package format is the contract between the file source, which finds files and remembers how far
// each has been read, and the readers that turn their bytes into rows.
package format

import (
	"errors"
	"io"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
)

// ErrIncomplete says that a file cannot be read until more of it has been written.
var ErrIncomplete = errors.New("the file is not complete")

// File is the first Size bytes of a file.
type File struct {
	// Path is the name to show to users.
	Path string
	Data io.ReaderAt
	Size int64
}

// Position is a place between two records. It is stored in checkpoints.
type Position struct {
	Offset int64
	// Lines is the number of lines before Offset.
	Lines int64
}

// Part is the unread end of a file.
type Part struct {
	File
	// From is zero, or where an earlier scan of this file ended.
	From Position
	// Complete says that the file ends at Size, so a last record needs no line end.
	Complete bool
	// Portion, if set, asks a format whose files cannot be cut at any byte to stop after about so many.
	Portion int64
	// All is set if the part is a piece of a longer text. It opens that text, to be read in order, at
	// the cost of unpacking it again.
	All func() (File, io.Closer)
}

// Format is one kind of file, set up with a source's options.
type Format interface {
	// Infer gives the schema of a source that declares no columns, from its files. open gives file
	// i of n, and a function that closes it. The error is ErrIncomplete if no file tells enough yet.
	Infer(n int, open Opener) (batch.Schema, error)
	// Estimate gives statistics of such files, from their metadata or a sample.
	Estimate(schema batch.Schema, n int, open Opener) plan.Statistics
	// NewReader makes a reader, whose scratch memory serves all the files that it opens.
	NewReader(schema batch.Schema, request engine.Request) Reader
}

// Opener opens one of a list of files.
type Opener func(i int) (File, io.Closer, error)

// Reader reads files of one format into the requested columns.
type Reader interface {
	// Open starts on a part. Morsels of several open parts may be read at the same time.
	Open(part Part) (Scan, error)
}

// Scan is the reading of one part.
type Scan interface {
	// Next follows the contract of engine.Input.Next.
	Next() (engine.Morsel, error)
	// End gives the position after the last whole record, once every morsel has been read.
	End() Position
}
