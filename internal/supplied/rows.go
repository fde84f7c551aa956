package supplied

import (
	"context"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// measure sets the length of rows that a program has filled in, or tells what is wrong with them.
// The operators trust their input, so all of it is checked here.
func measure(rows *batch.Batch, schema batch.Schema) (problem string) {
	if len(rows.Columns) != len(schema) || len(rows.Weights) > 0 {
		return "Read may only append values to the columns that it is given"
	}
	for i, column := range rows.Columns {
		name := schema[i].Name
		if column == nil || column.Type != schema[i].Type {
			return fmt.Sprintf("column %q is no longer a %s", name, schema[i].Type)
		}
		if i == 0 {
			rows.Len = column.Len()
		}
		own, all := column.Len(), len(column.Ints)+len(column.Floats)+len(column.Strings)+len(column.Bools)+len(column.Wides)
		if own != all {
			field := [...]string{batch.Ints: "Ints", batch.Floats: "Floats", batch.Strings: "Strings", batch.Bools: "Bools", batch.Wides: "Wides"}
			return fmt.Sprintf("column %q is a %s, whose values go in %s", name, column.Type, field[column.Type.Layout()])
		}
		if own != rows.Len || len(column.Nulls) > own {
			return fmt.Sprintf("column %q has %d values and %d NULL marks, but %q has %d values", name, own, len(column.Nulls), schema[0].Name, rows.Len)
		}
		if len(column.Nulls) > 0 {
			column.Nulls = append(column.Nulls, make([]bool, own-len(column.Nulls))...)
		}
		column.Dictionary, column.Codes = nil, nil
		for row := range own {
			if !column.IsNull(row) && !fits(column, row) {
				return fmt.Sprintf("value %d of column %q, %q, is no valid %s", row+1, name, scalar.Format(vector.Get(column, row)), column.Type)
			}
		}
	}
	return ""
}

func fits(v *batch.Vector, row int) bool {
	switch kind := v.Type.Kind; {
	case kind == batch.Varchar:
		return utf8.ValidString(v.Strings[row])
	case kind == batch.Integer || kind == batch.Date:
		return v.Ints[row] >= math.MinInt32 && v.Ints[row] <= math.MaxInt32
	case kind == batch.Decimal && v.Type.Layout() == batch.Ints:
		return int128.FitsDigits(int128.From(v.Ints[row]), int(v.Type.Precision))
	case kind == batch.Decimal:
		return int128.FitsDigits(v.Wides[row], int(v.Type.Precision))
	}
	return true
}

// size is about the bytes that rows take.
func size(rows *batch.Batch) int64 {
	bytes := 8 * rows.Len * len(rows.Columns)
	for _, column := range rows.Columns {
		for _, text := range column.Strings {
			bytes += len(text)
		}
	}
	return int64(bytes)
}

// morsel is the rows of one read.
type morsel struct {
	rows    *batch.Batch
	columns []int
	place   string
	bytes   int64
}

func (m *morsel) Read(_ context.Context, _ int, out engine.Receiver) error {
	for from := 0; from < m.rows.Len; from += batch.MaxRows {
		whole := vector.SliceBatch(m.rows, from, min(from+batch.MaxRows, m.rows.Len))
		wanted := &batch.Batch{Len: whole.Len}
		for _, column := range m.columns {
			wanted.Columns = append(wanted.Columns, whole.Columns[column])
		}
		if err := out.Rows(wanted, origin{whole, m.place, from}); err != nil {
			return err
		}
	}
	out.Progress(m.bytes)
	return nil
}

type origin struct {
	rows   *batch.Batch
	place  string
	before int
}

func (o origin) Whole(rows []int32) (*batch.Batch, error) {
	picked := &vector.NewBuilderLike(o.rows).Batch
	vector.GatherBatch(picked, o.rows, rows)
	return picked, nil
}

func (o origin) Locate(row int) engine.Rejection {
	fields := make([]string, len(o.rows.Columns))
	for i, column := range o.rows.Columns {
		if !column.IsNull(row) {
			fields[i] = scalar.Format(vector.Get(column, row))
		}
	}
	return engine.Rejection{File: o.place, Line: int64(o.before + row + 1), Raw: strings.Join(fields, ",")}
}
