package parquet

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"

	"streamd/internal/rowedit"
)

// output counts what is written. Its writer keeps the first error until it is flushed.
type output struct {
	*bufio.Writer
	at int64
}

func (o *output) put(data []byte) error {
	o.at += int64(len(data))
	_, err := o.Write(data)
	return err
}

// placed is a chunk in the new file, with the structures that follow the last row group.
type placed struct {
	outer, inner record
	// Each of these gives nil if the chunk has none.
	bloom, columnIndex, offsetIndex func() ([]byte, error)
}

type placedGroup struct {
	record
	chunks []placed
}

func (e *editable) Rewrite(ctx context.Context, w io.Writer, edit rowedit.Edit) (err error) {
	defer contain(&err)
	out := &output{Writer: bufio.NewWriterSize(w, 256<<10)}
	if err := out.put([]byte("PAR1")); err != nil {
		return err
	}
	var groups []placedGroup
	var total int64
	for _, g := range e.groups {
		chosen, rows := int64(len(g.rowsOf(edit.Rows))), g.rows
		if edit.Hash == nil {
			rows -= chosen
		}
		if rows == 0 {
			continue
		}
		group, err := e.writeGroup(ctx, out, &g, edit)
		if err != nil {
			return err
		}
		if group.record = group.with(i64(3, rows)); group.has(7) {
			group.record = group.with(field{7, thriftI16, binary.AppendVarint(nil, int64(len(groups)))})
		}
		if edit.Hash != nil && chosen > 0 {
			group.record = group.without(4) // hashes break the order of sorted columns
		}
		groups, total = append(groups, group), total+rows
	}
	described, err := writeIndexes(out, groups)
	if err != nil {
		return err
	}
	footer := e.footer.with(i64(3, total), records(4, described)).appendTo(nil)
	if err := out.put(append(little.AppendUint32(footer, uint32(len(footer))), "PAR1"...)); err != nil {
		return err
	}
	return out.Flush()
}

func (e *editable) writeGroup(ctx context.Context, out *output, g *storedGroup, edit rowedit.Edit) (group placedGroup, err error) {
	start, plain := out.at, int64(0)
	for i := range g.chunks {
		c, ch := &g.chunks[i], e.changeOf(edit, g, i)
		anew := len(ch.rows) > 0
		if !anew {
			if anew, err = e.harbours(ctx, c, edit.Traces); err != nil {
				return group, err
			}
		}
		var p placed
		if anew {
			p, err = e.encodeChunk(ctx, out, c, ch)
		} else {
			p, err = e.copyChunk(ctx, out, c)
		}
		if err != nil {
			return group, err
		}
		group.chunks, plain = append(group.chunks, p), plain+p.inner.number(6)
	}
	group.record = g.with(i64(2, plain), i64(5, start), i64(6, out.at-start))
	return group, nil
}

// writeIndexes writes the Bloom filters and the page indexes, and gives the finished row groups.
func writeIndexes(out *output, groups []placedGroup) (described []record, err error) {
	// Each is referred to by an offset and, in the next field, a length.
	write := func(content func() ([]byte, error), r *record, id int64) {
		var data []byte
		if *r = r.without(id, id+1); err == nil {
			data, err = content()
		}
		if data != nil && err == nil {
			*r = r.with(i64(id, out.at), i32(id+1, len(data)))
			err = out.put(data)
		}
	}
	for _, step := range []func(*placed){
		func(p *placed) { write(p.bloom, &p.inner, 14) },
		func(p *placed) { write(p.columnIndex, &p.outer, 6) },
		func(p *placed) { write(p.offsetIndex, &p.outer, 4) },
	} {
		for _, g := range groups {
			for i := range g.chunks {
				step(&g.chunks[i])
			}
		}
	}
	for _, g := range groups {
		var chunks []record
		for _, p := range g.chunks {
			chunks = append(chunks, p.outer.with(i64(2, 0), nested(3, p.inner)))
		}
		described = append(described, g.with(records(1, chunks)))
	}
	return described, err
}

func (e *editable) copyChunk(ctx context.Context, out *output, c *storedChunk) (placed, error) {
	shift := out.at - c.offset
	buffer := make([]byte, min(c.size, 4<<20))
	for at := int64(0); at < c.size; at += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), c.size-at)]
		if err := ctx.Err(); err != nil {
			return placed{}, err
		}
		if err := readAt(e.file.Data, buffer, c.offset+at); err != nil {
			return placed{}, err
		}
		if err := out.put(buffer); err != nil {
			return placed{}, err
		}
	}
	p := placed{outer: c.outer, inner: c.inner}
	for id := int64(9); id <= 11; id++ { // the first data, index and dictionary pages
		if offset := c.inner.number(id); offset > 0 {
			p.inner = p.inner.with(i64(id, offset+shift))
		}
	}
	p.columnIndex = func() ([]byte, error) { return e.stretch(c.outer.number(6), c.outer.number(7)) }
	p.bloom = func() ([]byte, error) {
		header, size, err := e.bloomHeader(c)
		if header == nil {
			return nil, err
		}
		return e.stretch(c.inner.number(14), size+header.number(1))
	}
	p.offsetIndex = func() ([]byte, error) {
		data, err := e.stretch(c.outer.number(4), c.outer.number(5))
		if data == nil {
			return nil, err
		}
		if _, err := skipStruct(data, 0); err != nil {
			return nil, e.blame(c, err)
		}
		index, _ := parseRecord(data)
		pages := index.children(1)
		for i, page := range pages {
			pages[i] = page.with(i64(1, page.number(1)+shift))
		}
		return index.with(records(1, pages)).appendTo(nil), nil
	}
	return p, nil
}

// stretch reads what the footer points at, or gives nil if it points at nothing.
func (e *editable) stretch(offset, size int64) ([]byte, error) {
	if offset <= 0 || size <= 0 {
		return nil, nil
	}
	if size > e.file.Size-offset {
		return nil, fmt.Errorf("%s: an index lies outside the file", e.file.Path)
	}
	data := make([]byte, size)
	return data, readAt(e.file.Data, data, offset)
}

// bloomHeader gives the header of a chunk's Bloom filter, if it has one, and that header's length.
func (e *editable) bloomHeader(c *storedChunk) (record, int64, error) {
	offset := c.inner.number(14)
	data, err := e.stretch(offset, min(256, e.file.Size-offset))
	if data == nil || err != nil {
		return nil, 0, err
	}
	rest, err := skipStruct(data, 0)
	if err != nil {
		return nil, 0, e.blame(c, err)
	}
	header, _ := parseRecord(data)
	return header, int64(len(data) - len(rest)), nil
}
