package livejoin

import (
	"bytes"
	"errors"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/erasure"
	"streamd/internal/vector"
)

// Erase implements flow.Eraser. The person's rows are retracted like any others, so the other side's
// counts of matches follow. A result that cannot retract stays as it is, and so do those counts.
func (o *operator) Erase(brief erasure.Brief, out flow.Emitter) (err error) {
	defer func() { err = errors.Join(o.closeReaders(), err) }()
	defer o.endEpoch()
	for _, s := range o.sides {
		if err := o.workers[0].collectErasure(s, brief); err != nil {
			return err
		}
		if err := o.net(s, out); err != nil {
			return err
		}
	}
	if o.node.Live.Updating {
		if err := o.emitChanges(out); err != nil {
			return err
		}
	}
	for _, s := range o.sides {
		if err := o.store(s, out); err != nil {
			return err
		}
	}
	return nil
}

// collectErasure collects the changes that take the person out of a side.
func (w *worker) collectErasure(s *side, brief erasure.Brief) error {
	columns := []int{}
	for _, f := range s.fields {
		columns = append(columns, f.column)
	}
	columns = slices.Compact(slices.Sorted(slices.Values(columns)))
	if !s.stored || len(columns) == 0 {
		return nil
	}
	editor := brief.Editor(*w.node.Inputs()[s.port], columns, erasure.Rows)
	if editor == nil {
		return nil
	}
	pages, err := w.readers[s.port].allPages()
	decoded := vector.NewBatch(s.types).Columns
	for i := 0; i < len(pages) && err == nil; i++ {
		var runs []*block
		if runs, err = w.readers[s.port].runsOf(&pages[i]); err != nil {
			break
		}
		// Expired rows must not be paired again. Purge drops them.
		entries := w.unexpired(s, mergeAll(runs))
		for at := range entries.len() {
			if entry := entries.entry(at); !w.nullAware || entry[s.headOf(entry).lastKey] != tagAny {
				w.judge(s, entry, entries.countsOf(at), editor, columns, decoded)
			}
		}
	}
	return err
}

// judge edits each copy of an entry, whose stored columns it decodes into decoded.
func (w *worker) judge(s *side, entry []byte, stored []int64, editor *erasure.Editor, columns []int, decoded []*batch.Vector) {
	end := []int{0}
	for _, f := range s.fields {
		decodeColumn(decoded[f.column], [][]byte{entry}, end)
	}
	arrival, original := entry[end[0]:], make(erasure.Row, len(columns))
	for i, column := range columns {
		original[i] = vector.Get(decoded[column], 0)
	}
	collect := func(row erasure.Row, sign int64) {
		change := counts{copies: sign}
		if !w.node.Live.Updating && s.tallied() {
			change[matches] = sign * stored[matches] / stored[copies]
		}
		for i, column := range columns {
			vector.Set(decoded[column], 0, row[i])
		}
		w.tally(s, append(appendFields(nil, s.fields, decoded, 0), arrival...), change)
		if w.nullAware && s.port == right {
			twin := append(appendFields(nil, s.fields[:s.keys-1], decoded, 0), tagAny)
			w.tally(s, append(appendFields(twin, s.fields[s.keys:], decoded, 0), arrival...), change)
		}
	}
	for range stored[copies] {
		row := slices.Clone(original)
		fate := editor.Edit(row)
		if fate != erasure.Kept {
			collect(original, -1)
		}
		if fate == erasure.Changed {
			collect(row, 1)
		}
	}
}

// Purge implements flow.Purger. A retracted row stays in a page's runs until that is rewritten, and
// the start of it may be a page's limit.
func (o *operator) Purge(commit func() error) (err error) {
	defer func() { err = errors.Join(o.closeReaders(), err) }()
	defer o.cache.clear()
	const mostPending = 64 << 20
	for _, s := range o.sides {
		w := pageWriter{worker: o.workers[0], side: s, writes: o.env.State.NewWriter()}
		committed := o.bytesWritten.Load()
		save := func() error {
			w.writes.Flush()
			o.marks.lastPage, committed = o.lastPage.Load(), o.bytesWritten.Load()
			o.saved = o.marks
			sortkey.SaveInts(o.env.State, tagMarks, o.marks.lastPage, o.marks.horizon, o.marks.newest, o.marks.oldest)
			return commit()
		}
		err := w.purge(func() error {
			if o.bytesWritten.Load()-committed < mostPending {
				return nil
			}
			return save()
		})
		if err != nil {
			return err
		}
		if err := save(); err != nil {
			return err
		}
	}
	return nil
}

// purge calls whole whenever its writes so far leave the side in order.
func (w *pageWriter) purge(whole func() error) error {
	r := &w.readers[w.side.port]
	pages, err := r.allPages()
	if err != nil {
		return err
	}
	// A page waits for the next one with rows, on whose first its limit depends.
	var waiting func(next []byte)
	for _, p := range pages {
		runs, err := r.runsOf(&p)
		if err != nil {
			return err
		}
		entries := present(w.unexpired(w.side, mergeAll(runs)))
		if entries.len() == 0 {
			w.remove(&p, false)
			continue
		}
		if waiting != nil {
			waiting(entries.entry(0))
			if err := whole(); err != nil {
				return err
			}
		}
		waiting = func(next []byte) { w.renew(p, entries, next, len(runs) == 1 && runs[0].len() == entries.len()) }
	}
	if waiting != nil {
		waiting(nil)
	}
	return nil
}

// renew rewrites a page unless it is clean, and its limit too. next is the entry after it, or nil.
func (w *pageWriter) renew(p page, entries *block, next []byte, clean bool) {
	limit := []byte{tagEnd}
	if next != nil {
		limit = next[:sharedPrefix(entries.entry(entries.len()-1), next)+1]
	}
	if !clean || !bytes.Equal(limit, p.limit) {
		w.remove(&p, false)
		w.rewrite(page{limit: limit, number: p.number}, entries, func(int64, *block) {})
	}
}

// present leaves out the entries that have no copy, and only count matches that have expired.
func present(entries *block) *block {
	kept := newBlock(entries.width, entries.len(), entries.bytes())
	for i := range entries.len() {
		if entries.copiesOf(i) != 0 {
			kept.add(entries.entry(i), entries.countsOf(i))
		}
	}
	return kept
}
