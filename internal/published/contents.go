package published

import (
	"context"
	"errors"
	"io"
	"iter"

	"streamd/engine/batch"
)

// Coded is the format of a part that is no file, but rows as package rowcode writes them.
const Coded = "coded"

// ChunkBytes is about how much of a part travels at a time.
const ChunkBytes = 256 << 10

// Contents is where the rows of a table lie, as of one commit. It must be closed.
type Contents struct {
	Schema batch.Schema
	// PartitionBy holds the positions of the columns that parts do not store, in the order of their folders.
	PartitionBy []int
	// Guarded says that CSV text has been guarded against running as a formula.
	Guarded bool
	// Version is the same only for the same rows. It is empty if that cannot be told.
	Version string
	// Fleeting says that the parts are those of the commit only if no other had followed when Find returned.
	Fleeting bool
	Parts    []Part

	pinned []io.Closer
}

// Part is some rows of one partition.
type Part struct {
	// Format is "parquet", "csv", "json" or Coded.
	Format string
	// Dir is the partition's folder, such as "year=2024/month=5".
	Dir string
	// Size is a file's length, and an estimate for coded rows.
	Size int64
	// Open reads a file, and Rows gives chunks of whole coded rows. A part has one of them, which
	// may be used again and again. Either fails with ErrChanged rather than give other rows.
	Open func() (File, error)
	Rows iter.Seq2[[]byte, error]
}

// File is an open part.
type File interface {
	io.ReaderAt
	io.Closer
}

// Pin adds a part whose file stays open until Close, and so outlasts its replacement.
func (c *Contents) Pin(part Part, file File) {
	part.Open = func() (File, error) { return lent{file}, nil }
	c.Parts, c.pinned = append(c.Parts, part), append(c.pinned, file)
}

type lent struct{ io.ReaderAt }

func (lent) Close() error { return nil }

// Close lets go of the pinned files.
func (c *Contents) Close() (err error) {
	for _, file := range c.pinned {
		err = errors.Join(err, file.Close())
	}
	c.pinned = nil
	return err
}

// Scanner visits in order the keys of a sink's state that start with a prefix, as of one commit.
type Scanner func(prefix []byte, visit func(key, value []byte) error) error

// Output is a sink as its readers know it. The functions are nil unless it writes files.
type Output struct {
	Schema batch.Schema
	// Find gives the rows as of the commit that state shows or, if that is nil, the published files.
	Find func(ctx context.Context, state Scanner) (*Contents, error)
	// Live tells whether a live run was the last to write there. It fails if no run has.
	Live func(ctx context.Context) (bool, error)
}

var errEnough = errors.New("no more rows are wanted")

// Chunked gathers the coded rows that fill adds into chunks. Each is valid until the next.
func Chunked(fill func(add func(rows []byte) error) error) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		var chunk []byte
		err := fill(func(rows []byte) error {
			if chunk = append(chunk, rows...); len(chunk) < ChunkBytes {
				return nil
			}
			if !yield(chunk, nil) {
				return errEnough
			}
			chunk = chunk[:0]
			return nil
		})
		if !errors.Is(err, errEnough) && (err != nil || len(chunk) > 0) {
			yield(chunk, err)
		}
	}
}
