package column

import (
	"fmt"
	"strconv"
	"time"

	"streamd/internal/mysqlconn"
	"streamd/sources/internal/mysql/wire"
)

// Orderable tells whether the column can be part of a snapshot's key: its literals compare with one
// another just as its index sorts them.
func (c *Column) Orderable() bool {
	switch c.family() {
	case integer, year, decimal, date, datetime, timestamp, address, enum:
		return true
	}
	return c.Kind == "char" || c.Kind == "varchar" || c.Kind == "binary" || c.Kind == "varbinary"
}

// Literal spells in SQL a value that the server gave for Expression.
func (c *Column) Literal(cell []byte) (string, error) {
	switch c.family() {
	case text:
		return wire.Literal(c.Charset, string(cell)) + " COLLATE " + mysqlconn.Quote(c.Collation), nil
	case blob:
		return wire.Literal("binary", string(cell)), nil
	case address:
		return fmt.Sprintf("CAST('%s' AS %s)", c.appendAddress(nil, cell), c.Kind), nil
	}
	for _, b := range cell {
		if (b < '0' || b > '9') && b != '-' && b != '.' && b != ':' && b != ' ' {
			return "", wire.ErrDamaged
		}
	}
	if f := c.family(); f == date || f == datetime || f == timestamp {
		// These have one width, so two of them also compare rightly as strings.
		return "'" + string(cell) + "'", nil
	}
	return string(withoutZeroFill(cell)), nil
}

// LiteralFromBinlog is Literal for a value of a row image.
func (c *Column) LiteralFromBinlog(cell []byte) (string, error) {
	switch c.family() {
	case integer, year, enum:
		if n, _ := c.wholeFromBinlog()(cell); c.Unsigned {
			cell = strconv.AppendUint(nil, n, 10)
		} else {
			cell = strconv.AppendInt(nil, int64(n), 10)
		}
	case decimal:
		cell = newDecimalForm(c.Size, c.Scale).appendText(nil, cell)
	case date:
		cell = unpackDate(cell).appendDate(nil)
	case datetime:
		cell = unpackDatetime(cell).appendText(nil, c.Size)
	case timestamp:
		var m moment
		if micros := unpackTimestamp(cell); micros != 0 {
			at := time.UnixMicro(micros).UTC()
			m = moment{at.Year(), int(at.Month()), at.Day(), at.Sub(at.Truncate(24 * time.Hour)).Microseconds()}
		}
		cell = m.appendText(nil, c.Size)
	default:
		cell = padded(cell, c.paddedSize())
	}
	return c.Literal(cell)
}

func (m moment) appendDate(dst []byte) []byte {
	return fmt.Appendf(dst, "%04d-%02d-%02d", m.year, m.month, m.day)
}

func (m moment) appendText(dst []byte, digits int) []byte {
	return appendClock(append(m.appendDate(dst), ' '), m.micros, digits)
}

func appendClock(dst []byte, micros int64, digits int) []byte {
	seconds := micros / 1e6
	if dst = fmt.Appendf(dst, "%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60); digits == 0 {
		return dst
	}
	return fmt.Appendf(dst, ".%0*d", digits, uint64(micros%1e6)/powersOfTen[6-digits])
}

// GeneratedKey names the column that MySQL adds to a table with no primary key.
const GeneratedKey = "my_row_id"

// CouldBeGeneratedKey tells whether the column is declared as that one is, but for being invisible.
func (c *Column) CouldBeGeneratedKey() bool {
	return c.Name == GeneratedKey && c.Kind == "bigint" && c.Unsigned && c.AutoIncrement
}
