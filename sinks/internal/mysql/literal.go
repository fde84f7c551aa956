package mysql

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// appendValue appends a value that fits, as a literal that means the same under every sql_mode.
func appendValue(dst []byte, v *batch.Vector, row int) []byte {
	if v.IsNull(row) {
		return append(dst, "NULL"...)
	}
	switch v.Type.Kind {
	case batch.Varchar:
		return appendText(dst, v.Strings[row])
	case batch.Blob:
		return appendBytes(dst, []byte(v.Strings[row]))
	case batch.Double:
		// Without an exponent it would be read as a decimal.
		return strconv.AppendFloat(dst, v.Floats[row], 'e', -1, 64)
	case batch.Date, batch.Timestamp, batch.Interval:
		return append(scalar.Append(append(dst, '\''), v, row), '\'')
	case batch.TimestampTZ:
		return append(bytes.TrimSuffix(scalar.Append(append(dst, '\''), v, row), []byte("+00")), '\'')
	}
	return scalar.Append(dst, v, row)
}

// appendText uses no escapes: text that would need one is written in hexadecimal.
func appendText(dst []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c == '\'' || c == '\\' {
			return appendBytes(append(dst, "_utf8mb4 "...), []byte(s))
		}
	}
	return append(append(append(dst, '\''), s...), '\'')
}

func textLiteral(s string) string { return string(appendText(nil, s)) }

func appendBytes(dst, b []byte) []byte {
	return append(hex.AppendEncode(append(dst, "x'"...), b), '\'')
}

var firstDay, endDay = scalar.Days(1, 1, 1), scalar.Days(10000, 1, 1)

// fits tells whether MySQL can hold a value.
func fits(v *batch.Vector, row int) bool {
	switch v.Type.Kind {
	case batch.Double:
		return math.Abs(v.Floats[row]) <= math.MaxFloat64 || v.IsNull(row)
	case batch.Date:
		return firstDay <= v.Ints[row] && v.Ints[row] < endDay || v.IsNull(row)
	case batch.Timestamp, batch.TimestampTZ:
		return firstDay*vector.MicrosPerDay <= v.Ints[row] && v.Ints[row] < endDay*vector.MicrosPerDay || v.IsNull(row)
	}
	return true
}

// checkRow refuses a row with a value that MySQL cannot hold.
func (c *Config) checkRow(columns []*batch.Vector, row int) error {
	for i, v := range columns {
		if !fits(v, row) {
			return c.failure("MySQL has no NaN or infinity, and only the years 1 to 9999: filter such rows out, or replace the value with CASE",
				"cannot hold the value %s in column %q", show(vector.Get(v, row)), c.Schema[i].Name)
		}
	}
	return nil
}

// show spells a value for a message.
func show(value vector.Value) string {
	if value.Null || value.Type.Layout() != batch.Strings {
		return scalar.Format(value)
	}
	return fmt.Sprintf("%.200q", value.String)
}
