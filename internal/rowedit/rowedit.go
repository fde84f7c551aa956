// Package rowedit is the contract for changing a few rows of a file and nothing else. The file
// formats fulfil it.
package rowedit

import (
	"context"
	"errors"
	"io"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"streamd/engine/batch"
	"streamd/internal/spec"
)

// ErrFormat is wrapped by the error for a file that is neither delimited text nor Parquet.
var ErrFormat = errors.New("it is neither CSV nor Parquet")

// File is a file to be opened as a [Table].
type File struct {
	// Path is the name to show to users.
	Path string
	Data io.ReaderAt
	Size int64
	// Named says that the user asked for this very file, so an unknown extension does not rule it out.
	Named bool
	// Options override what is detected in text.
	Options spec.Source
	// Expected lists column names by which a header is known.
	Expected []string
	// Names are those of the columns of text that has no header.
	Names []string
}

// Table is an open file. Its methods hold a few pages or records in memory, whatever its size.
type Table interface {
	Layout() Layout
	// Scan visits each row, with the values of some columns. A row and its texts last until visit returns.
	Scan(ctx context.Context, columns []int, visit func(*Row) error) error
	// Rewrite writes the file with an edit made.
	Rewrite(ctx context.Context, w io.Writer, edit Edit) error
	// Respell gives a number or a time of this file as SQL spells it, and other text as it is.
	Respell(text string) string
}

// Traced is a table that can store values which no row uses, as a Parquet dictionary can.
type Traced interface {
	// Collect adds the values that an edit takes away to its Traces.
	Collect(ctx context.Context, edit Edit) error
	// Harbours tells whether the file stores one of these values with no row that uses it.
	Harbours(ctx context.Context, traces Traces) (bool, error)
	// Mentions says where these values occur in the file's description of itself, which no edit changes.
	Mentions(traces Traces) []string
}

// Traces is a set of stored values.
type Traces map[Trace]bool

// Trace is a stored value of a column.
type Trace struct{ Column, Value string }

// Layout describes a table.
type Layout struct {
	Columns []Column
	// Text says that rows are found by line, and that values have no type.
	Text bool
	// Nameless says that what was taken for the header looks like a row.
	Nameless bool
	// Counted names a column that is not stored, since its values follow from the positions of the rows.
	Counted string
}

// Column is a column, or a part of a nested one, whose name is then a path with dots.
type Column struct {
	Name string
	Type batch.Type
	// Part marks what lies within another column.
	Part bool
	// Nested marks what has no single value for each row, and cannot be scanned.
	Nested bool
	// Blanked says that it holds values for which no text can stand. Hashing makes them NULL, or else zero.
	Blanked bool
	// AnyCase says that letter case means nothing in its values.
	AnyCase bool
}

// Mark is where a row is.
type Mark struct {
	// Number is the line on which it starts, or else its position. Both count from 1.
	Number int64
	// From and To bound its bytes in a text file, once that is decompressed.
	From, To int64
}

// Value is a field as UTF-8 text.
type Value struct {
	Text string
	Null bool
}

// Row is a row with the values that were asked for.
type Row struct {
	Mark
	Values []Value
	// Flaw completes "the row", if it does not fit the header. Values are then a best guess, and
	// Loose holds all its fields.
	Flaw  string
	Loose []string
	// Shifted says that fields may lie under the wrong names, and Endless that the row's end is in doubt.
	Shifted, Endless bool
}

// Edit is a change to some rows.
type Edit struct {
	// Rows are in the file's order.
	Rows []Mark
	// Hash replaces the values of Columns. If it is nil, the rows are left out.
	Hash    func(string) string
	Columns []int
	// Traces are dropped wherever no row uses them.
	Traces Traces
}

// Find gives the positions of the columns with a name, whatever its letter case. If there are none,
// accents, spaces and punctuation do not count either.
func Find(columns []Column, name string) (found []int) {
	for _, fold := range []func(string) string{strings.ToLower, bare} {
		want := fold(strings.TrimSpace(name))
		for i, column := range columns {
			if want != "" && fold(column.Name) == want {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

func bare(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFD.String(name))
}
