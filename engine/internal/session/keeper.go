package session

import (
	"cmp"
	"encoding/binary"
	"errors"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
	"streamd/state"
)

// chunkBytes is where a stored value of rows is cut.
const chunkBytes = 32 << 10

// keeper is one worker's means to bring partitions up to date.
type keeper struct {
	*live
	out     flow.Push
	stamper *stamper
	rows    *batch.Batch
	// lists reads the partitions' sessions, and chunks their rows. Each moves only forwards.
	lists, chunks *state.Cursor

	stored, merged []span
	runs           runs
	key, value     []byte
}

func (l *live) keeper(w *flow.Worker, out flow.Push) *keeper {
	if l.keepers[w.ID] == nil {
		l.keepers[w.ID] = &keeper{live: l, stamper: newStamper(l.shape), rows: vector.NewBatch(l.types)}
	}
	l.keepers[w.ID].out = out
	return l.keepers[w.ID]
}

// finish applies some records, and gives how many more sessions are open.
func (k *keeper) finish(records *shards, w *flow.Worker) (opened int64, err error) {
	k.lists, k.chunks = k.env.State.NewCursor(), k.env.State.NewCursor()
	defer func() { err = errors.Join(k.lists.Close(), k.chunks.Close(), err) }()
	for rows := records.take(); len(rows) > 0; rows = records.take() {
		partition := rows[0].partition()
		if rows[0].row() == "" {
			rows = rows[1:]
		}
		more, err := k.update(partition, rows)
		if err = cmp.Or(err, w.Err()); err != nil {
			return 0, err
		}
		opened += int64(more)
	}
	return opened, k.flush()
}

// update adds rows to a partition's sessions, and emits those that are closed.
func (k *keeper) update(partition string, rows []record) (opened int, err error) {
	due, err := k.load(partition)
	if err != nil {
		return 0, err
	}
	k.merge(rows)
	closed, stored := 0, k.stored
	for _, session := range k.merged {
		n := 0
		for n < len(rows) && rows[n].time < session.end {
			n++
		}
		hasStored := false
		for ; len(stored) > 0 && stored[0].start < session.end; stored = stored[1:] {
			hasStored = true
		}
		if session.end > k.marks.closed {
			k.storeRows(partition, rows[:n])
		} else if closed++; err == nil {
			err = k.emitSession(partition, session, hasStored, rows[:n])
		}
		rows = rows[n:]
	}
	k.save(partition, due, k.merged[closed:])
	return len(k.merged) - closed - len(k.stored), err
}

// load reads a partition's open sessions into k.stored, and gives when it is due.
func (k *keeper) load(partition string) (due int64, err error) {
	k.stored, k.key = k.stored[:0], append(append(k.key[:0], tagSessions), partition...)
	if k.marks.open == 0 || !k.lists.Find(k.key) {
		return 0, k.lists.Err()
	}
	const size = sortkey.IntSize
	value := k.lists.Value()
	if len(value)%(2*size) != size {
		return 0, rowcode.ErrDamaged
	}
	for rest := value[size:]; len(rest) > 0; rest = rest[2*size:] {
		k.stored = append(k.stored, span{sortkey.Int(rest), sortkey.Int(rest[size:])})
	}
	return sortkey.Int(value), nil
}

// merge sets k.merged to the sessions that the stored ones and the rows make.
func (k *keeper) merge(rows []record) {
	k.merged = k.merged[:0]
	for stored := k.stored; len(stored) > 0 || len(rows) > 0; {
		var next span
		if len(rows) == 0 || (len(stored) > 0 && stored[0].start <= rows[0].time) {
			next, stored = stored[0], stored[1:]
		} else {
			next, rows = span{rows[0].time, rows[0].time + k.node.Gap}, rows[1:]
		}
		if last := len(k.merged) - 1; last >= 0 && next.start < k.merged[last].end {
			k.merged[last].end = max(k.merged[last].end, next.end)
		} else {
			k.merged = append(k.merged, next)
		}
	}
}

// save stores a partition's open sessions in the place of k.stored, for which it was due then.
func (k *keeper) save(partition string, due int64, open []span) {
	space, listed := k.env.State, len(k.stored) > 0
	dueKey := func() []byte {
		k.key = append(sortkey.AppendInt(append(k.key[:0], tagDue), due), partition...)
		return k.key
	}
	if listed && (due <= k.marks.closed || len(open) == 0 || open[0].end < due) {
		space.Delete(dueKey())
		listed = false
	}
	if !listed && len(open) > 0 {
		due = open[0].end
		space.Set(dueKey(), nil)
	}
	k.key, k.value = append(append(k.key[:0], tagSessions), partition...), sortkey.AppendInt(k.value[:0], due)
	for _, session := range open {
		k.value = sortkey.AppendInt(sortkey.AppendInt(k.value, session.start), session.end)
	}
	if len(open) > 0 {
		space.Set(k.key, k.value)
	} else if len(k.stored) > 0 {
		space.Delete(k.key)
	}
}

// storeRows stores rows of one session.
func (k *keeper) storeRows(partition string, rows []record) {
	for serial := uint32(0); len(rows) > 0; serial++ {
		k.key = sortkey.AppendInt(append(append(k.key[:0], tagRows), partition...), rows[0].time)
		k.key = binary.BigEndian.AppendUint32(sortkey.AppendInt(k.key, k.marks.epoch), serial)
		for k.value = k.value[:0]; len(rows) > 0 && len(k.value) < chunkBytes; rows = rows[1:] {
			row := rows[0].row()
			k.value = append(binary.AppendUvarint(sortkey.AppendInt(k.value, rows[0].time), uint64(len(row))), row...)
		}
		k.env.State.Set(k.key, k.value)
	}
}
