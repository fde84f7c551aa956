package parquet

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go/bloom"
	meta "github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
)

// longestBound keeps long values out of the footer.
const longestBound = 4 << 10

// summary makes a chunk's statistics, column index and Bloom filter again from its new values, as
// far as the old chunk had them.
type summary struct {
	chunk *storedChunk
	// compare is nil once bounds cannot be given.
	compare     func(a, b string) int
	pages       []pageSummary
	bloomHeader record
	filter      bloom.SplitBlockFilter
}

type pageSummary struct {
	least, most string
	nulls       int64
	empty       bool
}

func newSummary(c *storedChunk, bloomHeader record) summary {
	s := summary{chunk: c, compare: c.order()}
	const mostBlocks = 128 << 20 / bloom.BlockSize
	if blocks := min(bloomHeader.number(1)/bloom.BlockSize, mostBlocks); blocks > 0 && c.physical != meta.Boolean {
		first := record{nested(1, nil)} // of each union: split blocks, xxHash, no compression
		s.bloomHeader = record{i32(1, blocks*bloom.BlockSize), nested(2, first), nested(3, first), nested(4, first)}
		s.filter = make(bloom.SplitBlockFilter, blocks)
	}
	return s
}

// order compares plain values as the format says for their type, or is nil if it does not say.
func (l *leaf) order() func(a, b string) int {
	switch {
	case l.unsupported != "" || !l.ordered && l.coding != clock:
		return nil
	case l.coding == unsigned:
		return func(a, b string) int { return cmp.Compare(littleEndian(a), littleEndian(b)) }
	case l.coding == bigEndian:
		return func(a, b string) int { return signedBytes(a).Cmp(signedBytes(b)) }
	case l.natural.Kind == batch.Double:
		return func(a, b string) int { return cmp.Compare(float(a), float(b)) }
	case l.physical == meta.Int32 || l.physical == meta.Int64:
		return func(a, b string) int { return cmp.Compare(integer(a), integer(b)) }
	}
	return strings.Compare
}

func (s *summary) add(page *sheet) {
	if s.filter != nil {
		for _, value := range page.values {
			s.filter.Insert(bloom.XXH64{}.Sum64([]byte(value)))
		}
	}
	p := pageSummary{nulls: int64(len(page.defs) - len(page.values)), empty: len(page.values) == 0}
	if s.compare != nil && !p.empty {
		p.least, p.most = slices.MinFunc(page.values, s.compare), slices.MaxFunc(page.values, s.compare)
		floats := s.chunk.natural.Kind == batch.Double
		if floats {
			p.least, p.most = signZero(p.least, 0x80), signZero(p.most, 0)
		}
		// NaN compares as the least.
		if max(len(p.least), len(p.most)) > longestBound || floats && math.IsNaN(float(p.least)) {
			s.compare, p.least, p.most = nil, "", ""
		}
		p.least, p.most = strings.Clone(p.least), strings.Clone(p.most)
	}
	s.pages = append(s.pages, p)
}

// signZero makes a bound of zero hold for both zeros.
func signZero(plain string, sign byte) string {
	if float(plain) != 0 {
		return plain
	}
	return string(append(make([]byte, len(plain)-1), sign))
}

func (s *summary) statistics() record {
	whole := pageSummary{empty: true}
	for _, p := range s.pages {
		if whole.nulls += p.nulls; p.empty || s.compare == nil {
			continue
		}
		if whole.empty || s.compare(p.least, whole.least) < 0 {
			whole.least = p.least
		}
		if whole.empty || s.compare(p.most, whole.most) > 0 {
			whole.most = p.most
		}
		whole.empty = false
	}
	old, r := s.chunk.inner.child(12), record{i64(3, whole.nulls)}
	if !whole.empty && old.has(1) && s.chunk.signed() {
		r = r.with(blob(1, whole.most), blob(2, whole.least))
	}
	if !whole.empty && old.has(5) {
		exact := []field{{id: 7, kind: thriftTrue}, {id: 8, kind: thriftTrue}}
		r = r.with(blob(5, whole.most), blob(6, whole.least)).with(exact...)
	}
	return r
}

func (s *summary) columnIndex() []byte {
	if !s.chunk.outer.has(6) || s.compare == nil {
		return nil
	}
	return record{
		list(1, thriftTrue, s.pages, func(dst []byte, p pageSummary) []byte {
			if p.empty {
				return append(dst, thriftTrue)
			}
			return append(dst, thriftFalse)
		}),
		list(2, thriftBinary, s.pages, func(dst []byte, p pageSummary) []byte { return appendBlob(dst, p.least) }),
		list(3, thriftBinary, s.pages, func(dst []byte, p pageSummary) []byte { return appendBlob(dst, p.most) }),
		i32(4, meta.Unordered),
		list(5, thriftI64, s.pages, func(dst []byte, p pageSummary) []byte { return binary.AppendVarint(dst, p.nulls) }),
	}.appendTo(nil)
}

func (s *summary) bloomFilter() []byte {
	if s.filter == nil {
		return nil
	}
	return append(s.bloomHeader.appendTo(nil), s.filter.Bytes()...)
}
