package plan

import (
	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/vector"
)

// Stream picks one of the three tables that every source has.
type Stream uint8

// The tables of a source.
const (
	Rows     Stream = iota // SOURCE
	Late                   // SOURCE_late, with the same columns
	Rejected               // SOURCE_rejected, with RejectedSchema
)

// RejectedSchema is the schema of every SOURCE_rejected table.
var RejectedSchema = batch.Schema{
	{Name: "file", Type: vector.Varchar},
	{Name: "line", Type: vector.BigInt},
	{Name: "raw", Type: vector.Varchar},
	{Name: "reason", Type: vector.Varchar},
}

// Table is what the planner knows of a source.
type Table struct {
	Name   string
	Schema batch.Schema
	// EventTime is the name of the event-time column, if there is one.
	EventTime string
	// Updating says that the source can retract rows when live.
	Updating bool
	// Statistics is called at most once, and only if a decision needs it. It may be nil.
	Statistics func() Statistics
}

// Statistics are estimates about a table, for ordering joins.
type Statistics struct {
	Rows int64
	// Columns is empty, or follows the schema.
	Columns []ColumnStatistics
}

// ColumnStatistics are estimates about one column.
type ColumnStatistics struct {
	// Min and Max are NULL when unknown.
	Min, Max vector.Value
	// Distinct is 0 when unknown.
	Distinct int64
}

type leaf struct{}

func (leaf) Inputs() []*Node { return nil }

// Scan reads a source. Output[i] is column Fields[i] of the table.
type Scan struct {
	leaf
	Table  *Table
	Stream Stream
	Output []Column
	Fields []int
	// Ranges let the source skip input. The filters that imply them stay in the plan.
	Ranges []Range
}

// Range says that only rows with Min <= column Field <= Max are wanted, which excludes NULL.
// Min and Max have the column's type; one that is NULL sets no bound.
type Range struct {
	Field    int
	Min, Max vector.Value
}

// Columns implements Node.
func (s *Scan) Columns() []Column { return s.Output }

// Ref reads another query's result. Output[i] is column Fields[i] of that query's root.
type Ref struct {
	leaf
	Query  *Query
	Output []Column
	Fields []int
}

// Columns implements Node.
func (r *Ref) Columns() []Column { return r.Output }

// Values is a fixed list of rows, whose expressions use no column. A SELECT with no FROM reads
// one row of no columns.
type Values struct {
	leaf
	Output []Column
	Rows   [][]*expr.Expr
}

// Columns implements Node.
func (v *Values) Columns() []Column { return v.Output }

// Series gives Count values Start, Start+Step, ... of a type that is stored in Ints.
type Series struct {
	leaf
	Output             Column
	Start, Step, Count int64
}

// Columns implements Node.
func (s *Series) Columns() []Column { return []Column{s.Output} }
