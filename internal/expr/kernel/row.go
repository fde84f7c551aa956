package kernel

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Row is what a function that is written one row at a time sees.
type Row struct {
	Args  []*batch.Vector
	Out   *batch.Vector
	Index int
	// Buffer holds the text results of this batch. Append to it, and pass the outcome to Keep.
	Buffer []byte
	err    error
}

// Rows makes a kernel of a function of one row.
func Rows[R Element](f func(*Row) R) Func {
	row := &Row{}
	return func(out *batch.Vector, args []*batch.Vector) error {
		*row = Row{Args: args, Out: out, Buffer: row.Buffer[:0]}
		result := Values[R](out)
		for i := range result {
			if out.IsNull(i) {
				continue
			}
			row.Index = i
			if result[i] = f(row); row.err != nil {
				return row.err
			}
		}
		return nil
	}
}

// Has tells whether an optional argument was given.
func (r *Row) Has(arg int) bool { return arg < len(r.Args) }

// IsNull tells whether an argument is NULL.
func (r *Row) IsNull(arg int) bool { return r.Args[arg].IsNull(r.Index) }

// Int gives an argument that is stored as an integer.
func (r *Row) Int(arg int) int64 { return r.Args[arg].Ints[r.Index] }

// Float gives a DOUBLE argument.
func (r *Row) Float(arg int) float64 { return r.Args[arg].Floats[r.Index] }

// Text gives a VARCHAR or BLOB argument.
func (r *Row) Text(arg int) string { return r.Args[arg].Strings[r.Index] }

// TextOr gives an optional VARCHAR argument.
func (r *Row) TextOr(arg int, usual string) string {
	if r.Has(arg) {
		return r.Text(arg)
	}
	return usual
}

// Wide gives an argument that is stored in 128 bits.
func (r *Row) Wide(arg int) batch.Int128 { return r.Args[arg].Wides[r.Index] }

// Show gives an argument as a message shows it.
func (r *Row) Show(arg int) string { return show(r.Args[arg], r.Index) }

// Keep gives what has been appended to Buffer as a string, valid until the next batch.
func (r *Row) Keep(extended []byte) string {
	start := len(r.Buffer)
	if r.Buffer = extended; len(extended) > maxBatchText {
		r.Failf("make the values shorter", "one function made more than %d MiB of text for one batch of rows", maxBatchText>>20)
	}
	return vector.View(extended[start:])
}

// The limits on text that functions make, in bytes.
const (
	maxValueText = 16 << 20
	maxBatchText = 512 << 20
)

// Allows tells whether a function may grow a value by count pieces of a size. If not, it fails.
func (r *Row) Allows(count int64, size int) bool {
	if size > 0 && count > int64(maxValueText/size) {
		r.Failf("make the value shorter", "a function would add more than %d MiB to one value", maxValueText>>20)
		return false
	}
	return true
}

// SetNull makes the result NULL.
func (r *Row) SetNull() { r.Out.SetNull(r.Index) }

// Failed stops the batch if err is set, and tells whether it is. The first error stands.
func (r *Row) Failed(err error) bool {
	if r.err == nil {
		r.err = err
	}
	return err != nil
}

// Failf stops the batch with an error.
func (r *Row) Failf(remedy, format string, args ...any) { r.Failed(Errorf(remedy, format, args...)) }
