package text

import (
	"math"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

// JSON gives one object a line. Numbers keep every digit; NaN and the infinities, which JSON
// lacks, are strings.
func JSON(schema batch.Schema) *Format {
	f := &Format{null: "null", end: "}\n", value: appendJSON}
	opening := "{"
	for _, column := range schema {
		f.before = append(f.before, opening+Quote(column.Name)+":")
		opening = ","
	}
	return f
}

func appendJSON(dst []byte, v *batch.Vector, row int) []byte {
	switch v.Type.Kind {
	case batch.Boolean, batch.Integer, batch.BigInt:
		return scalar.Append(dst, v, row)
	case batch.Decimal:
		return appendDecimal(dst, v, row)
	case batch.Double:
		switch f := v.Floats[row]; {
		case math.IsNaN(f):
			return append(dst, `"NaN"`...)
		case math.IsInf(f, 1):
			return append(dst, `"Infinity"`...)
		case math.IsInf(f, -1):
			return append(dst, `"-Infinity"`...)
		}
		return scalar.Append(dst, v, row)
	case batch.Varchar:
		return appendString(dst, v.Strings[row])
	case batch.Blob:
		return appendString(dst, string(scalar.Append(nil, v, row)))
	default:
		return append(scalar.Append(append(dst, '"'), v, row), '"')
	}
}

// appendDecimal adds the zero before the point that SQL leaves out when all digits follow it.
func appendDecimal(dst []byte, v *batch.Vector, row int) []byte {
	first := len(dst)
	if dst = scalar.Append(dst, v, row); dst[first] == '-' {
		first++
	}
	if dst[first] == '.' {
		dst = append(dst, 0)
		copy(dst[first+1:], dst[first:])
		dst[first] = '0'
	}
	return dst
}

// Quote gives s as a JSON string.
func Quote(s string) string { return string(appendString(nil, s)) }

var escapes = [utf8.RuneSelf]byte{'"': '"', '\\': '\\', '\n': 'n', '\r': 'r', '\t': 't'}

func appendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for _, r := range s {
		switch {
		case r >= utf8.RuneSelf:
			dst = utf8.AppendRune(dst, r)
		case escapes[r] != 0:
			dst = append(dst, '\\', escapes[r])
		case r < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[r>>4], hex[r&15])
		default:
			dst = append(dst, byte(r))
		}
	}
	return append(dst, '"')
}
