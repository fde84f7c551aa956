package livejoin

import (
	"streamd/engine/batch"
	"streamd/engine/internal/join"
	"streamd/internal/plan"
)

// The verdicts on a copy of a row, in the order of the mark's values.
const (
	unmatched = iota
	matched
	unknown
	verdicts
)

// judge divides a row's copies by verdict. They all get the same one, unless some of them came after
// a match had expired.
func judge(n counts) (by [verdicts]int64) {
	by[matched] = min(n[copies], n[matches])
	by[unknown] = min(n[copies]-by[matched], n[doubts])
	by[unmatched] = n[copies] - by[matched] - by[unknown]
	return by
}

// countsBefore gives the counts to which a change is added. While the other side is steady, all
// copies of a row have the same matches, so those that stay can be left out and no page is read.
func (w *worker) countsBefore(s *side, entry []byte, change []int64, steady bool) (was counts, err error) {
	if !steady {
		return w.readers[s.port].find(entry)
	}
	for c, n := range change {
		was[c] = max(-n, 0)
	}
	return was, nil
}

// settleChanges emits what changed counts do to the rows that are output without a partner.
func (w *worker) settleChanges(s *side, changes *block, steady bool) error {
	for i := range changes.len() {
		entry, change := changes.entry(i), changes.countsOf(i)
		was, err := w.countsBefore(s, entry, change, steady)
		if err != nil {
			return err
		}
		now := was
		for c, n := range change {
			now[c] += n
		}
		if s.other.expires[byArrival] && change[copies] < 0 {
			// Matches that have expired were not taken back with the copies.
			if now[copies] == 0 {
				now = counts{}
			} else if w.node.Kind == plan.SingleJoin {
				now[matches] = min(now[matches], now[copies])
			}
			for c := range change {
				change[c] = now[c] - was[c]
			}
		}
		if w.node.Kind == plan.SingleJoin && now[matches] > now[copies] {
			return join.SecondRow()
		}
		if err := w.out.settle(s, entry, was, now); err != nil {
			return err
		}
	}
	return w.out.flushSettled(s)
}

// replay emits the part of the result that comes of one page.
func (w *worker) replay(s *side, p *page, pairs bool) error {
	entries, err := w.readers[s.port].load(p)
	if err != nil {
		return err
	}
	entries = w.unexpired(s, entries)
	if pairs {
		if err := w.prober.pair(s, entries, true); err != nil {
			return err
		}
	}
	for i := 0; s.tallied() && i < entries.len(); i++ {
		var now counts
		copy(now[:], entries.countsOf(i))
		if err := w.out.settle(s, entries.entry(i), counts{}, now); err != nil {
			return err
		}
	}
	return w.out.flushSettled(s)
}

func (out *output) settle(s *side, entry []byte, was, now counts) error {
	before, after, p := judge(was), judge(now), &out.settled
	given := [verdicts]bool{unmatched: s.givesUnmatched, matched: s.givesMatched, unknown: true}
	for verdict := range verdicts {
		if weight := after[verdict] - before[verdict]; weight != 0 && given[verdict] {
			p.rows[s.port], p.rows[s.other.port] = append(p.rows[s.port], int32(len(out.entries))), append(p.rows[s.other.port], 0)
			p.rows[mark], p.weights = append(p.rows[mark], int32(verdict)), append(p.weights, weight)
			out.entries = append(out.entries, entry)
		}
	}
	if len(out.entries) < batch.MaxRows {
		return nil
	}
	return out.flushSettled(s)
}

func (out *output) flushSettled(s *side) error {
	if len(out.entries) == 0 {
		return nil
	}
	out.decoders[s.port].decode(out.entries)
	columns := out.constants
	columns[s.port] = out.decoders[s.port].columns
	err := out.emit(columns, &out.settled)
	out.settled.reset()
	clear(out.entries)
	out.entries = out.entries[:0]
	return err
}
