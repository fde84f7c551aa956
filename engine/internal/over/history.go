package over

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// history lets lag look back into earlier epochs.
//
// Its entries are part of the checkpoint format. A key is the rowcode of a partition's keys, with
// zero for negative zero and an interval's length for an interval. A value holds, for each call in
// turn, a uvarint count and then the rowcode of that many last arguments, oldest first. The count is
// at most the call's offset, and under IGNORE NULLS no NULL is kept.
type history struct {
	env   flow.Env
	calls []*call

	mu sync.Mutex
	// entries mirrors the store, whose reads do not see the epochs since the last checkpoint.
	entries map[string][]byte
}

// past is one partition's last arguments, by call.
type past [][]vector.Value

// entryBytes is about what an entry takes beyond its key and value.
const entryBytes = 64

func restore(env flow.Env, calls []*call) (*history, error) {
	for _, c := range calls {
		if c.Function != "lag" {
			return nil, fmt.Errorf("the window function %s cannot run live", c.Function)
		}
	}
	h := &history{env: env, calls: calls, entries: map[string][]byte{}}
	return h, env.State.Scan(nil, func(key, value []byte) error {
		h.remember(key, bytes.Clone(value))
		_, err := h.decode(value)
		return err
	})
}

func (h *history) remember(key, value []byte) {
	old, known := h.entries[string(key)]
	if !known {
		h.env.Memory.Add(int64(len(key) + entryBytes))
	}
	h.env.Memory.Add(int64(len(value) - len(old)))
	h.entries[string(key)] = value
}

// advance gives a block the pasts of its partitions, and stores what they are after its rows.
func (h *history) advance(b *block) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	b.pasts = b.pasts[:0]
	var key []byte
	for _, p := range spans(b.partitions) {
		key = b.appendKey(key[:0], int(p.from))
		old := h.entries[string(key)]
		before, err := h.decode(old)
		if err != nil {
			return err
		}
		b.pasts = append(b.pasts, before)
		var value []byte
		for i, c := range h.calls {
			value = appendLast(value, c, before[i], b.rows.Columns[c.args[0]], p)
		}
		if !bytes.Equal(value, old) {
			h.remember(key, value)
			h.env.State.Set(key, value)
		}
	}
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
	damaged := func() (past, error) { return nil, fmt.Errorf("restore the state of lag: %w", rowcode.ErrDamaged) }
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
