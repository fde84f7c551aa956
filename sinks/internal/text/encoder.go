// Package text encodes column vectors as CSV or JSON Lines.
package text

import "streamd/engine/batch"

// fullSize is enough text to be worth a write.
const fullSize = 256 << 10

// Format is the part of an encoding that all files of one schema share.
type Format struct {
	header []byte
	// before holds the text ahead of each column's value.
	before    []string
	null, end string
	value     func(dst []byte, v *batch.Vector, row int) []byte
}

// Encoder turns rows into the bytes of one file.
type Encoder struct {
	format  *Format
	lines   []byte
	started bool
}

// NewEncoder starts a file.
func NewEncoder(format *Format) *Encoder { return &Encoder{format: format} }

// Add buffers a line for each of the given rows.
func (e *Encoder) Add(columns []*batch.Vector, rows []int32) {
	f, lines := e.format, e.lines
	for _, row := range rows {
		for i, v := range columns {
			lines = append(lines, f.before[i]...)
			if v.IsNull(int(row)) || v.Type.Kind == batch.Null {
				lines = append(lines, f.null...)
			} else {
				lines = f.value(lines, v, int(row))
			}
		}
		lines = append(lines, f.end...)
	}
	e.lines = lines
}

// Buffered gives the size of the lines that wait for Flush.
func (e *Encoder) Buffered() int { return len(e.lines) }

// Full tells whether it is time to Flush.
func (e *Encoder) Full() bool { return len(e.lines) >= fullSize }

// Flush appends the file's next bytes to dst: the header if it is still owed, and the buffered lines.
func (e *Encoder) Flush(dst []byte) ([]byte, error) {
	if !e.started {
		dst, e.started = append(dst, e.format.header...), true
	}
	dst, e.lines = append(dst, e.lines...), e.lines[:0]
	return dst, nil
}

// Release frees the memory that Flush keeps for further rows. Nothing may be buffered.
func (e *Encoder) Release() { e.lines = nil }

// End adds nothing: text has no footer.
func (*Encoder) End(dst []byte) []byte { return dst }

// Save gives nothing: a line does not depend on those before it.
func (*Encoder) Save() []byte { return nil }

// Resume makes a new encoder continue a file that has its header.
func (e *Encoder) Resume([]byte) error {
	e.started = true
	return nil
}
