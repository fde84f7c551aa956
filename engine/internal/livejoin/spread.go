package livejoin

import (
	"bytes"
	"errors"
	"slices"

	"streamd/engine/internal/flow"
)

// span is some drivers that share a head, and a part of the range of their partners.
type span struct {
	drivers  [][]byte
	weights  []int64
	count    int
	from, to []byte
}

// errCrowded ends a scan that has more partners than one worker should take.
var errCrowded = errors.New("too many partners")

// pairChanges emits the pairs that a side's changes make or break. Where one change has very many
// partners, all workers share them in a second round.
func (o *operator) pairChanges(s *side, out flow.Emitter) error {
	pieces := o.pieces(s)
	rests := make([][]span, len(pieces))
	err := o.run(out, len(pieces), func(i int, w *worker) error {
		err := w.prober.pair(s, pieces[i], false)
		rests[i], w.prober.rests = w.prober.rests, nil
		return err
	})
	if err != nil {
		return err
	}
	var spans []span
	for _, rest := range slices.Concat(rests...) {
		cuts, err := o.workers[0].readers[s.other.port].cuts(rest.from, rest.to)
		if err != nil {
			return err
		}
		for _, rest.to = range cuts {
			spans, rest.from = append(spans, rest), rest.to
		}
	}
	return o.run(out, len(spans), func(i int, w *worker) error { return w.prober.pairSpan(s, &spans[i]) })
}

// cuts divides [from, to) into parts of some pages or changes each, and gives their ends.
func (r *reader) cuts(from, to []byte) ([][]byte, error) {
	const pagesPerPart = 16
	ends, changes := [][]byte{to}, r.changes[r.side.port]
	for i, end := changes.search(from, 0)+r.crowd, changes.search(to, 0); i < end; i += r.crowd {
		ends = append(ends, changes.entry(i))
	}
	for pages := 1; ; pages++ {
		p, err := r.pageOf(from)
		if err != nil || bytes.Compare(p.limit, to) >= 0 {
			slices.SortFunc(ends, bytes.Compare)
			return ends, err
		}
		if from = p.limit; pages%pagesPerPart == 0 {
			ends = append(ends, from)
		}
	}
}

// putOff leaves the present drivers' partners from this one on to the second round.
func (p *prober) putOff(partner []byte) error {
	p.rests = append(p.rests, span{
		drivers: slices.Clone(p.entries[p.side.port][p.first:p.last]), weights: slices.Clone(p.weights[p.first:p.last]),
		count: p.count, from: bytes.Clone(partner), to: bytes.Clone(p.to),
	})
	return errCrowded
}

func (p *prober) pairSpan(s *side, part *span) error {
	p.side, p.replaying, p.decoded, p.count = s, false, false, part.count
	p.entries[s.port], p.weights = append(p.entries[s.port][:0], part.drivers...), append(p.weights[:0], part.weights...)
	p.first, p.last, p.allowance = 0, len(part.drivers), unlimited
	p.resetTallies(s)
	defer p.saveTallies(s)
	if err := p.readers[s.other.port].scan(part.from, part.to, p.visit); err != nil {
		return err
	}
	return p.flush()
}
