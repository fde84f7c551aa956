package replaced

import (
	"encoding/binary"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// Amend edits the stored version, and gives the changes: a row a batch, with the given columns.
func (s *source) Amend(edit func(erasure.Row) erasure.Fate, columns []int) (changes []*batch.Batch, err error) {
	decoded, gained := vector.NewBatch(vector.Types(s.schema)).Columns, map[string]int64{}
	err = s.space.Scan([]byte{tagRow}, func(key, value []byte) error {
		for _, v := range decoded {
			v.Reset(1)
		}
		count, err := decodeCount(value)
		if err == nil {
			_, err = rowcode.Decode(key[1:], decoded, 0)
		}
		if err != nil {
			return err
		}
		row := erasure.RowOf(decoded, 0)
		fate := edit(row)
		if fate != erasure.Kept {
			s.space.Delete(key)
			changes = slices.Insert(changes, 0, erasure.RowOf(decoded, 0).Pick(columns).Batch(-count))
		}
		if fate == erasure.Changed {
			gained[string(rowcode.Append([]byte{tagRow}, row.Columns(), 0))] += count
			changes = append(changes, row.Pick(columns).Batch(count))
		}
		return nil
	})
	for key, count := range gained {
		value, _, getErr := s.space.Get([]byte(key))
		if getErr != nil {
			return nil, getErr
		}
		had, _ := binary.Varint(value)
		s.space.Set([]byte(key), binary.AppendVarint(nil, had+count))
	}
	return changes, err
}
