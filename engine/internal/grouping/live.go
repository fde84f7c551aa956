package grouping

import (
	"encoding/binary"
	"errors"
	"fmt"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// The first byte of a stored key. These are part of the checkpoint format.
const (
	tagGroup    = 'g' // then the keys
	tagDistinct = 'd' // then the call's position in 4 bytes, the keys and the call's inputs
	tagHorizon  = 'h' // windows below this value have closed
	tagTask     = 't' // no stored row number has a later task
)

// live is what the two kinds of live operator share.
type live struct {
	*grouper
	groups *ledger
	// distinct has a ledger for each DISTINCT call, and nil for the others.
	distinct []*ledger
	ledgers  []*ledger
	// Windows below closed were closed by earlier epochs; those below horizon are by this one.
	closed, horizon int64
	storedTask      int64
}

func restore(g *grouper) (*live, error) {
	l := &live{grouper: g, closed: plan.NoWatermark, distinct: make([]*ledger, len(g.calls))}
	l.groups = newLedger(l, g.main.layout, []byte{tagGroup})
	l.ledgers = []*ledger{l.groups}
	for i, c := range g.calls {
		if c.distinct != nil {
			l.distinct[i] = newLedger(l, c.distinct.layout, binary.BigEndian.AppendUint32([]byte{tagDistinct}, uint32(i)))
			l.ledgers = append(l.ledgers, l.distinct[i])
		}
	}
	err := errors.Join(l.readNumber(tagHorizon, &l.closed), l.readNumber(tagTask, &l.storedTask))
	l.horizon, l.firstTask = l.closed, l.storedTask
	for _, d := range l.ledgers {
		err = errors.Join(err, d.restore())
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *live) readNumber(tag byte, into *int64) error {
	value, found, err := l.env.State.Get([]byte{tag})
	if err != nil || !found {
		return err
	}
	if len(value) != 8 {
		return fmt.Errorf("restore the groups of %s: %w", l.node.StateID, rowcode.ErrDamaged)
	}
	*into = int64(binary.BigEndian.Uint64(value))
	return nil
}

func (l *live) writeNumber(tag byte, value int64) {
	l.env.State.Set([]byte{tag}, binary.BigEndian.AppendUint64(nil, uint64(value)))
}

// absorb moves the epoch's rows into the ledgers. o observes the main one.
func (l *live) absorb(out flow.Emitter, o observer) error {
	for i, d := range l.distinct {
		if d == nil {
			continue
		}
		if err := d.absorb(l.calls[i].distinct, out, l.transitions(i)); err != nil {
			return err
		}
	}
	for _, in := range l.inputs {
		if in != nil && in.lastTask > l.storedTask {
			l.storedTask = in.lastTask
			l.writeNumber(tagTask, l.storedTask)
		}
	}
	return l.groups.absorb(l.main, out, func(*flow.Worker) observer { return o })
}

// transitions feeds a DISTINCT call each value that appears, and retracts each that disappears.
func (l *live) transitions(call int) func(*flow.Worker) observer {
	d := l.distinct[call]
	var (
		was     []status
		changed []int32
		rows    *batch.Batch
	)
	before := func(groups []int32) error {
		was = vector.Pick(was, d.status, groups)
		return nil
	}
	after := func(groups []int32, w *flow.Worker) error {
		if rows == nil {
			rows = vector.NewBatch(d.layout.keys)
		}
		changed, rows.Weights = changed[:0], rows.Weights[:0]
		for i, g := range groups {
			if weight := oneIf(d.status[g].alive) - oneIf(was[i].alive); weight != 0 {
				changed, rows.Weights = append(changed, g), append(rows.Weights, int64(weight))
			}
		}
		d.table.gatherKeys(changed, rows)
		return l.feed(call, w, rows)
	}
	return func(w *flow.Worker) observer {
		return observer{before: before, after: func(groups []int32) error { return after(groups, w) }}
	}
}

func (l *live) tidy() error {
	for _, d := range l.ledgers {
		if err := d.tidy(); err != nil {
			return err
		}
	}
	return nil
}

// Close frees the operator's memory and files. Its stored state stays.
func (l *live) Close() error {
	for _, d := range l.ledgers {
		d.table.release()
	}
	return l.grouper.Close()
}
