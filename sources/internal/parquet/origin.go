package parquet

import (
	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// origin goes back to the file with readers of its own, which leave the worker's vectors alone.
type origin struct {
	worker *worker
	// from is where the batch starts among the rows that are alive.
	from int
	// columns follows the schema, and is open on the group of morsel.
	columns []column
	morsel  *morsel
}

// number gives a row's position in its group.
func (o *origin) number(row int) int64 {
	w := o.worker
	if row += o.from; w.alive != nil {
		row = int(w.alive[row])
	}
	return w.start + int64(row)
}

// Whole gives NULL for values, and columns, that have no counterpart in SQL.
func (o *origin) Whole(rows []int32) (*batch.Batch, error) {
	m := o.worker.morsel
	if o.morsel != m {
		o.morsel, o.columns = m, vector.Sized(o.columns, len(m.bindings))
		for i, b := range m.bindings {
			if b.leaf != nil && b.leaf.unsupported != "" {
				b.leaf = nil
			}
			o.columns[i].open(m.file.Data, &b, m.group)
		}
	}
	whole := vector.NewBatch(vector.Types(m.reader.schema))
	whole.Len = len(rows)
	var arena vector.Arena
	for i := range o.columns {
		for _, row := range rows {
			value, err := o.columns[i].read(o.number(int(row)), nil, 1)
			if err != nil {
				o.morsel = nil
				return nil, o.worker.failure(&o.columns[i], err)
			}
			vector.Append(whole.Columns[i], value, &arena)
		}
	}
	return whole, nil
}

// Locate gives a row's values with commas between them for its text.
func (o *origin) Locate(row int) engine.Rejection {
	m := o.worker.morsel
	var text []byte
	if whole, err := o.Whole([]int32{int32(row)}); err == nil {
		for i, v := range whole.Columns {
			if i > 0 {
				text = append(text, ',')
			}
			if !v.IsNull(0) {
				text = scalar.Append(text, v, 0)
			}
		}
	}
	return engine.Rejection{File: m.file.Path, Line: m.group.first + o.number(row) + 1, Raw: string(text)}
}
