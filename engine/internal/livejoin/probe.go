package livejoin

import (
	"bytes"
	"errors"
	"math"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/vector"
)

// prober pairs some of one side's changes, the drivers, with the other side's entries.
//
// An epoch is taken as four steps: left rows go, right rows go, left rows come, right rows come. So
// each pair that is retracted was there before, and each that is inserted is there afterwards. The
// residual condition never sees two rows that did not exist together.
type prober struct {
	*worker
	condition *expr.Filter
	tested    *batch.Batch

	side *side
	// replaying says that matches have been counted before.
	replaying bool
	// entries has, by port, all the drivers and the partners of the pending pairs.
	entries [2][][]byte
	weights []int64
	decoded bool
	// The drivers [first, last) share a head, and look for partners in [from, to).
	first, last int
	from, to    []byte
	// allowance is how many more partners they may meet before the others are put off to rests.
	allowance int
	rests     []span
	// count is the one that the pending pairs add to.
	count   int
	pending picks
	tallies [2][]counts
}

const unlimited = math.MaxInt

func newProber(w *worker) prober {
	p := prober{worker: w}
	if w.node.Residual != nil {
		var types []batch.Type
		for _, c := range w.residual {
			types = append(types, w.sides[c.port].types[c.column])
		}
		p.condition, p.tested = expr.CompileFilter(w.node.Residual, w.residualIDs), vector.NewBatch(types)
	}
	return p
}

func (p *prober) pair(s *side, changes *block, replaying bool) error {
	p.side, p.replaying, p.decoded, p.weights = s, replaying, false, p.weights[:0]
	drivers := p.entries[s.port][:0]
	for i := range changes.len() {
		entry, weight := changes.entry(i), changes.copiesOf(i)
		if s.witness {
			was, err := p.readers[s.port].find(entry)
			if err != nil {
				return err
			}
			weight = min(was[copies]+weight, 1) - min(was[copies], 1)
		}
		if weight != 0 {
			drivers, p.weights = append(drivers, entry), append(p.weights, weight)
		}
	}
	p.entries[s.port] = drivers
	p.resetTallies(s)
	err := p.pass(matches)
	if err == nil && p.nullAware {
		err = p.pass(doubts)
	}
	p.saveTallies(s)
	return err
}

// pass finds the pairs that add to one count.
func (p *prober) pass(count int) error {
	p.count = count
	drivers, partners, visit := p.entries[p.side.port], &p.readers[p.side.other.port], p.visit
	for p.first = 0; p.first < len(drivers); p.first = p.last {
		entry := drivers[p.first]
		h := p.side.headOf(entry)
		for p.last = p.first + 1; p.last < len(drivers) && bytes.HasPrefix(drivers[p.last], entry[:h.end]); {
			p.last++
		}
		if !h.matchless && p.aim(entry, h) {
			if p.allowance = p.crowd; p.replaying {
				p.allowance = unlimited
			}
			if err := partners.scan(p.from, p.to, visit); err != nil && !errors.Is(err, errCrowded) {
				return err
			}
		}
	}
	return p.flush()
}

// aim sets the range of a driver's partners, and tells whether there is one.
func (p *prober) aim(entry []byte, h head) bool {
	p.from = append(p.from[:0], entry[:h.keysEnd]...)
	if p.nullAware && !p.aimNullAware(entry[h.lastKey], h.lastKey) {
		return false
	}
	p.to = append(p.to[:0], p.from...)
	if p.side.expires[byEventTime] {
		least, most := p.reach(p.side)
		p.from, p.to = appendInt(p.from, shifted(h.time, least)), appendInt(p.to, shifted(h.time, most))
	}
	p.to = append(p.to, tagEnd)
	return true
}

// aimNullAware adjusts the compared value, which starts with tag at p.from[at]. A right NULL casts
// doubt on the left rows that have a value, and any right row does on those that have NULL.
func (p *prober) aimNullAware(tag byte, at int) bool {
	hasValue := tag != tagNull && tag != tagAny
	switch {
	case p.count == matches || (p.side.port == right && hasValue):
		return hasValue && p.count == matches
	case p.side.port == left && tag == tagNull:
		p.from = append(p.from[:at], tagAny)
	case p.side.port == left || tag == tagAny:
		p.from = append(p.from[:at], tagNull)
	default:
		p.from = p.from[:at]
	}
	return true
}

func (p *prober) visit(partner []byte, was, now int64) error {
	s, other := p.side, p.side.other
	if p.allowance--; p.allowance < 0 {
		return p.putOff(partner)
	}
	if p.hasExpired(other, partner, byArrival) || (p.replaying && p.hasExpired(other, partner, byEventTime)) {
		return nil
	}
	if p.count == doubts && s.port == right && p.bothNull(partner) {
		return nil
	}
	if other.witness {
		was, now = min(was, 1), min(now, 1)
	}
	going, coming := min(was, now), now
	if s.port == left && s.stored {
		going, coming = was, min(was, now)
	}
	listed := int32(-1)
	for driver := p.first; driver < p.last; driver++ {
		weight := p.weights[driver] * coming
		if p.weights[driver] < 0 {
			weight = p.weights[driver] * going
		}
		if weight == 0 {
			continue
		}
		if listed < 0 {
			listed, p.entries[other.port] = int32(len(p.entries[other.port])), append(p.entries[other.port], partner)
		}
		rows := &p.pending.rows
		rows[s.port], rows[other.port] = append(rows[s.port], int32(driver)), append(rows[other.port], listed)
		if p.pending.weights = append(p.pending.weights, weight); len(p.pending.weights) == p.env.BatchRows {
			if err := p.flush(); err != nil {
				return err
			}
			listed = -1
		}
	}
	return nil
}

// bothNull tells whether a right NULL has come upon a left one, which its entry with tagAny meets.
func (p *prober) bothNull(partner []byte) bool {
	at := p.side.other.headOf(partner).lastKey
	return partner[at] == tagNull && p.entries[right][p.first][at] == tagNull
}

// flush tests the pending pairs, and emits and counts those that pass.
func (p *prober) flush() error {
	if len(p.pending.weights) == 0 {
		return nil
	}
	s, other, out := p.side, p.side.other, &p.out
	if !p.decoded {
		out.decoders[s.port].decode(p.entries[s.port])
		p.decoded = true
	}
	out.decoders[other.port].decode(p.entries[other.port])
	columns := out.columns()
	if p.condition != nil {
		gather(p.tested, p.residual, columns, &p.pending)
		passed, err := p.condition.Select(p.tested)
		if err != nil {
			return err
		}
		p.pending.keep(passed)
	}
	p.resetTallies(other)
	for _, tallied := range p.sides {
		if tallies := p.tallies[tallied.port]; len(tallies) > 0 {
			for i, row := range p.pending.rows[tallied.port] {
				tallies[row][p.count] += p.pending.weights[i]
			}
		}
	}
	p.saveTallies(other)
	if p.givesPairs {
		if err := out.emit(columns, &p.pending); err != nil {
			return err
		}
	}
	p.pending.reset()
	return p.thread.Err()
}

func (p *prober) resetTallies(s *side) {
	n := 0
	if s.tallied() && !p.replaying {
		n = len(p.entries[s.port])
	}
	p.tallies[s.port] = vector.Sized(p.tallies[s.port], n)
	clear(p.tallies[s.port])
}

// saveTallies also ends the list of a side's entries.
func (p *prober) saveTallies(s *side) {
	entries := p.entries[s.port]
	for i, change := range p.tallies[s.port] {
		p.tally(s, entries[i], change)
	}
	clear(entries)
	p.entries[s.port] = entries[:0]
}
