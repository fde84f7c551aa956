package batch

import (
	"fmt"
	"slices"
	"strings"
)

// Kind is a SQL type without its parameters.
type Kind uint8

// The SQL types. Each comment gives the field of [Vector] that holds the values, and their unit.
const (
	Null        Kind = iota // Ints; the type of a bare NULL
	Boolean                 // Bools
	Integer                 // Ints, within 32 bits
	BigInt                  // Ints
	Double                  // Floats
	Decimal                 // Ints up to 18 digits, Wides above; the value times 10^Scale
	Varchar                 // Strings, valid UTF-8
	Blob                    // Strings
	Date                    // Ints, days since 1970-01-01
	Timestamp               // Ints, wall-clock microseconds since 1970-01-01
	TimestampTZ             // Ints, microseconds since 1970-01-01 UTC
	Interval                // Wides; Hi is months<<32 | uint32(days), Lo is microseconds
)

var kindNames = [...]string{
	"NULL", "BOOLEAN", "INTEGER", "BIGINT", "DOUBLE", "DECIMAL", "VARCHAR", "BLOB",
	"DATE", "TIMESTAMP", "TIMESTAMPTZ", "INTERVAL",
}

// Type is a SQL type. Precision and Scale are zero unless Kind is Decimal.
type Type struct {
	Kind             Kind
	Precision, Scale uint8
}

// String gives the type as SQL spells it.
func (t Type) String() string {
	if t.Kind == Decimal {
		return fmt.Sprintf("DECIMAL(%d,%d)", t.Precision, t.Scale)
	}
	return kindNames[t.Kind]
}

// Layout names the field of [Vector] that holds a type's values.
type Layout uint8

// The layouts, named after the fields of [Vector].
const (
	Ints Layout = iota
	Floats
	Strings
	Bools
	Wides
)

// Layout tells where vectors of this type keep their values.
func (t Type) Layout() Layout {
	switch t.Kind {
	case Boolean:
		return Bools
	case Double:
		return Floats
	case Varchar, Blob:
		return Strings
	case Interval:
		return Wides
	case Decimal:
		if t.Precision > 18 {
			return Wides
		}
	}
	return Ints
}

// Int128 is a two's-complement integer of 128 bits.
type Int128 struct {
	Lo uint64
	Hi int64
}

// Column is a name and a type. Every column may hold NULL.
type Column struct {
	Name string
	Type Type
}

// Schema lists the columns of a table in order.
type Schema []Column

// Index finds a column by name, ignoring letter case, or gives -1.
func (s Schema) Index(name string) int {
	return slices.IndexFunc(s, func(c Column) bool { return strings.EqualFold(c.Name, name) })
}
