package spelling

import (
	"streamd/engine/batch"
	"streamd/internal/scalar"
)

// IsTime tells whether a kind's values are spelt as a Moment.
func IsTime(k batch.Kind) bool {
	return k == batch.Date || k == batch.Timestamp || k == batch.TimestampTZ
}

// IsNumber tells whether a kind's values are spelt as a Number.
func IsNumber(k batch.Kind) bool { return k >= batch.Integer && k <= batch.Decimal }

// TimeKind gives the narrowest kind that holds a date or time as CAST takes it, or else Varchar.
func TimeKind(plain string) batch.Kind {
	const date, timestamp = len("2006-01-02"), len("2006-01-02 15:04:05")
	switch _, ok := scalar.ParseTimestamp(plain); {
	case !ok:
		return batch.Varchar
	case len(plain) <= date:
		return batch.Date
	case (len(plain) != timestamp || plain[16] != ':' || plain[13] != ':') && scalar.HasZone(plain):
		return batch.TimestampTZ
	default:
		return batch.Timestamp
	}
}

// ParseWhole reads an INTEGER or BIGINT that may be written 3.0 or 1e3. It never rounds.
func ParseWhole(plain string, v *batch.Vector, i int) bool {
	wide, ok := scalar.ParseDecimal(plain, 19, 0)
	n := int64(wide.Lo)
	v.Ints[i] = n
	return ok && scalar.IsWhole(plain) && wide.Hi == n>>63 && (v.Type.Kind == batch.BigInt || n == int64(int32(n)))
}
