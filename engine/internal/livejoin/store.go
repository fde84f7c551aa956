package livejoin

import (
	"cmp"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/state"
)

// A page is ripe for a rewrite at ripeRuns, which bounds the keys that reading it takes. It can wait
// until mostRuns, since a run's number is one byte.
const ripeRuns, mostRuns = 16, 255

// edit is a page, and the epoch's changes to it.
type edit struct {
	page
	changes *block
	// chosen says that the page is ripe, and that the epoch has room to rewrite it.
	chosen bool
}

// ripeness is 1 or more once a page has many runs, or its changes outweigh its base and so pay for a rewrite.
func (e *edit) ripeness() float64 {
	return max(float64(e.runs)/ripeRuns, float64(e.addedSize+int64(e.changes.size()))/float64(max(e.baseSize, 1)))
}

// chooseRewrites picks the ripest pages, up to so many stored bytes. Scattered changes make all pages
// ripe at once, and one commit must not have to hold the whole side.
func chooseRewrites(edits []edit, allowance int64) {
	var ripe []*edit
	for i := range edits {
		if edits[i].ripeness() >= 1 {
			ripe = append(ripe, &edits[i])
		}
	}
	slices.SortStableFunc(ripe, func(a, b *edit) int { return cmp.Compare(b.ripeness(), a.ripeness()) })
	for i := 0; i < len(ripe) && allowance > 0; i++ {
		ripe[i].chosen, allowance = true, allowance-ripe[i].baseSize-ripe[i].addedSize
	}
}

// store writes a side's changes, and rewrites the pages that are due to lose expired rows.
func (o *operator) store(s *side, out flow.Emitter) error {
	if !s.stored {
		return nil
	}
	directory, changes := &o.workers[0].readers[s.port], o.changes[s.port]
	var edits []edit
	for from := 0; from < changes.len(); {
		p, err := directory.pageOf(changes.entry(from))
		if err != nil {
			return err
		}
		to := changes.searchFrom(p.limit, from)
		edits, from = append(edits, edit{page: p, changes: changes.slice(from, to)}), to
	}
	edits, err := directory.addDuePages(edits)
	if err != nil {
		return err
	}
	chooseRewrites(edits, max(3*int64(changes.size()), o.env.Memory.Limit()/32))
	const editsPerTask = 64
	tasks := slices.Collect(slices.Chunk(edits, editsPerTask))
	return o.run(out, len(tasks), func(i int, w *worker) error {
		pw := pageWriter{worker: w, side: s, writes: o.env.State.NewWriter()}
		for _, e := range tasks[i] {
			if err := pw.apply(e); err != nil {
				return err
			}
		}
		pw.writes.Flush()
		return nil
	})
}

type pageWriter struct {
	*worker
	side   *side
	writes *state.Writer
	key    []byte
}

// apply appends changes to a page, or rewrites it with them.
func (w *pageWriter) apply(e edit) error {
	p, changes := e.page, e.changes
	known, wanted := w.cache.take(p.number)
	p.copies += changes.totalCopies()
	p.addedSize += int64(changes.size())
	if !e.chosen && p.number != 0 && p.runs < mostRuns && p.copies > 0 && !w.isDue(w.side, &p) {
		w.addRun(&p, changes)
		if wanted {
			w.cache.put(p.number, cached{merge(known.entries, changes), known.unread})
		}
		return nil
	}
	runs := []*block{known.entries}
	if known.entries == nil {
		var err error
		w.pagesRead.Add(1)
		if runs, err = w.readers[w.side.port].runsOf(&p); err != nil {
			return err
		}
	}
	w.rewrite(p, w.unexpired(w.side, mergeAll(append(runs, changes))), func(number int64, entries *block) {
		if wanted {
			w.cache.put(number, cached{entries.clone(), known.unread})
		}
	})
	return nil
}

// rewrite replaces a page with as many as its entries fill. The last takes its limit and number.
func (w *pageWriter) rewrite(old page, entries *block, written func(number int64, entries *block)) {
	if old.number != 0 {
		w.remove(&old, entries.len() > 0)
	}
	share := entries.size() / max(1, entries.size()/w.pageSize)
	for from, to := 0, 0; from < entries.len(); from = to {
		for size := 0; to < entries.len() && size < share; to++ {
			size += entries.slice(to, to+1).size()
		}
		if entries.slice(to, entries.len()).size() < share/2 {
			to = entries.len()
		}
		p, base := page{limit: old.limit, number: old.number}, entries.slice(from, to)
		if to < entries.len() {
			next := entries.entry(to)
			p = page{limit: next[:sharedPrefix(entries.entry(to-1), next)+1]}
		}
		if p.number == 0 {
			p.number = w.lastPage.Add(1)
		}
		p.baseSize, p.copies = int64(base.size()), base.totalCopies()
		w.schedule(&p, base)
		w.addRun(&p, base)
		written(p.number, base)
	}
}

// remove deletes a page's keys, but for those that are about to be overwritten if it stays.
func (w *pageWriter) remove(p *page, stays bool) {
	for run := range p.runs {
		if run > 0 || !stays {
			w.key = runKey(w.key, p.number, run)
			w.writes.Delete(w.key)
		}
	}
	if !stays {
		w.writes.Delete(pageKey(nil, w.side.port, p.limit))
	}
	for clock, expires := range w.side.expires {
		if expires {
			w.writes.Delete(w.dueKeyOf(p, clock))
		}
	}
}

func (w *pageWriter) addRun(p *page, entries *block) {
	w.key, w.encoded = runKey(w.key, p.number, p.runs), encodeRun(w.encoded[:0], entries)
	w.writes.Set(w.key, w.encoded)
	w.bytesWritten.Add(int64(len(w.encoded)))
	p.runs++
	w.key, w.encoded = pageKey(w.key, w.side.port, p.limit), p.encode(w.encoded[:0])
	w.writes.Set(w.key, w.encoded)
}
