package join

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// confirm drops the pairs that share only a hash, or that fail the residual condition.
func (p *prober) confirm(ix *index, found *pairs) error {
	j := p.join
	if !ix.exact {
		for k := ix.firstKey; k < len(j.probe.keys); k++ {
			p.table.Columns[j.build.keys[k]].Gather(&p.key, found.addresses)
			p.positions = equalKeys(p.positions[:0], p.left.Columns[j.probe.keys[k]], found.rows, &p.key)
			if len(p.positions) < len(found.rows) {
				found.keep(p.positions)
			}
		}
	}
	if p.condition == nil || len(found.rows) == 0 {
		return nil
	}
	passed, err := p.condition.Select(p.assemble(&p.tested, found.rows, found.addresses, false))
	if err == nil && len(passed) < len(found.rows) {
		found.keep(passed)
	}
	return err
}

// equalKeys appends each i for which left's value at rows[i] is not distinct from right's at i.
func equalKeys(dst []int32, left *batch.Vector, rows []int32, right *batch.Vector) []int32 {
	switch left.Type.Layout() {
	case batch.Ints:
		return appendEqual(dst, left, rows, right, left.Ints, right.Ints, nil)
	case batch.Strings:
		return appendEqual(dst, left, rows, right, left.Strings, right.Strings, nil)
	case batch.Bools:
		return appendEqual(dst, left, rows, right, left.Bools, right.Bools, nil)
	case batch.Floats:
		return appendEqual(dst, left, rows, right, left.Floats, right.Floats, func(a, b float64) bool {
			return vector.CompareFloats(a, b) == 0
		})
	default:
		return appendEqual(dst, left, rows, right, left.Wides, right.Wides, func(a, b batch.Int128) bool {
			return left.Type.Kind == batch.Interval && vector.IntervalLength(a) == vector.IntervalLength(b)
		})
	}
}

// appendEqual asks alike, if there is one, about values that differ as Go sees them.
func appendEqual[T comparable](dst []int32, left *batch.Vector, rows []int32, right *batch.Vector, xs, ys []T, alike func(a, b T) bool) []int32 {
	for i, row := range rows {
		leftNull, rightNull := left.IsNull(int(row)), right.IsNull(i)
		if leftNull == rightNull && (leftNull || xs[row] == ys[i] || (alike != nil && alike(xs[row], ys[i]))) {
			dst = append(dst, int32(i))
		}
	}
	return dst
}
