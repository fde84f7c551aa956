package session

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/erasure"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// chunkSuffix is the length of what follows the partition in a key of rows.
const chunkSuffix = 2*sortkey.IntSize + 4

// held is a stored row with the bounds of its session.
type held struct {
	record
	session span
}

// Erase implements flow.Eraser. A session keeps its bounds as long as it has a row: narrowed, it
// might end behind the watermark, and never be emitted.
func (l *live) Erase(brief erasure.Brief, _ flow.Emitter) (err error) {
	editor := brief.Editor(l.node.Input, nil, erasure.Rows)
	if editor == nil {
		return nil
	}
	k := &keeper{live: l, lists: l.env.State.NewCursor()}
	defer func() { err = errors.Join(err, k.lists.Close()) }()
	// edited has the rows that remain of the partitions that change, and moved those that they gain.
	edited, moved := map[string][]held{}, map[string][]held{}
	err = l.env.State.Scan([]byte{tagSessions}, func(key, _ []byte) error {
		partition := string(key[1:])
		rows, err := k.heldRows(partition)
		if err != nil {
			return err
		}
		rows, changed, err := l.edit(rows, editor, moved)
		if changed {
			edited[partition] = rows
		}
		return err
	})
	for partition, gained := range moved {
		rows, known := edited[partition]
		if !known && err == nil {
			rows, err = k.heldRows(partition)
		}
		edited[partition] = append(rows, gained...)
	}
	l.marks.epoch++
	for partition, rows := range edited {
		if err == nil {
			err = k.rewrite(partition, rows)
		}
	}
	return err
}

func (k *keeper) heldRows(partition string) (rows []held, err error) {
	if _, err := k.load(partition); err != nil {
		return nil, err
	}
	err = k.env.State.Scan(append([]byte{tagRows}, partition...), func(key, value []byte) error {
		if len(key) != 1+len(partition)+chunkSuffix {
			return rowcode.ErrDamaged
		}
		epoch := sortkey.Int(key[1+len(partition)+sortkey.IntSize:])
		for len(value) > sortkey.IntSize {
			time, rest := sortkey.Int(value), value[sortkey.IntSize:]
			size, n := binary.Uvarint(rest)
			at := slices.IndexFunc(k.stored, func(s span) bool { return time < s.end })
			if n <= 0 || size > uint64(len(rest)-n) || at < 0 {
				return rowcode.ErrDamaged
			}
			row := record{data: partition + string(rest[n:][:size]), split: int32(len(partition)), time: time, task: epoch}
			rows, value = append(rows, held{row, k.stored[at]}), rest[n:][size:]
		}
		return nil
	})
	return rows, err
}

// edit gives the rows that stay in their partition, and adds those that leave it to moved.
func (l *live) edit(rows []held, editor *erasure.Editor, moved map[string][]held) (stay []held, changed bool, err error) {
	columns := vector.NewBatch(l.types).Columns
	for _, h := range rows {
		for _, v := range columns {
			v.Reset(1)
		}
		if _, err := rowcode.Decode([]byte(h.row()), columns, 0); err != nil {
			return nil, false, err
		}
		row, was := erasure.RowOf(columns, 0), h.partition()
		fate := editor.Edit(row)
		if changed = changed || fate != erasure.Kept; fate == erasure.Changed {
			partition := sortkey.Append(nil, l.partition, row.Columns(), 0)
			h.data, h.split = string(rowcode.Append(partition, row.Columns(), 0)), int32(len(partition))
		}
		if h.partition() != was {
			moved[h.partition()] = append(moved[h.partition()], h)
		} else if fate != erasure.Dropped {
			stay = append(stay, h)
		}
	}
	return stay, changed, nil
}

// rewrite makes the given rows all that a partition has.
func (k *keeper) rewrite(partition string, rows []held) error {
	due, err := k.load(partition)
	if err != nil {
		return err
	}
	err = k.env.State.Scan(append([]byte{tagRows}, partition...), func(key, _ []byte) error {
		k.env.State.Delete(key)
		return nil
	})
	slices.SortStableFunc(rows, func(a, b held) int { return cmp.Compare(a.session.start, b.session.start) })
	var open []span
	var records [][]record
	for _, h := range rows {
		if last := len(open) - 1; last >= 0 && h.session.start < open[last].end {
			open[last].end, records[last] = max(open[last].end, h.session.end), append(records[last], h.record)
		} else {
			open, records = append(open, h.session), append(records, []record{h.record})
		}
	}
	for _, session := range records {
		slices.SortStableFunc(session, func(a, b record) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.task, b.task)) })
		k.storeRows(partition, session)
	}
	k.save(partition, due, open)
	k.marks.open += int64(len(open) - len(k.stored))
	return err
}
