package kernel

import (
	"math"

	"streamd/engine/batch"
)

// The selection loops keep those of rows that pass a test, in out, which is at least as long and
// may be the same memory. They write every row and advance only on a pass, so they do not branch.

// IntRange is the integers from Least to Most or, with Outside set, all the others.
type IntRange struct {
	Least, Most int64
	Outside     bool
}

var noInts = IntRange{math.MinInt64, math.MaxInt64, true}

// RangeOf gives the integers x for which x compares with n as c says.
func RangeOf(c Comparison, n int64) IntRange {
	switch {
	case !c.Less:
		return IntRange{n, n, c.Negate}
	case c.Negate && c.Swap:
		return IntRange{Least: math.MinInt64, Most: n}
	case c.Negate:
		return IntRange{Least: n, Most: math.MaxInt64}
	case c.Swap && n < math.MaxInt64:
		return IntRange{Least: n + 1, Most: math.MaxInt64}
	case !c.Swap && n > math.MinInt64:
		return IntRange{Least: math.MinInt64, Most: n - 1}
	default:
		return noInts
	}
}

// Intersect gives what is in both ranges, neither of which is Outside.
func (r IntRange) Intersect(other IntRange) IntRange {
	if r = (IntRange{Least: max(r.Least, other.Least), Most: min(r.Most, other.Most)}); r.Least > r.Most {
		return noInts
	}
	return r
}

func (r IntRange) kernel(out *batch.Vector, args []*batch.Vector) error {
	result, span := out.Bools, uint64(r.Most-r.Least)
	for i, x := range args[0].Ints[:len(result)] {
		result[i] = uint64(x-r.Least) <= span
	}
	if r.Outside {
		invert(result)
	}
	return nil
}

// Select keeps the rows whose value is in the range.
func (r IntRange) Select(out, rows []int32, values []int64) []int32 {
	least, span, n := r.Least, uint64(r.Most-r.Least), 0
	if r.Outside {
		if span == math.MaxUint64 {
			return out[:0]
		}
		least, span = r.Most+1, ^span-1 // the others are a range that wraps around
	}
	if len(rows) == len(values) {
		for i, x := range values {
			out[n] = int32(i)
			n += Bit(uint64(x-least) <= span)
		}
		return out[:n]
	}
	for _, row := range rows {
		out[n] = row
		n += Bit(uint64(values[row]-least) <= span)
	}
	return out[:n]
}

// FloatRange is the doubles from Least to Most. NaN, as Most, is above them all.
type FloatRange struct{ Least, Most float64 }

// FloatRangeOf gives the doubles x for which x compares with f as c says, if they are a range.
func FloatRangeOf(c Comparison, f float64) (FloatRange, bool) {
	switch {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return FloatRange{}, false
	case !c.Less:
		return FloatRange{f, f}, !c.Negate
	case c.Negate && c.Swap:
		return FloatRange{math.Inf(-1), f}, true
	case c.Negate:
		return FloatRange{f, math.NaN()}, true
	case c.Swap:
		return FloatRange{math.Nextafter(f, math.Inf(1)), math.NaN()}, true
	default:
		return FloatRange{math.Inf(-1), math.Nextafter(f, math.Inf(-1))}, true
	}
}

// Intersect gives what is in both ranges.
func (r FloatRange) Intersect(other FloatRange) FloatRange {
	if math.IsNaN(r.Most) || other.Most < r.Most {
		r.Most = other.Most
	}
	return FloatRange{max(r.Least, other.Least), r.Most}
}

// Select keeps the rows whose value is in the range.
func (r FloatRange) Select(out, rows []int32, values []float64) []int32 {
	n := 0
	if math.IsNaN(r.Most) {
		for _, row := range rows {
			out[n] = row
			n += 1 - Bit(values[row] < r.Least)
		}
		return out[:n]
	}
	for _, row := range rows {
		x := values[row]
		out[n] = row
		n += Bit(x >= r.Least) & Bit(x <= r.Most)
	}
	return out[:n]
}

// SelectInts keeps the rows where a compares with b as c says.
func (c Comparison) SelectInts(out, rows []int32, a, b []int64) []int32 {
	if c.Swap {
		a, b = b, a
	}
	b = b[:len(a)]
	n, flip := 0, Bit(c.Negate)
	if c.Less {
		for _, row := range rows {
			out[n] = row
			n += Bit(a[row] < b[row]) ^ flip
		}
		return out[:n]
	}
	for _, row := range rows {
		out[n] = row
		n += Bit(a[row] == b[row]) ^ flip
	}
	return out[:n]
}

// SelectFlag keeps the rows whose flag is as wanted.
func SelectFlag(out, rows []int32, flags []bool, wanted bool) []int32 {
	n := 0
	for _, row := range rows {
		out[n] = row
		n += Bit(flags[row] == wanted)
	}
	return out[:n]
}

// SelectPassed keeps rows[i] where passed[i] is set.
func SelectPassed(out, rows []int32, passed []bool) []int32 {
	n := 0
	for i, pass := range passed[:len(rows)] {
		out[n] = rows[i]
		n += Bit(pass)
	}
	return out[:n]
}

// SelectCodes keeps the rows whose dictionary entry has passed.
func SelectCodes(out, rows, codes []int32, passed []bool) []int32 {
	n := 0
	for _, row := range rows {
		out[n] = row
		n += Bit(passed[codes[row]])
	}
	return out[:n]
}

// DropNulls removes from rows those where v is NULL.
func DropNulls(rows []int32, v *batch.Vector) []int32 {
	if len(v.Nulls) == 0 {
		return rows
	}
	return SelectFlag(rows, rows, v.Nulls, false)
}
