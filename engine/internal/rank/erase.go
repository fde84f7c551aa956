package rank

import (
	"bytes"
	"errors"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/erasure"
	"streamd/internal/lineage"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// eraser is one worker's means to take a person out of the partitions. The rows that it adds or
// retracts go through the intake, and so take effect in Finish.
type eraser struct {
	*merger
	intake *intake
	editor *erasure.Editor
	// renamed has the heads that are gone, each with the key that it has now, if any.
	renamed map[string][]byte
	// short has the heads that have lost rows, with the rows that they still have.
	short map[string]map[string]int64
	added []*batch.Batch
}

// Erase implements flow.Eraser.
func (o *operator) Erase(brief erasure.Brief, out flow.Emitter) error {
	partition := []int{}
	for _, term := range o.partition {
		partition = append(partition, term.Column)
	}
	e := &eraser{renamed: map[string][]byte{}, short: map[string]map[string]int64{}}
	edit, columns, form := e.editHead, []int(nil), erasure.Rows
	if o.final {
		edit, columns, form = e.editCount, partition, erasure.Values
	} else if o.node.Retracts {
		edit = e.retract
	}
	if e.editor = brief.Editor(o.node.Input, columns, form); e.editor == nil {
		return nil
	}
	return out.Run(1, func(_ int, w *flow.Worker, push flow.Push) error {
		e.merger, e.intake = o.merger(w, push), &intake{operator: o, worker: w}
		if err := errors.Join(o.env.State.Scan([]byte{tagHead}, edit), e.relist()); err != nil {
			return err
		}
		// A partition of the person's own has nobody to move up. With a time-to-live, the input has rows that have expired.
		ownPartitions := slices.ContainsFunc(brief.Traces(o.node.Input).Pick(partition), lineage.Trace.Names)
		if len(e.short) > 0 && !ownPartitions && o.ttl == 0 {
			e.refill(brief.Observe(o.node.Input))
		}
		for _, b := range e.added {
			if err := e.intake.push(b); err != nil {
				return err
			}
		}
		return e.out.flush()
	})
}

func decodeRow(code []byte, types []batch.Type) (erasure.Row, error) {
	columns := vector.NewBatch(types).Columns
	for _, v := range columns {
		v.Reset(1)
	}
	_, err := rowcode.Decode(code, columns, 0)
	return erasure.RowOf(columns, 0), err
}

// judge gives how many of an entry's copies go. It notes what they have become.
func (e *eraser) judge(stored *entry) (row erasure.Row, gone int64, err error) {
	if row, err = decodeRow(stored.row(), e.types); err != nil {
		return nil, 0, err
	}
	for range stored.now {
		edited := slices.Clone(row)
		fate := e.editor.Edit(edited)
		if fate == erasure.Changed {
			e.added = append(e.added, edited.Batch(1))
		}
		if fate != erasure.Kept {
			gone++
		}
	}
	return row, gone, nil
}

// editHead serves append-only input, which the intake cannot retract.
func (e *eraser) editHead(key, stored []byte) error {
	if err := e.head.decode(stored); err != nil {
		return err
	}
	lost, added, remaining := int64(0), len(e.added), map[string]int64{}
	for i := range e.head.entries {
		entry := &e.head.entries[i]
		_, gone, err := e.judge(entry)
		if err != nil {
			return err
		}
		entry.now, lost = entry.now-gone, lost+gone
		remaining[string(entry.row())] += entry.now
	}
	if lost == 0 {
		return nil
	}
	if e.node.Clock == nil {
		if err := e.emitDifference(e.head.entries); err != nil {
			return err
		}
	}
	if len(e.added) == added {
		e.short[string(key)] = remaining
	}
	if e.head.entries = withoutGone(e.head.entries); len(e.head.entries) == 0 {
		e.renamed[string(key)] = nil
	}
	e.replaceHead(key, stored)
	return nil
}

// replaceHead stores e.head. It also caches it, since Finish cannot read what this epoch has written.
func (e *eraser) replaceHead(key, stored []byte) {
	hash := hashOf(key)
	s := &e.shards[shardOf(hash)]
	at, added := s.find(key, hash)
	if !added {
		s.headBytes -= int64(cap(s.partitions[at].data))
	}
	e.save(s, &s.partitions[at], stored)
}

// editCount serves heads that only count their rows, and so hold nothing personal but their keys.
func (e *eraser) editCount(key, stored []byte) error {
	var types []batch.Type
	for _, term := range e.partition {
		types = append(types, e.types[term.Column])
	}
	partition, err := decodeRow(key[1:], types)
	if err != nil {
		return err
	}
	fate := e.editor.Edit(partition)
	if fate == erasure.Kept {
		return nil
	}
	e.head, e.renamed[string(key)] = head{}, nil
	if e.replaceHead(key, stored); fate == erasure.Dropped {
		return nil
	}
	renamed := rowcode.Append([]byte{tagHead}, partition.Columns(), 0)
	if _, taken, err := e.env.State.Get(renamed); taken || err != nil {
		return err
	}
	err = e.head.decode(stored)
	e.replaceHead(renamed, nil)
	e.renamed[string(key)] = renamed
	return err
}

// retract serves updating input, of which the head and the tail hold every row.
func (e *eraser) retract(key, stored []byte) (err error) {
	if err := e.head.decode(stored); err != nil {
		return err
	}
	retract := func(stored *entry) error {
		row, gone, err := e.judge(stored)
		if gone > 0 {
			e.added = append(e.added, row.Batch(-gone))
		}
		return err
	}
	for i := range e.head.entries {
		err = errors.Join(err, retract(&e.head.entries[i]))
	}
	for more := e.openTail(key); more && err == nil; more = e.cursor.Next() {
		var stored entry
		if stored, err = e.tailEntry(); err == nil {
			err = retract(&stored)
		}
	}
	return errors.Join(err, e.cursor.Close())
}

// openTail puts a new cursor at the first entry of a head's tail, and tells whether there is one.
func (m *merger) openTail(key []byte) bool {
	m.name, m.cursor = append(append(m.name[:0], tagTail), key[1:]...), m.env.State.NewCursor()
	m.cursor.Within(m.name)
	return m.cursor.SeekGE(m.name)
}

// relist has the expiry index follow the heads that are gone.
func (e *eraser) relist() error {
	const start = 1 + sortkey.IntSize
	return e.env.State.Scan([]byte{tagExpiry}, func(listing, _ []byte) error {
		if renamed, gone := e.renamed[string(tagHead)+string(listing[min(start, len(listing)):])]; gone {
			if e.env.State.Delete(listing); renamed != nil {
				e.env.State.Set(slices.Concat(listing[:start], renamed[1:]), nil)
			}
		}
		return nil
	})
}

// refill offers short heads the input's other rows again, since those past the cut-off were dropped.
func (e *eraser) refill(sample *erasure.Sample) {
	for _, b := range sample.Without {
		var rows []int32
		for row := range b.Len {
			remaining := e.short[string(sortkey.Append([]byte{tagHead}, e.partition, b.Columns, row))]
			if remaining == nil {
				continue
			}
			if code := string(rowcode.Append(nil, b.Columns, row)); remaining[code] > 0 {
				remaining[code]--
			} else {
				rows = append(rows, int32(row))
			}
		}
		if rows != nil {
			offered := vector.NewBatch(e.types)
			vector.GatherBatch(offered, b, rows)
			e.added = append(e.added, offered)
		}
	}
}

// Purge implements flow.Purger. A floor is the key of a row of the tail, which may since have gone.
func (o *operator) Purge(func() error) error {
	m := &merger{operator: o}
	err := o.env.State.Scan([]byte{tagHead}, func(key, stored []byte) (err error) {
		if err := m.head.decode(stored); err != nil || len(m.head.floor) == 0 {
			return err
		}
		var first entry
		if m.openTail(key) {
			first, err = m.tailEntry()
		}
		if !bytes.Equal(first.key, m.head.floor) {
			m.head.floor = first.key
			encoded, _ := m.head.encode(nil)
			o.env.State.Set(key, encoded)
		}
		return errors.Join(err, m.cursor.Close())
	})
	for i := range o.shards {
		o.shards[i].evict(o.env.Memory)
	}
	return err
}
