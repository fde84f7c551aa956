package session

import (
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"math"

	"streamd/engine/internal/sortkey"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// run is what is left of a stored value of rows. It starts with a row of the given time.
type run struct {
	time, epoch int64
	serial      uint32
	rest        []byte
}

// runs is a heap by time and then by arrival.
type runs []*run

func (h runs) Len() int      { return len(h) }
func (h runs) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *runs) Push(r any)   { *h = append(*h, r.(*run)) }

func (h runs) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].time, h[j].time), cmp.Compare(h[i].epoch, h[j].epoch), cmp.Compare(h[i].serial, h[j].serial)) < 0
}

func (h *runs) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// emitSession emits a session's stored rows and its fresh ones by time and arrival, as a bounded run
// does, and deletes the stored ones. Only values that overlap in time are in memory together.
func (k *keeper) emitSession(partition string, session span, hasStored bool, fresh []record) (err error) {
	if hasStored {
		k.key = append(append(k.key[:0], tagRows), partition...)
		k.chunks.Within(k.key)
		for found := k.chunks.SeekGE(sortkey.AppendInt(k.key, session.start)); found; found = k.chunks.Next() {
			const size = sortkey.IntSize
			suffix := k.chunks.Key()[len(k.key):]
			if len(suffix) != 2*size+4 {
				return rowcode.ErrDamaged
			}
			r := &run{time: sortkey.Int(suffix), epoch: sortkey.Int(suffix[size:]), serial: binary.BigEndian.Uint32(suffix[2*size:])}
			if r.time >= session.end {
				break
			}
			if fresh, err = k.emitBefore(r.time, session, fresh); err != nil {
				return err
			}
			r.rest = bytes.Clone(k.chunks.Value())
			heap.Push(&k.runs, r)
			k.env.State.Delete(k.chunks.Key())
		}
	}
	_, err = k.emitBefore(math.MaxInt64, session, fresh)
	return cmp.Or(k.chunks.Err(), err)
}

// emitBefore emits the rows below a time, and gives the fresh rows that are left.
func (k *keeper) emitBefore(limit int64, session span, fresh []record) (left []record, err error) {
	for err == nil {
		var row []byte
		switch {
		case len(k.runs) > 0 && k.runs[0].time < limit && (len(fresh) == 0 || k.runs[0].time <= fresh[0].time):
			row, err = k.nextStored()
		case len(fresh) > 0 && fresh[0].time < limit:
			k.value = append(k.value[:0], fresh[0].row()...)
			row, fresh = k.value, fresh[1:]
		default:
			return fresh, nil
		}
		if err == nil {
			err = k.emitRow(row, session)
		}
	}
	return nil, err
}

func (k *keeper) nextStored() ([]byte, error) {
	r := k.runs[0]
	rest := r.rest[min(sortkey.IntSize, len(r.rest)):]
	size, n := binary.Uvarint(rest)
	if n <= 0 || size > uint64(len(rest)-n) {
		return nil, rowcode.ErrDamaged
	}
	row := rest[n:][:size]
	if r.rest = rest[n:][size:]; len(r.rest) < sortkey.IntSize {
		heap.Pop(&k.runs)
	} else if r.time = sortkey.Int(r.rest); len(k.runs) > 1 {
		heap.Fix(&k.runs, 0)
	}
	return row, nil
}

func (k *keeper) emitRow(row []byte, session span) error {
	if k.rows.Len == 0 {
		for _, v := range k.rows.Columns {
			v.Reset(k.env.BatchRows)
		}
	}
	if _, err := rowcode.Decode(row, k.rows.Columns, k.rows.Len); err != nil {
		return err
	}
	k.stamper.add(session, 1)
	if k.rows.Len++; k.rows.Len < k.env.BatchRows {
		return nil
	}
	return k.flush()
}

func (k *keeper) flush() error {
	if k.rows.Len == 0 {
		return nil
	}
	filled := vector.SliceBatch(k.rows, 0, k.rows.Len)
	k.rows.Len = 0
	return k.stamper.emit(filled, k.out)
}
