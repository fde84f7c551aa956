package format

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Widen gives the type for a column that two files store differently, if there is one.
func Widen(a, b batch.Type) (batch.Type, bool) {
	if a.Kind > b.Kind {
		a, b = b, a
	}
	whole := a.Kind == batch.Integer || a.Kind == batch.BigInt
	switch {
	case a == b, a.Kind == batch.Null,
		whole && (b.Kind == batch.BigInt || b.Kind == batch.Double),
		a.Kind == batch.Varchar && b.Kind == batch.Blob,
		a.Kind == batch.Date && (b.Kind == batch.Timestamp || b.Kind == batch.TimestampTZ),
		a.Kind == batch.Timestamp && b.Kind == batch.TimestampTZ:
		return b, true
	case a.Kind == batch.Double && b.Kind == batch.Decimal:
		return a, true
	case b.Kind == batch.Decimal && (whole || a.Kind == batch.Decimal):
		scale := int(max(a.Scale, b.Scale))
		return vector.Decimal(min(38, max(wholeDigits(a), wholeDigits(b))+scale), scale), true
	}
	return a, false
}

func wholeDigits(t batch.Type) int {
	switch t.Kind {
	case batch.Integer:
		return 10
	case batch.BigInt:
		return 19
	default:
		return int(t.Precision - t.Scale)
	}
}
