package parquet

import "streamd/engine/batch"

// physical is one of Parquet's storage types, by its number in the format.
type physical int

const (
	boolean   physical = 0
	int32s    physical = 1
	int64s    physical = 2
	doubles   physical = 5
	byteArray physical = 6
	fixed16   physical = 7
)

// width gives the bytes of a buffered value, or 0 if it varies.
func (p physical) width() int {
	return [...]int{boolean: 1, int32s: 4, int64s: 8, doubles: 8, byteArray: 0, fixed16: 16}[p]
}

// physicalOf stores INTERVAL as text and the NULL type as integers, because Spark refuses a file
// that uses Parquet's own annotations for them.
func physicalOf(t batch.Type) physical {
	switch t.Kind {
	case batch.Boolean:
		return boolean
	case batch.Null, batch.Integer, batch.Date:
		return int32s
	case batch.Double:
		return doubles
	case batch.Varchar, batch.Blob, batch.Interval:
		return byteArray
	case batch.Decimal:
		if t.Precision <= 9 {
			return int32s
		} else if t.Precision > 18 {
			return fixed16
		}
	}
	return int64s
}

// appendSchema writes the elements of the footer's schema list: the root, then each column.
func appendSchema(out *[]byte, schema batch.Schema) {
	root := record{out: out}
	root.text(4, "schema")
	root.i32(5, len(schema))
	root.end()
	for _, column := range schema {
		const optional = 1
		element := record{out: out}
		storage := physicalOf(column.Type)
		element.i32(1, int(storage))
		if storage == fixed16 {
			element.i32(2, storage.width())
		}
		element.i32(3, optional)
		element.text(4, column.Name)
		annotate(&element, column.Type)
		element.end()
	}
}

// annotate gives the logical type, and the older converted type where one means the same.
func annotate(element *record, t batch.Type) {
	const convertedField, logicalField = 6, 10
	const convertedUTF8, convertedDecimal, convertedDate, convertedMicros = 0, 5, 6, 10
	const logicalString, logicalDecimal, logicalDate, logicalTimestamp = 1, 5, 6, 8
	var logical record
	switch t.Kind {
	case batch.Varchar, batch.Interval:
		element.i32(convertedField, convertedUTF8)
		logical = element.nested(logicalField)
		logical.empty(logicalString)
	case batch.Date:
		element.i32(convertedField, convertedDate)
		logical = element.nested(logicalField)
		logical.empty(logicalDate)
	case batch.Decimal:
		element.i32(convertedField, convertedDecimal)
		element.i32(7, int(t.Scale))
		element.i32(8, int(t.Precision))
		logical = element.nested(logicalField)
		decimal := logical.nested(logicalDecimal)
		decimal.i32(1, int(t.Scale))
		decimal.i32(2, int(t.Precision))
		decimal.end()
	case batch.Timestamp, batch.TimestampTZ:
		const micros = 2
		if t.Kind == batch.TimestampTZ {
			element.i32(convertedField, convertedMicros)
		}
		logical = element.nested(logicalField)
		timestamp := logical.nested(logicalTimestamp)
		timestamp.flag(1, t.Kind == batch.TimestampTZ)
		unit := timestamp.nested(2)
		unit.empty(micros)
		unit.end()
		timestamp.end()
	default:
		return
	}
	logical.end()
}
