package grouping

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/internal/aggregate"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// The first byte of a stored key. These are part of the checkpoint format.
const (
	tagGroup    = 'g' // then the keys
	tagWindow   = 'w' // the same, where the clock's key had to be moved to the front
	tagDistinct = 'd' // then the call's position in 4 bytes, the keys and the call's inputs
	tagExpiry   = 'e' // then a group's stamp and its stored key
	tagHorizon  = 'h' // windows below this value have closed
	tagTask     = 't' // no stored row number has a later task
)

// live is what the two kinds of live operator share.
type live struct {
	*grouper
	groups *ledger
	// distinct has a ledger for each call that has a stage, and nil for the others.
	distinct []*ledger
	// ledgers is groups and then those.
	ledgers []*ledger
	// Windows below closed were closed by earlier epochs.
	closed     int64
	storedTask int64
}

func restore(g *grouper) (*live, error) {
	l := &live{grouper: g, closed: plan.NoWatermark, distinct: make([]*ledger, len(g.calls))}
	tag, terms := byte(tagGroup), ascending(0, len(g.keys))
	if clock := g.node.ClockKey; g.node.Clock != nil && clock > 0 {
		tag, terms = tagWindow, slices.Concat(terms[clock:clock+1], terms[:clock], terms[clock+1:])
	}
	l.groups = newLedger(l, g.main, []byte{tag}, terms)
	l.ledgers = []*ledger{l.groups}
	for i, c := range g.calls {
		if c.distinct != nil {
			l.distinct[i] = l.newDistinct(i, terms)
			l.ledgers = append(l.ledgers, l.distinct[i])
		}
	}
	err := errors.Join(l.readNumber(tagHorizon, &l.closed), l.readNumber(tagTask, &l.storedTask), l.checkLayout())
	l.firstTask = l.storedTask
	for _, d := range l.ledgers {
		from := d.prefix
		if g.node.Clock != nil {
			from = d.windowKey(l.closed)
		}
		err = errors.Join(err, d.restore(from))
	}
	return l, err
}

func (l *live) newDistinct(call int, keys []aggregate.Term) *ledger {
	c, required := l.calls[call], 0
	terms := ascending(0, len(c.inputs))
	if c.preference != nil {
		terms, required = slices.Clone(c.preference), len(l.node.Calls[call].Args)
	}
	for i := range terms {
		terms[i].Column += len(keys)
	}
	d := newLedger(l, c.distinct, binary.BigEndian.AppendUint32([]byte{tagDistinct}, uint32(call)), slices.Concat(keys, terms))
	if d.required = required; c.preference != nil {
		// Candidates are about as many as the rows, and few of them come back.
		const candidateBytes = 16 << 20
		d.cache.share = min(d.cache.share, candidateBytes)
	}
	return d
}

// checkLayout refuses open windows whose keys do not have the clock's first.
func (l *live) checkLayout() error {
	if l.groups.prefix[0] == tagGroup {
		return nil
	}
	return l.env.State.Scan([]byte{tagGroup}, func(_, _ []byte) error {
		return fault.Failure(fault.Place{}, fmt.Sprintf("the open windows of %s are stored in an older layout", l.node.StateID),
			"close them with --drain under the streamd that stored them, or start again with --reset")
	})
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
	l.env.State.Set([]byte{tag}, encodeNumber(value))
}

func encodeNumber(value int64) []byte { return binary.BigEndian.AppendUint64(nil, uint64(value)) }

// collect brings the calls' ledgers up to date, and leaves the main one with its deltas.
func (l *live) collect(out flow.Emitter) error {
	for i, d := range l.distinct {
		if d == nil {
			continue
		}
		if err := d.collect(out); err != nil {
			return err
		}
		if err := d.update(d.deltas, out, func(s *sheet, _ flow.Push) error { return l.feedChanges(i, s) }); err != nil {
			return err
		}
	}
	for _, in := range l.inputs {
		if in != nil && in.lastTask > l.storedTask {
			l.storedTask = in.lastTask
			l.writeNumber(tagTask, l.storedTask)
		}
	}
	return l.groups.collect(out)
}

// feedChanges gives a call each value that appears and, unless it picks, retracts each that disappears.
func (l *live) feedChanges(call int, s *sheet) error {
	if err := s.absorb(); err != nil {
		return err
	}
	s.store(nil)
	weighted := l.node.Retracts && l.calls[call].preference == nil
	rows, changed := vector.NewBatch(s.stage.keys), make([]int32, 0, len(s.slots))
	for i := range s.slots {
		weight := oneIf(s.slots[i].is) - oneIf(s.slots[i].was)
		if weighted && weight != 0 {
			changed, rows.Weights = append(changed, int32(i)), append(rows.Weights, int64(weight))
		} else if weight > 0 {
			changed = append(changed, int32(i))
		}
	}
	s.table.gatherKeys(changed, rows)
	return l.feed(call, s.worker, rows)
}

func (l *live) endEpoch() (err error) {
	for _, d := range l.ledgers {
		err = errors.Join(err, d.endEpoch())
	}
	return err
}

// Close frees the operator's memory and files. Its stored state stays.
func (l *live) Close() error {
	for _, d := range l.ledgers {
		d.cache.drop()
	}
	return l.grouper.Close()
}
