package mysql

import (
	"bytes"
	"context"
	"encoding/binary"

	"streamd/engine/batch"
	"streamd/internal/vector"
	"streamd/sinks/internal/changes"
)

// pingEvery counts deltas. It keeps the connection alive through a long run of them that cancel out.
const pingEvery = 1 << 18

// applier turns an outbox into the changes of rows.
type applier struct {
	*writer
	row row

	// These describe the ID under way, for byKey: whether it loses its row, and the row that it gains.
	current []byte
	loses   bool
	gains   bool
	gained  []byte
	taken   int
}

// apply sends all of the outbox, in the transaction that the writer's session has begun.
func apply(ctx context.Context, o *outbox, w *writer) (err error) {
	a := &applier{writer: w, row: newRow(vector.Types(w.schema))}
	if w.identity == bySerial {
		err = o.scanAdded(func(b *batch.Batch) error { return w.insertAll(ctx, b) })
	} else if err = o.scanDeltas(func(d delta) error { return a.take(ctx, d) }); err == nil {
		err = a.endKey(ctx)
	}
	if err != nil {
		return err
	}
	return w.flush(ctx)
}

func (a *applier) take(ctx context.Context, d delta) error {
	if a.taken++; a.taken%pingEvery == 0 {
		if err := a.execAll(ctx, "DO 0"); err != nil {
			return err
		}
	}
	switch {
	case d.weight == 0:
		return nil
	case a.identity == byCopy:
		return a.takeCopies(ctx, d)
	}
	return a.takeKeyed(ctx, d)
}

// takeCopies adds or removes a row's last copies.
func (a *applier) takeCopies(ctx context.Context, d delta) (err error) {
	if d.weight > 0 {
		_, err = a.row.decode(d.code)
	}
	first := d.before + min(d.weight, 0)
	for number := first; number < first+max(d.weight, -d.weight) && err == nil; number++ {
		if a.current = binary.AppendUvarint(append(a.current[:0], d.id...), uint64(number)); d.weight > 0 {
			err = a.insert(ctx, a.current, a.row, 0)
		} else {
			err = a.delete(ctx, a.current)
		}
	}
	return err
}

func (a *applier) takeKeyed(ctx context.Context, d delta) error {
	if !bytes.Equal(d.id, a.current) {
		if err := a.endKey(ctx); err != nil {
			return err
		}
		a.current = append(a.current[:0], d.id...)
	}
	switch {
	case d.weight == -1 && !a.loses:
		a.loses = true
	case d.weight < 0:
		return changes.ErrNotHeld
	case d.weight == 1 && !a.gains:
		a.gains, a.gained = true, append(a.gained[:0], d.code...)
	default:
		return a.refuseKey(d.code)
	}
	return nil
}

func (a *applier) refuseKey(code []byte) error {
	if _, err := a.row.decode(code); err != nil {
		return err
	}
	var key row
	for _, at := range a.key {
		key = append(key, a.row[at])
	}
	return a.notUnique(key)
}

// endKey writes the one change of the ID under way. A new key is a plain insertion, so that the
// server refuses it if an earlier epoch has taken it.
func (a *applier) endKey(ctx context.Context) error {
	loses, gains := a.loses, a.gains
	if a.loses, a.gains = false, false; !gains {
		if loses {
			return a.delete(ctx, a.current)
		}
		return nil
	}
	if _, err := a.row.decode(a.gained); err != nil {
		return err
	}
	if loses {
		return a.update(ctx, a.current, a.row, 0)
	}
	return a.insert(ctx, a.current, a.row, 0)
}
