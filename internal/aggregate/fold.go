package aggregate

import "streamd/engine/batch"

type folded[T any] struct {
	value T
	seen  bool
}

// fold combines values with an associative operation. Its state is its result.
type fold[T any] struct {
	cells[folded[T]]
	call
	values  func(*batch.Vector) []T
	combine func(a, b T) T
	// inRange, if set, tells ordinary values from those that an overflow gives.
	inRange func(T) bool
}

func newProduct(c call) Accumulator {
	return &fold[float64]{
		call:    c,
		values:  func(v *batch.Vector) []float64 { return v.Floats },
		combine: func(a, b float64) float64 { return a * b },
		inRange: isFinite,
	}
}

func (f *fold[T]) Add(groups []int32, args []*batch.Vector, _ []int64) error {
	return f.Merge(groups, args)
}

func (f *fold[T]) StateTypes() []batch.Type { return f.args }

func (f *fold[T]) Save(groups []int32, out []*batch.Vector) { _ = f.Result(groups, out[0]) }

func (f *fold[T]) Merge(groups []int32, state []*batch.Vector) error {
	values := f.values(state[0])
	for i, g := range groups {
		switch cell := &f.groups[g]; {
		case state[0].IsNull(i):
		case cell.seen:
			combined := f.combine(cell.value, values[i])
			if f.inRange != nil && !f.inRange(combined) && f.inRange(cell.value) && f.inRange(values[i]) {
				return f.overflow()
			}
			cell.value = combined
		default:
			*cell = folded[T]{values[i], true}
		}
	}
	return nil
}

func (f *fold[T]) Result(groups []int32, out *batch.Vector) error {
	prepare(out, f.result, len(groups))
	values := f.values(out)
	for i, g := range groups {
		if values[i] = f.groups[g].value; !f.groups[g].seen {
			out.SetNull(i)
		}
	}
	return nil
}
