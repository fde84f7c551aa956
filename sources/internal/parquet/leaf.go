package parquet

import (
	"fmt"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	meta "github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// coding says how a stored value becomes one of its SQL type.
type coding uint8

const (
	direct     coding = iota // the same number or bytes
	unsigned                 // an integer with no sign bit
	scaled                   // a timestamp in another unit than ours
	clock                    // a time of day, which becomes text
	julian                   // INT96
	bigEndian                // a decimal in bytes
	uuidBytes                // becomes text
	halfFloat                // FLOAT16
	dayTimeMix               // INTERVAL: months, days and milliseconds
)

// leaf is a top-level column of a file.
type leaf struct {
	name string
	// column is the position among a row group's chunks.
	column   int
	physical meta.Type
	// width is the bytes in a plain value, or 0 if that varies. A boolean is widened to one.
	width    int
	optional bool
	natural  batch.Type
	coding   coding
	unit     time.Duration
	utc      bool
	// ordered says that the statistics can be compared as values of the natural type.
	ordered bool
	// unsupported completes "the column is", if it cannot be read.
	unsupported string
}

var (
	plainWidths = [...]int{meta.Boolean: 1, meta.Int32: 4, meta.Int64: 8, meta.Int96: 12, meta.Float: 4, meta.Double: 8, meta.FixedLenByteArray: 0}
	plainTypes  = [...]batch.Type{
		meta.Boolean: vector.Boolean, meta.Int32: vector.Integer, meta.Int64: vector.BigInt, meta.Int96: vector.Timestamp,
		meta.Float: vector.Double, meta.Double: vector.Double, meta.ByteArray: vector.Blob, meta.FixedLenByteArray: vector.Blob,
	}
)

func newLeaf(e *meta.SchemaElement) leaf {
	l := leaf{name: e.Name, physical: e.Type.V, optional: e.RepetitionType.V == meta.Optional, ordered: true}
	switch {
	case e.NumChildren.V > 0 || !e.Type.Valid || e.RepetitionType.V == meta.Repeated:
		l.unsupported = "nested (a list, map or struct)"
	case l.physical < 0 || int(l.physical) >= len(plainTypes) || e.RepetitionType.V < 0 || e.RepetitionType.V > meta.Repeated:
		l.unsupported = "of an unknown physical type"
	case l.physical == meta.FixedLenByteArray && e.TypeLength.V <= 0:
		l.unsupported = "of a fixed length of zero"
	default:
		l.natural, l.width = plainTypes[l.physical], plainWidths[l.physical]
		if l.physical == meta.FixedLenByteArray {
			l.width = int(e.TypeLength.V)
		}
		if logical := logicalType(e); !l.annotate(logical, e) {
			l.unsupported = fmt.Sprintf("%v stored as %v", logical, l.physical)
		}
	}
	if l.unsupported != "" {
		l.natural = vector.Varchar
	}
	return l
}

// logicalType also understands the annotations that came before logical types.
func logicalType(e *meta.SchemaElement) meta.LogicalTypeValue {
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	millis, micros := meta.TimeUnit{Value: &meta.MilliSeconds{}}, meta.TimeUnit{Value: &meta.MicroSeconds{}}
	switch old := e.ConvertedType.V; old {
	case deprecated.UTF8, deprecated.Enum, deprecated.Json:
		return &meta.StringType{}
	case deprecated.Decimal:
		return &meta.DecimalType{Scale: e.Scale.V, Precision: e.Precision.V}
	case deprecated.Date:
		return &meta.DateType{}
	case deprecated.TimeMillis:
		return &meta.TimeType{Unit: millis}
	case deprecated.TimeMicros:
		return &meta.TimeType{Unit: micros}
	case deprecated.TimestampMillis:
		return &meta.TimestampType{Unit: millis}
	case deprecated.TimestampMicros:
		return &meta.TimestampType{Unit: micros}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &meta.IntType{BitWidth: 8 << (old - deprecated.Uint8)}
	}
	return nil
}

// annotate applies a logical type, and tells whether it suits the physical one.
func (l *leaf) annotate(logical meta.LogicalTypeValue, e *meta.SchemaElement) bool {
	bytes := l.physical >= meta.ByteArray
	whole := l.physical == meta.Int32 || l.physical == meta.Int64
	switch t := logical.(type) {
	case *meta.NullType:
		l.natural = vector.Null
	case *meta.StringType, *meta.EnumType, *meta.JsonType:
		l.natural = vector.Varchar
		return bytes
	case *meta.UUIDType:
		l.natural, l.coding = vector.Varchar, uuidBytes
		return l.width == 16
	case *meta.Float16Type:
		l.natural, l.coding = vector.Double, halfFloat
		return l.width == 2
	case *meta.DateType:
		l.natural = vector.Date
		return l.physical == meta.Int32
	case *meta.IntType:
		l.annotateInt(t)
		return whole
	case *meta.DecimalType:
		if l.natural = vector.Decimal(int(t.Precision), int(t.Scale)); bytes {
			l.coding = bigEndian
		}
		return (bytes || whole) && t.Precision >= 1 && t.Precision <= 38 && t.Scale >= 0 && t.Scale <= t.Precision
	case *meta.TimeType:
		l.natural, l.coding, l.utc, l.ordered = vector.Varchar, clock, t.IsAdjustedToUTC, false
		return l.setUnit(t.Unit) && whole
	case *meta.TimestampType:
		if l.natural = vector.Timestamp; t.IsAdjustedToUTC {
			l.natural = vector.TimestampTZ
		}
		known := l.setUnit(t.Unit)
		if l.unit != time.Microsecond {
			l.coding = scaled
		}
		return known && l.physical == meta.Int64
	case *meta.GeometryType, *meta.GeographyType:
		l.ordered = false
	case nil:
		if l.physical == meta.Int96 {
			l.coding, l.ordered = julian, false
		} else if e.ConvertedType.Valid && e.ConvertedType.V == deprecated.Interval && l.width == 12 {
			l.natural, l.coding, l.ordered = vector.Interval, dayTimeMix, false
		}
	}
	return true
}

func (l *leaf) annotateInt(t *meta.IntType) {
	switch {
	case t.IsSigned:
	case l.physical == meta.Int64:
		l.natural, l.coding = vector.Decimal(20, 0), unsigned
	case t.BitWidth >= 32:
		l.natural, l.coding = vector.BigInt, unsigned
	}
}

func (l *leaf) setUnit(unit meta.TimeUnit) bool {
	if unit.Value != nil {
		l.unit = unit.Value.Duration()
	}
	return unit.Value != nil
}

// signed tells whether comparing the stored values as signed numbers gives their true order.
func (l *leaf) signed() bool { return l.physical < meta.ByteArray && l.coding != unsigned }

// rawType gives the type whose layout holds the values as they are stored.
func (l *leaf) rawType() batch.Type {
	if l.physical == meta.Int96 {
		return vector.Blob
	}
	return plainTypes[l.physical]
}
