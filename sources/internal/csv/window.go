package csv

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// margin is the run of zeros on each side of a window's text, so that wide loads need no care.
const margin = blockSize

// window is a stretch of a file in memory. Offsets in it count the leading margin.
type window struct {
	// data is the margin and the text. Its capacity includes the trailing margin.
	data []byte
	// origin is the file offset of data[0].
	origin int64
	// last says that the part has no more bytes. final says that the file has none either; a missing
	// last line end has then been supplied.
	last, final bool
	blocks      []block
	census      census
}

// load reads up to size bytes from an offset.
func (w *window) load(part *format.Part, from int64, size int) error {
	size = int(min(int64(size), part.Size-from))
	w.data = vector.Sized(w.data, margin+size+1+margin)
	clear(w.data[margin+size:])
	w.data, w.origin = w.data[:margin+size], from-margin
	if err := readAt(&part.File, w.data[margin:], from); err != nil {
		return err
	}
	w.last = from+int64(size) == part.Size
	w.final = w.last && part.Complete
	if w.final && size > 0 && w.data[len(w.data)-1] != '\n' {
		w.data = append(w.data, '\n')
	}
	return nil
}

func (w *window) text() []byte { return w.data[margin:] }

// padded gives data with its trailing margin.
func (w *window) padded() []byte { return w.data[:len(w.data)+margin] }

func (w *window) classify(d dialect) {
	w.blocks = vector.Sized(w.blocks, len(w.data)/blockSize+1)
	w.census = fastest.classify(w.padded(), w.blocks, d.separator)
	if d.unquoted {
		w.census.quotes = 0
	}
}

// lineEndsIn counts the line feeds in [from, to), which is most of the window.
func (w *window) lineEndsIn(from, to int) int {
	return w.census.lineEnds - countLines(w.data[:from]) - countLines(w.data[to:])
}

func countLines(text []byte) int { return bytes.Count(text, []byte{'\n'}) }

func readAt(file *format.File, into []byte, offset int64) error {
	if len(into) == 0 {
		return nil
	}
	n, err := file.Data.ReadAt(into, offset)
	switch {
	case n == len(into):
		return nil
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%s shrank while it was being read: %w", file.Path, io.ErrUnexpectedEOF)
	default:
		return fmt.Errorf("reading %s: %w", file.Path, err)
	}
}

// findLineEnd gives the offset after the first line feed from an offset on, or -1.
func findLineEnd(file *format.File, from int64) (int64, error) {
	buffer := make([]byte, min(64<<10, file.Size-from))
	for ; from < file.Size; from += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), file.Size-from)]
		if err := readAt(file, buffer, from); err != nil {
			return 0, err
		}
		if i := slices.Index(buffer, '\n'); i >= 0 {
			return from + int64(i) + 1, nil
		}
	}
	return -1, nil
}
