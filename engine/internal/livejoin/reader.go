package livejoin

import (
	"bytes"
	"cmp"
	"errors"

	"streamd/internal/rowcode"
	"streamd/state"
)

// reader reads one side as the last epoch left it. It is quickest when asked in ascending order.
type reader struct {
	*operator
	side                *side
	directory, contents *state.Cursor
	key                 []byte

	// entries is the current page, which covers at least [floor, limit).
	entries      *block
	floor, limit []byte
	// at and changeAt are where the last search ended, in entries and in the epoch's changes.
	at, changeAt int
}

func (r *reader) open() {
	if r.directory == nil {
		r.directory, r.contents = r.env.State.NewCursor(), r.env.State.NewCursor()
		r.directory.Within(pageKey(nil, r.side.port, nil))
	}
}

func (r *reader) close() error {
	if r.directory == nil {
		return nil
	}
	err := errors.Join(r.directory.Close(), r.contents.Close())
	*r = reader{operator: r.operator, side: r.side}
	return err
}

// pageOf gives the page whose range holds an entry.
func (r *reader) pageOf(entry []byte) (page, error) {
	r.open()
	r.key = append(pageKey(r.key, r.side.port, entry), 0)
	return r.pageAt(r.key)
}

// pageAt gives the first page whose key is not below key.
func (r *reader) pageAt(key []byte) (p page, err error) {
	if !r.directory.SeekGE(key) {
		return page{limit: []byte{tagEnd}}, r.directory.Err()
	}
	p.limit = bytes.Clone(r.directory.Key()[2:])
	err = p.decode(r.directory.Value())
	return p, err
}

func (r *reader) allPages() (pages []page, err error) {
	for from := []byte(nil); ; {
		p, err := r.pageOf(from)
		if err != nil || p.number == 0 {
			return pages, err
		}
		pages, from = append(pages, p), p.limit
	}
}

// runsOf reads a page from the store. It gives one block at least.
func (r *reader) runsOf(p *page) ([]*block, error) {
	if p.runs == 0 {
		return []*block{newBlock(r.side.width, 0, 0)}, nil
	}
	r.open()
	runs := make([]*block, p.runs, p.runs+1)
	for i := range runs {
		r.key = runKey(r.key, p.number, int64(i))
		found := (i == 0 && r.contents.SeekGE(r.key)) || (i > 0 && r.contents.Next())
		if !found || !bytes.Equal(r.contents.Key(), r.key) {
			return nil, cmp.Or(r.contents.Err(), rowcode.ErrDamaged)
		}
		var err error
		if runs[i], err = decodeRun(r.contents.Value(), r.side.width); err != nil {
			return nil, err
		}
	}
	return runs, nil
}

func (r *reader) load(p *page) (*block, error) {
	r.pagesRead.Add(1)
	if entries := r.cache.read(p.number); entries != nil {
		return entries, nil
	}
	runs, err := r.runsOf(p)
	if err != nil {
		return nil, err
	}
	entries := mergeAll(runs)
	if p.number != 0 {
		r.cache.put(p.number, cached{entries: entries})
	}
	return entries, nil
}

// seek moves to the page that would hold sought, and there to the first entry that is not below it.
func (r *reader) seek(sought []byte) error {
	if r.entries == nil || bytes.Compare(sought, r.limit) >= 0 || bytes.Compare(sought, r.floor) < 0 {
		p, err := r.pageOf(sought)
		if err != nil {
			return err
		}
		if r.entries, err = r.load(&p); err != nil {
			return err
		}
		r.floor, r.limit, r.at = append(r.floor[:0], sought...), p.limit, 0
		if r.entries.len() > 0 && bytes.Compare(r.entries.entry(0), sought) < 0 {
			r.floor = append(r.floor[:0], r.entries.entry(0)...)
		}
	}
	r.at = r.entries.search(sought, r.at)
	return nil
}

// find gives an entry's stored counts.
func (r *reader) find(entry []byte) (stored counts, err error) {
	if !r.side.stored {
		return stored, nil
	}
	if err = r.seek(entry); err == nil && r.at < r.entries.len() && bytes.Equal(r.entries.entry(r.at), entry) {
		copy(stored[:], r.entries.countsOf(r.at))
	}
	return stored, err
}

// scan visits the entries in [from, to), with their copies before and after the epoch's changes.
func (r *reader) scan(from, to []byte, visit func(entry []byte, was, now int64) error) error {
	if err := r.seek(from); err != nil {
		return err
	}
	changes := r.changes[r.side.port]
	r.changeAt = changes.search(from, r.changeAt)
	end := changes.searchFrom(to, r.changeAt)
	for {
		entry, stored, err := r.peek(to)
		if err != nil || (!stored && r.changeAt == end) {
			return err
		}
		order := -1
		if !stored {
			order = 1
		} else if r.changeAt < end {
			order = bytes.Compare(entry, changes.entry(r.changeAt))
		}
		var was, change int64
		if order <= 0 {
			was = r.entries.copiesOf(r.at)
			r.at++
		}
		if order >= 0 {
			entry, change = changes.entry(r.changeAt), changes.copiesOf(r.changeAt)
			r.changeAt++
		}
		if err := visit(entry, was, was+change); err != nil {
			return err
		}
	}
}

// peek gives the next stored entry, and whether there is one below to.
func (r *reader) peek(to []byte) ([]byte, bool, error) {
	for r.at == r.entries.len() {
		if bytes.Compare(r.limit, to) >= 0 {
			return nil, false, nil
		}
		if err := r.seek(r.limit); err != nil {
			return nil, false, err
		}
	}
	entry := r.entries.entry(r.at)
	return entry, bytes.Compare(entry, to) < 0, nil
}
