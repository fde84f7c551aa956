package parquet

import (
	"io"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// column reads one column, a chunk at a time, with memory that it keeps between chunks.
type column struct {
	decoder
	chunk *chunk
	rows  int64

	pager      pager
	dictionary dictionary

	// The current page holds the rows [first, end).
	first, end int64
	// ranks gives each of its rows the number of its value, or -1 for NULL. It is empty if none is NULL.
	ranks []int32
	// coded says that the values are in codes, and not in values.
	coded  bool
	codes  []int32
	values values
	ascii  bool

	// body is the page decompressed, and expanded has its values if their encoding needed work.
	body, expanded []byte
	// lent says that the last vector points into those two. held has such pairs from earlier pages,
	// which become spare at the next read.
	lent        bool
	held, spare [][]byte

	numbers          []int64
	ranked, selected []int32
}

func (c *column) open(file io.ReaderAt, b *binding, group *rowGroup) {
	c.bind(b)
	if c.leaf == nil {
		return
	}
	c.chunk, c.rows, c.first, c.end = &group.chunks[b.index], group.rows, 0, 0
	c.dictionary = dictionary{body: c.dictionary.body, values: values{bounds: c.dictionary.values.bounds}}
	c.pager.open(file, c.chunk)
	if c.needsRangeCheck() {
		low, high := c.extremes(c.chunk)
		c.inRange = !low.Null && !high.Null
	}
}

// read gives n rows of the group: start plus each of rows, or if that is nil a run from start. The
// vector is the caller's to change until the next read. Rows with bad values are left in c.flaws.
func (c *column) read(start int64, rows []int32, n int) (out *batch.Vector, err error) {
	if c.leaf == nil {
		return c.nulls(n), nil
	}
	defer contain(&err)
	c.spare, c.held, c.lent = append(c.spare, c.held...), c.held[:0], false
	raw := c.begin(n)
	c.valid = true
	shared := true
	for at := 0; at < n; {
		row, p := start+int64(at), picks{}
		if rows != nil {
			row = start + int64(rows[at])
		}
		if err := c.seek(row); err != nil {
			return nil, err
		}
		count := int(min(int64(n-at), c.end-row))
		if p.shift = int32(row - c.first); rows != nil {
			count, _ = slices.BinarySearch(rows[at:], int32(min(c.end-start, maxWindow)))
			p = picks{list: rows[at : at+count], shift: int32(start - c.first)}
		}
		if shared = shared && c.coded && c.dictionary.shared != nil; shared && at == 0 {
			raw.Codes = vector.Sized(raw.Codes, n)
		}
		if !c.readPage(raw, at, count, p, shared) {
			return nil, errValues
		}
		at += count
	}
	if shared {
		raw.Dictionary = c.dictionary.shared
	}
	return c.finish(), nil
}

// readPage fills n positions of dst from at with rows of the current page.
func (c *column) readPage(dst *batch.Vector, at, n int, p picks, withCodes bool) bool {
	if len(c.ranks) > 0 {
		var present bool
		if p, present = c.markNulls(dst, at, n, p); !present {
			blank(dst, at, n, withCodes)
			return true
		}
	}
	if !c.coded {
		c.lent, c.valid = dst.Type.Layout() == batch.Strings, c.valid && c.ascii
		return c.values.gather(dst, at, n, c.leaf.physical, p)
	}
	var codes []int32
	if p.list == nil {
		codes = c.codes[p.shift:][:n]
	} else {
		c.selected = vector.Sized(c.selected, n)
		codes = c.selected
		take(codes, c.codes, p)
	}
	if withCodes {
		copy(dst.Codes[at:], codes)
	}
	if d := c.dictionary.shared; d != nil {
		return take(dst.Strings[at:at+n], d.Values, picks{list: codes})
	}
	c.valid = false
	return c.dictionary.values.gather(dst, at, n, c.leaf.physical, picks{list: codes})
}

// markNulls turns rows into values. A NULL borrows the page's first value, so that it needs no case
// of its own. present is false if all are NULL.
func (c *column) markNulls(dst *batch.Vector, at, n int, rows picks) (_ picks, present bool) {
	c.ranked = vector.Sized(c.ranked, n)
	take(c.ranked, c.ranks, rows)
	if len(dst.Nulls) == 0 {
		dst.Nulls = vector.Sized(dst.Nulls, dst.Len())
		clear(dst.Nulls)
	}
	nulls, all := dst.Nulls[at:at+n], int32(-1)
	for i, rank := range c.ranked {
		nulls[i], c.ranked[i], all = rank < 0, max(rank, 0), all&rank
	}
	return picks{list: c.ranked}, all >= 0
}

// blank leaves nothing under NULLs that points to memory which has been reused.
func blank(dst *batch.Vector, at, n int, withCodes bool) {
	if dst.Type.Layout() == batch.Strings {
		clear(dst.Strings[at : at+n])
	}
	if withCodes {
		clear(dst.Codes[at : at+n])
	}
}
