package parquet

import (
	"fmt"
	"math"

	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// exactDigits is how many decimal digits always survive a trip through a double.
const exactDigits = 15

// convert gives values of the file's type in the table's, and rejects those that would change.
func (d *decoder) convert(src *batch.Vector) *batch.Vector {
	from, to := src.Type, d.target
	if sameValues(from, to) {
		src.Type = to
		return src
	}
	if from == vector.Blob && to == vector.Varchar {
		src.Type = to
		d.checkText(src)
		return src
	}
	dst := like(&d.converted, src, to)
	d.slow = convertQuickly(dst, src, d.slow[:0])
	for _, row := range d.slow {
		if i := int(row); !src.IsNull(i) && !d.convertByText(dst, src, i) {
			d.reject(dst, i, fmt.Sprintf("%.60q does not fit %s", scalar.Append(nil, src, i), to))
		}
	}
	return dst
}

func sameValues(from, to batch.Type) bool {
	switch from.Kind {
	case batch.Integer:
		return to == vector.BigInt
	case batch.Varchar:
		return to == vector.Blob
	case batch.Timestamp, batch.TimestampTZ:
		return to == vector.Timestamp || to == vector.TimestampTZ
	}
	return from.Kind == batch.Decimal && to.Kind == batch.Decimal &&
		from.Scale == to.Scale && from.Precision <= to.Precision && from.Layout() == to.Layout()
}

func isNumber(t batch.Type) bool { return t.Kind >= batch.Integer && t.Kind <= batch.Decimal }

// most gives the greatest stored value of a number type in the Ints layout.
func most(t batch.Type) int64 {
	switch t.Kind {
	case batch.Integer:
		return math.MaxInt32
	case batch.Decimal:
		return pow10(t.Precision) - 1
	}
	return math.MaxInt64
}

func pow10(n uint8) int64 { return int64(int128.Pow10(int(n)).Lo) }

// convertQuickly does the usual cases between numbers, and adds the other rows to slow.
func convertQuickly(dst, src *batch.Vector, slow []int32) []int32 {
	from, to := src.Type, dst.Type
	numbers := isNumber(from) && isNumber(to) && from.Layout() != batch.Wides && to.Layout() != batch.Wides
	switch {
	case from == vector.Date && (to == vector.Timestamp || to == vector.TimestampTZ):
		return multiply(dst.Ints, src.Ints, vector.MicrosPerDay, math.MaxInt64, slow)
	case numbers && from == vector.Double:
		unit, limit := float64(pow10(to.Scale)), float64(min(most(to), pow10(exactDigits)-1))
		for i, f := range src.Floats {
			n := math.RoundToEven(f * unit)
			if dst.Ints[i] = int64(n); n/unit != f || math.Abs(n) > limit {
				slow = append(slow, int32(i))
			}
		}
	case numbers && to == vector.Double:
		unit, limit := float64(pow10(from.Scale)), pow10(exactDigits)
		for i, n := range src.Ints {
			if dst.Floats[i] = float64(n) / unit; n >= limit || n <= -limit {
				slow = append(slow, int32(i))
			}
		}
	case numbers && to.Scale >= from.Scale:
		return multiply(dst.Ints, src.Ints, pow10(to.Scale-from.Scale), most(to), slow)
	default:
		for i := range src.Len() {
			slow = append(slow, int32(i))
		}
	}
	return slow
}

func multiply(dst, src []int64, factor, most int64, slow []int32) []int32 {
	limit := most / factor
	for i, n := range src {
		if dst[i] = n * factor; n > limit || n < -limit {
			slow = append(slow, int32(i))
		}
	}
	return slow
}

// convertByText spells a value, reads it as the other type, and checks that the way back leads to
// the same value. Text is read as it would be in a CSV file.
func (d *decoder) convertByText(dst, src *batch.Vector, i int) bool {
	if src.Type.Layout() == batch.Strings {
		return scalar.Parse(src.Strings[i], dst, i)
	}
	start := len(d.text)
	d.text = scalar.Append(d.text, src, i)
	if dst.Type.Layout() == batch.Strings {
		dst.Strings[i] = vector.View(d.text[start:])
		return true
	}
	defer func() { d.text = d.text[:start] }()
	if !parse(vector.View(d.text[start:]), dst, i) {
		return false
	}
	if !d.declared && dst.Type == vector.Double {
		return true
	}
	d.text = scalar.Append(d.text[:start], dst, i)
	before := vector.Get(src, i)
	same := parse(vector.View(d.text[start:]), src, i) && vector.Compare(vector.Get(src, i), before) == 0
	vector.Set(src, i, before)
	return same
}

// parse also takes 3.0 for an integer, and reads booleans and numbers as each other.
func parse(text string, v *batch.Vector, i int) bool {
	if isNumber(v.Type) && text == "true" {
		text = "1"
	} else if isNumber(v.Type) && text == "false" {
		text = "0"
	}
	if v.Type != vector.Integer && v.Type != vector.BigInt {
		return scalar.Parse(text, v, i)
	}
	wide, ok := scalar.ParseDecimal(text, 38, 0)
	n, fits := int128.ToInt64(wide)
	v.Ints[i] = n
	return ok && fits && n <= most(v.Type) && n >= -most(v.Type)-1
}
