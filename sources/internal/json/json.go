// Package json reads JSON records into column vectors: one after another, in an array, or as the
// members of an object.
//
// A file is read once, front to back, in blocks that end where a record seems to end. Each block is
// a morsel, which goes through three stages:
//
//  1. frame: find the records and the text of the requested fields, as if the block began a record;
//  2. check that against the morsel before. If that one left bytes over, frame again with them in
//     front. So the result is always that of one parser going through the whole file;
//  3. decode: the requested columns, one at a time.
package json

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// The columns that stand for no field: a member's key, and a record that is not an object.
const keyColumn, valueColumn = "key", "value"

// sizes tune the reading. Only the record limit has any effect on the rows of a given layout.
type sizes struct {
	// block is the length of a morsel, chosen so that its bytes stay in a core's cache.
	block int
	// probe is the most that is read to detect a file's layout.
	probe int
	// record is the most bytes in a record.
	record int
}

type jsonFormat struct {
	source spec.Source
	// bounded says that no file will grow.
	bounded bool
	sizes   sizes
}

// New gives the JSON format with a source's options.
func New(src spec.Source, bounded bool) format.Format {
	return &jsonFormat{source: src, bounded: bounded, sizes: sizes{block: 256 << 10, probe: 1 << 20, record: 16 << 20}}
}

// Describe implements format.Describer.
func (f *jsonFormat) Describe(schema batch.Schema, file format.File) ([]string, error) {
	l, err := f.detect(&feed{File: file}, newTable(schema, &f.source))
	return []string{l.String()}, err
}

// feed reads a file front to back.
type feed struct {
	format.File
	// next is the offset after held, which has been read and not yet used.
	next int64
	held []byte
}

func (f *feed) atEnd() bool { return f.next >= f.Size }

func (f *feed) text() string { return vector.View(f.held) }

// more adds up to n bytes to those held.
func (f *feed) more(n int) error {
	had := len(f.held)
	n = int(min(int64(n), f.Size-f.next))
	f.held = slices.Grow(f.held, n)[:had+n]
	if read, err := f.Data.ReadAt(f.held[had:], f.next); read < n {
		return fmt.Errorf("read %s: %w", f.Path, cmp.Or(err, io.ErrUnexpectedEOF))
	}
	f.next += int64(n)
	return nil
}

// walk frames the file on one goroutine, a block at a time, for as long as more says so.
func (f *feed) walk(fr *framer, block int, e ending, more func(used int) bool) (err error) {
	for fr.state = (state{}); ; {
		if err := f.more(max(block, len(f.held))); err != nil {
			return err
		}
		if fr.ending = continues; f.atEnd() {
			fr.ending = e
		}
		used := fr.frame(f.text())
		going := more(used)
		if f.held = f.held[:copy(f.held, f.held[used:])]; !going || f.atEnd() {
			return nil
		}
	}
}
