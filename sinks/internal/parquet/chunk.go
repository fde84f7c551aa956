package parquet

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// pageSize is about the most bytes in a page, before compression.
const pageSize = 1 << 20

// The format's numbers for encodings and kinds of page.
const (
	plainEncoding      = 0
	runEncoding        = 3
	dictionaryEncoding = 8

	dataPage       = 0
	dictionaryPage = 2
)

// chunk is one column of a row group, encoded.
type chunk struct {
	pages           []byte
	rawSize         int // of the pages, were they not compressed
	dataStart       int // the size of the dictionary page, if there is one
	nulls           int
	least, greatest []byte
}

// chunker holds the memory that encoding a chunk needs.
type chunker struct {
	compressor
	dictionary   dictionary
	page, levels []byte
}

var (
	chunkers   = sync.Pool{New: func() any { return new(chunker) }}
	pageChunks = sync.Pool{New: func() any { return new(chunk) }}
)

// encode fills out, reusing its memory, from a column of so many rows.
func (e *chunker) encode(out *chunk, c *column, rows int, storage physical, codec Codec) error {
	*out = chunk{pages: out.pages[:0], nulls: bytes.Count(c.nulls, []byte{1})}
	if out.nulls > 0 {
		c.padNulls(rows)
	}
	if storage == byteArray && e.dictionary.build(c.values, rows-out.nulls) {
		out.least, out.greatest = stringBounds(e.dictionary.page)
		return e.encodeByDictionary(out, c, rows, codec)
	}
	out.least, out.greatest = bounds(storage, c.values)
	if (storage == int32s || storage == int64s) && e.dictionary.buildNarrow(c.values, out.least, out.greatest) {
		return e.encodeByDictionary(out, c, rows, codec)
	}
	if len(c.values) <= pageSize+pageSize/4 {
		return e.addPlainPage(out, codec, storage, c.values, c.nulls, 0, rows)
	}
	return encodePages(out, c, rows, storage, codec)
}

// encodePages compresses pages side by side, since one column of text often outweighs all others.
func encodePages(out *chunk, c *column, rows int, storage physical, codec Codec) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	var parts []*chunk
	for next, rest := 0, c.values; next < rows; {
		to, size := pageEnd(rest, c.nulls, next, rows, storage.width())
		from, values, part := next, rest[:size], pageChunks.Get().(*chunk)
		*part = chunk{pages: part.pages[:0]}
		group.Go(func() error {
			worker := chunkers.Get().(*chunker)
			defer chunkers.Put(worker)
			return worker.addPlainPage(part, codec, storage, values, c.nulls, from, to)
		})
		next, rest, parts = to, rest[size:], append(parts, part)
	}
	err := group.Wait()
	for _, part := range parts {
		out.pages, out.rawSize = append(out.pages, part.pages...), out.rawSize+part.rawSize
		pageChunks.Put(part)
	}
	return err
}

// addPlainPage writes rows [from, to), given the values of just those.
func (e *chunker) addPlainPage(out *chunk, codec Codec, storage physical, values, nulls []byte, from, to int) error {
	e.startPage(nulls, from, to)
	if storage == boolean {
		e.page = appendPacked(e.page, values, 1)
	} else {
		e.page = append(e.page, values...)
	}
	return e.addPage(out, codec, dataPage, plainEncoding, to-from, e.page)
}

// encodeByDictionary needs only one data page, since a row takes at most two bytes.
func (e *chunker) encodeByDictionary(out *chunk, c *column, rows int, codec Codec) error {
	d := &e.dictionary
	if err := e.addPage(out, codec, dictionaryPage, plainEncoding, d.len(), d.page); err != nil {
		return err
	}
	out.dataStart = len(out.pages)
	e.startPage(c.nulls, 0, rows)
	e.page = appendRuns(append(e.page, byte(d.codeWidth())), d.codes, d.codeWidth())
	return e.addPage(out, codec, dataPage, dictionaryEncoding, rows, e.page)
}

// pageEnd gives the row before which a page that starts at from ends, and the size of its values.
func pageEnd(values, nulls []byte, from, rows, width int) (to, size int) {
	if len(values) <= pageSize {
		return rows, len(values)
	}
	for to = from; to < rows && size < pageSize; to++ {
		switch {
		case len(nulls) > 0 && nulls[to] == 1:
		case width > 0:
			size += width
		default:
			size += 4 + int(little.Uint32(values[size:]))
		}
	}
	return to, size
}

// startPage writes the definition levels of rows [from, to).
func (e *chunker) startPage(nulls []byte, from, to int) {
	e.page = append(e.page[:0], 0, 0, 0, 0)
	if len(nulls) == 0 {
		e.page = appendRun(e.page, 1, to-from, 1)
	} else {
		e.levels = vector.Sized(e.levels, to-from)
		for i, null := range nulls[from:to] {
			e.levels[i] = null ^ 1
		}
		e.page = appendRuns(e.page, e.levels, 1)
	}
	little.PutUint32(e.page, uint32(len(e.page)-4))
}

func (e *chunker) addPage(out *chunk, codec Codec, kind, encoding, count int, page []byte) error {
	if len(page) > math.MaxInt32/2 {
		return fmt.Errorf("a value of about %d MiB is too large for a Parquet page", len(page)>>20)
	}
	stored, err := e.compress(codec, page)
	if err != nil {
		return err
	}
	start := len(out.pages)
	header := record{out: &out.pages}
	header.i32(1, kind)
	header.i32(2, len(page))
	header.i32(3, len(stored))
	header.i32(4, int(int32(crc32.ChecksumIEEE(stored))))
	details := header.nested(byte(5 + kind))
	details.i32(1, count)
	details.i32(2, encoding)
	if kind == dataPage {
		details.i32(3, runEncoding)
		details.i32(4, runEncoding)
	}
	details.end()
	header.end()
	out.rawSize += len(out.pages) - start + len(page)
	out.pages = append(out.pages, stored...)
	return nil
}

// describe writes the footer's entry for a chunk that starts at offset.
func (c *chunk) describe(out *[]byte, of batch.Column, codec Codec, rows int, offset int64) {
	encodings := []int64{plainEncoding, runEncoding, dictionaryEncoding}
	if c.dataStart == 0 {
		encodings = encodings[:2]
	}
	entry := record{out: out}
	entry.i64(2, 0)
	meta := entry.nested(3)
	meta.i32(1, int(physicalOf(of.Type)))
	meta.list(2, thriftI32, len(encodings))
	for _, encoding := range encodings {
		*out = binary.AppendVarint(*out, encoding)
	}
	meta.list(3, thriftBinary, 1)
	*out = appendText(*out, of.Name)
	meta.i32(4, int(codec))
	meta.i64(5, int64(rows))
	meta.i64(6, int64(c.rawSize))
	meta.i64(7, int64(len(c.pages)))
	meta.i64(9, offset+int64(c.dataStart))
	if c.dataStart > 0 {
		meta.i64(11, offset)
	}
	statistics := meta.nested(12)
	statistics.i64(3, int64(c.nulls))
	if c.least != nil {
		statistics.text(5, vector.View(c.greatest))
		statistics.text(6, vector.View(c.least))
	}
	statistics.end()
	meta.end()
	entry.end()
}
