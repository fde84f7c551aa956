package over

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
	"streamd/state"
)

// history lets lag look back into earlier epochs. It holds nothing in memory.
//
// Its entries are part of the checkpoint format. A key is the rowcode of a partition's keys, with
// zero for negative zero and an interval's length for an interval. A value holds, for each call in
// turn, a uvarint count and then the rowcode of that many last arguments, oldest first. The count is
// at most the call's offset, and under IGNORE NULLS no NULL is kept.
type history struct {
	space *state.Space
	calls []*call
}

// past is one partition's last arguments, by call.
type past [][]vector.Value

func newHistory(space *state.Space, calls []*call) (*history, error) {
	for _, c := range calls {
		if c.Function != "lag" {
			return nil, fmt.Errorf("the window function %s cannot run live", c.Function)
		}
	}
	return &history{space: space, calls: calls}, nil
}

// advance gives a block the pasts of its partitions, and stores what they are after its rows. A
// partition is in one block of an epoch, so its committed entry is its latest.
func (h *history) advance(b *block) (err error) {
	cursor, writer := h.space.NewCursor(), h.space.NewWriter()
	defer func() { err = errors.Join(err, cursor.Close()) }()
	b.pasts = b.pasts[:0]
	var key, value []byte
	for _, p := range spans(b.partitions) {
		var old []byte
		if key = b.appendKey(key[:0], int(p.from)); cursor.Find(key) {
			old = bytes.Clone(cursor.Value())
		}
		before, err := h.decode(old)
		if err != nil {
			return err
		}
		b.pasts, value = append(b.pasts, before), value[:0]
		for i, c := range h.calls {
			value = appendLast(value, c, before[i], b.rows.Columns[c.args[0]], p)
		}
		if !bytes.Equal(value, old) {
			writer.Set(key, value)
		}
	}
	writer.Flush()
	return nil
}

func (b *block) appendKey(dst []byte, row int) []byte {
	for _, key := range b.partition {
		value := vector.Get(b.rows.Columns[key.Column], row)
		if value.Float == 0 {
			value.Float = 0
		}
		if value.Type.Kind == batch.Interval {
			value.Wide = vector.IntervalLength(value.Wide)
		}
		dst = appendValue(dst, value)
	}
	return dst
}

func appendValue(dst []byte, value vector.Value) []byte {
	return rowcode.Append(dst, []*batch.Vector{vector.Repeat(value, 1)}, 0)
}

// appendLast encodes what a call still needs of its earlier arguments and of those in rows.
func appendLast(dst []byte, c *call, earlier []vector.Value, values *batch.Vector, rows span) []byte {
	var recent []int
	for row := int(rows.to) - 1; row >= int(rows.from) && int64(len(recent)) < c.Offset; row-- {
		if !c.IgnoreNulls || !values.IsNull(row) {
			recent = append(recent, row)
		}
	}
	earlier = earlier[max(int64(len(earlier)+len(recent))-c.Offset, 0):]
	dst = binary.AppendUvarint(dst, uint64(len(earlier)+len(recent)))
	for _, value := range earlier {
		dst = appendValue(dst, value)
	}
	for _, row := range slices.Backward(recent) {
		dst = rowcode.Append(dst, []*batch.Vector{values}, row)
	}
	return dst
}

func (h *history) decode(entry []byte) (past, error) {
	values := make(past, len(h.calls))
	if entry == nil {
		return values, nil
	}
	damaged := func() (past, error) { return nil, fmt.Errorf("read the state of lag: %w", rowcode.ErrDamaged) }
	for i, c := range h.calls {
		n, size := binary.Uvarint(entry)
		if size <= 0 || n > uint64(c.Offset) {
			return damaged()
		}
		entry = entry[size:]
		column := []*batch.Vector{{Type: c.Args[0].Type}}
		for range n {
			column[0].Reset(1)
			var err error
			if entry, err = rowcode.Decode(entry, column, 0); err != nil {
				return damaged()
			}
			values[i] = append(values[i], vector.Get(column[0], 0))
		}
	}
	if len(entry) > 0 {
		return damaged()
	}
	return values, nil
}
