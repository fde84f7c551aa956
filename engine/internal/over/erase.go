package over

import (
	"encoding/binary"
	"errors"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/internal/erasure"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// Erase implements flow.Eraser. The person's partitions go, or move to their pseudonym. In other
// partitions, lag will find NULL or a hash in the place of their values.
func (o *operator) Erase(brief erasure.Brief, _ flow.Emitter) error {
	if brief.Traces(o.input) == nil {
		return nil
	}
	columns, key := []int{}, vector.NewBatch(nil)
	for _, term := range o.partition {
		columns, key.Columns = append(columns, term.Column), append(key.Columns, vector.Repeat(vector.Value{Type: o.types[term.Column]}, 1))
	}
	partitions, arguments := brief.Editor(o.input, columns, erasure.Values), make([]*erasure.Editor, len(o.calls))
	for i, c := range o.calls {
		arguments[i] = brief.Editor(o.input, slices.Concat(columns, c.args[:1]), erasure.Values)
	}
	space := o.history.space
	return space.Scan(nil, func(stored, entry []byte) error {
		for _, v := range key.Columns {
			v.Reset(1)
		}
		_, keyErr := rowcode.Decode(stored, key.Columns, 0)
		values, err := o.history.decode(entry)
		if err = errors.Join(keyErr, err); err != nil {
			return err
		}
		partition := erasure.RowOf(key.Columns, 0)
		edited := values.edit(partition, arguments)
		fate := partitions.Edit(partition)
		if fate != erasure.Kept {
			space.Delete(stored)
		}
		if fate == erasure.Changed || fate == erasure.Kept && edited {
			space.Set(rowcode.Append(nil, partition.Columns(), 0), values.encode())
		}
		return nil
	})
}

func (p past) edit(partition erasure.Row, editors []*erasure.Editor) (edited bool) {
	for call, values := range p {
		for i, value := range values {
			row := append(slices.Clone(partition), value)
			fate := editors[call].Edit(row)
			if values[i] = row[len(partition)]; fate == erasure.Dropped {
				values[i] = vector.Value{Type: value.Type, Null: true}
			}
			edited = edited || fate != erasure.Kept
		}
	}
	return edited
}

func (p past) encode() (entry []byte) {
	for _, values := range p {
		entry = binary.AppendUvarint(entry, uint64(len(values)))
		for _, value := range values {
			entry = appendValue(entry, value)
		}
	}
	return entry
}
