// Package kernel holds the loops that expressions compile to. They work on dense vectors and know
// nothing of expression trees.
package kernel

import (
	"fmt"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Func fills out from args, which all have its length. On entry out.Nulls marks the rows that need
// no value: there the arguments are arbitrary and must raise no error. A Func may keep buffers, so
// it serves one worker.
type Func func(out *batch.Vector, args []*batch.Vector) error

// Element is what a vector holds.
type Element interface {
	int64 | float64 | string | bool | batch.Int128
}

// Values gives the slice of v that holds T.
func Values[T Element](v *batch.Vector) []T {
	var values []T
	switch p := any(&values).(type) {
	case *[]int64:
		*p = v.Ints
	case *[]float64:
		*p = v.Floats
	case *[]string:
		*p = v.Strings
	case *[]bool:
		*p = v.Bools
	case *[]batch.Int128:
		*p = v.Wides
	}
	return values
}

// operands gives the slices of a binary kernel.
func operands[T, R Element](out *batch.Vector, args []*batch.Vector) (result []R, a, b []T) {
	result = Values[R](out)
	return result, Values[T](args[0])[:len(result)], Values[T](args[1])[:len(result)]
}

// Map applies f, which cannot fail, to each value.
func Map[A, R Element](f func(A) R) Func {
	return func(out *batch.Vector, args []*batch.Vector) error {
		result := Values[R](out)
		for i, a := range Values[A](args[0])[:len(result)] {
			if !out.IsNull(i) {
				result[i] = f(a)
			}
		}
		return nil
	}
}

// Errorf describes a value that an expression cannot handle.
func Errorf(remedy, format string, args ...any) error {
	return fault.Failure(fault.Place{}, fmt.Sprintf(format, args...), remedy)
}

// Quote shows a user's text in a message, cut short if it is long.
func Quote(s string) string {
	const most = 100
	if len(s) > most {
		return fmt.Sprintf("%.*q...", most, s)
	}
	return fmt.Sprintf("%q", s)
}

// show gives value i of v for a message.
func show(v *batch.Vector, i int) string {
	text := scalar.Format(vector.Get(v, i))
	if v.Type.Kind == batch.Varchar {
		return Quote(text)
	}
	return text
}

// Bit gives 1 for true and 0 for false, without a branch.
func Bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
