package parquet

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	meta "github.com/parquet-go/parquet-go/format"
)

const (
	// readAhead is read past a page, in the hope that it holds the next header.
	readAhead = 4 << 10
	// These bound the memory that a damaged header can claim.
	maxPageBytes  = 1 << 30
	maxPageValues = 1 << 27
)

// page is a page's header, and where its body lies.
type page struct {
	kind     meta.PageType
	encoding meta.Encoding
	count    int
	offset   int64
	// packed and plain are the body's size as stored and decompressed.
	packed, plain int
	checksum      uint32
	// A page of version 2 starts with levels that are not compressed: first repeats, then levels bytes.
	repeats, levels int
	compressed      bool
	levelEncoding   meta.Encoding
}

// pager reads the pages of a chunk.
type pager struct {
	file io.ReaderAt
	// next is where the next header starts, and end is where the chunk ends.
	next, end int64
	// buffer holds the file's bytes from at.
	buffer []byte
	at     int64

	reader  thrift.BytesReader
	decoder *thrift.Decoder
	header  meta.PageHeader
}

// ioError is a failure to read, as against damage.
type ioError struct{ error }

func (e ioError) Unwrap() error { return e.error }

func (p *pager) open(file io.ReaderAt, c *chunk) {
	p.file, p.next, p.end, p.buffer = file, c.offset, c.offset+c.size, p.buffer[:0]
	if p.reader == nil {
		p.reader = new(thrift.CompactProtocol).NewReaderFromBytes(nil)
		p.decoder = thrift.NewDecoder(p.reader)
	}
}

// fetch gives at least n bytes from offset, or all up to the chunk's end, until the next fetch.
func (p *pager) fetch(offset int64, n int) ([]byte, error) {
	if offset < p.at || min(offset+int64(n), p.end) > p.at+int64(len(p.buffer)) {
		p.buffer, p.at = padded(p.buffer, int(min(int64(n)+readAhead, p.end-offset))), offset
		if err := readAt(p.file, p.buffer, offset); err != nil {
			p.buffer = p.buffer[:0]
			return nil, ioError{err}
		}
	}
	return p.buffer[offset-p.at:], nil
}

// advance reads the next header.
func (p *pager) advance() (page, error) {
	if p.next >= p.end {
		return page{}, errors.New("its pages hold too few rows")
	}
	for n := 32; ; {
		data, err := p.fetch(p.next, n)
		if err != nil {
			return page{}, err
		}
		rest, err := skipStruct(data, 0)
		if errors.Is(err, errShort) && p.next+int64(len(data)) < p.end {
			n = 4 * len(data)
			continue
		}
		if err == nil {
			p.header = meta.PageHeader{}
			p.reader.ResetBytes(data)
			err = p.decoder.Decode(&p.header)
		}
		if err != nil {
			return page{}, fmt.Errorf("a page header cannot be read: %w", err)
		}
		pg := describe(&p.header, p.next+int64(len(data)-len(rest)))
		p.next = pg.offset + int64(pg.packed)
		if min(pg.count, pg.packed, pg.plain, pg.repeats, pg.levels) < 0 || p.next > p.end || pg.repeats+pg.levels > min(pg.packed, pg.plain) {
			return page{}, errors.New("a page header is damaged")
		}
		if pg.plain > maxPageBytes || pg.count > maxPageValues {
			return page{}, errors.New("pages of over 1 GiB or 134 million values are not supported")
		}
		return pg, nil
	}
}

func describe(h *meta.PageHeader, offset int64) page {
	pg := page{
		kind: h.Type, offset: offset, packed: int(h.CompressedPageSize), plain: int(h.UncompressedPageSize),
		checksum: uint32(h.CRC), compressed: true, count: -1,
	}
	switch {
	case h.Type == meta.DictionaryPage && h.DictionaryPageHeader.Valid:
		pg.count, pg.encoding = int(h.DictionaryPageHeader.V.NumValues), h.DictionaryPageHeader.V.Encoding
	case h.Type == meta.DataPage && h.DataPageHeader.Valid:
		d := &h.DataPageHeader.V
		pg.count, pg.encoding, pg.levelEncoding = int(d.NumValues), d.Encoding, d.DefinitionLevelEncoding
	case h.Type == meta.DataPageV2 && h.DataPageHeaderV2.Valid:
		d := &h.DataPageHeaderV2.V
		pg.count, pg.encoding, pg.compressed = int(d.NumValues), d.Encoding, d.IsCompressed.V || !d.IsCompressed.Valid
		pg.repeats, pg.levels = int(d.RepetitionLevelsByteLength), int(d.DefinitionLevelsByteLength)
	case h.Type == meta.IndexPage:
		pg.count = 0
	}
	return pg
}

// body gives a page decompressed, in the memory of buffer.
func (p *pager) body(pg *page, codec meta.CompressionCodec, buffer []byte) ([]byte, error) {
	data, err := p.fetch(pg.offset, pg.packed)
	if err != nil {
		return buffer, err
	}
	if data = data[:pg.packed]; pg.checksum != 0 && crc32.ChecksumIEEE(data) != pg.checksum {
		return buffer, errors.New("a page fails its checksum")
	}
	if !pg.compressed {
		codec = meta.Uncompressed
	}
	buffer = padded(buffer, pg.plain)
	levels := copy(buffer, data[:pg.repeats+pg.levels])
	return buffer, decompress(codec, buffer[levels:], data[levels:])
}
