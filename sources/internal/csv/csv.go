// Package csv reads delimited text into column vectors.
//
// A file is cut into byte ranges, and each is a morsel that owns the records starting in it. A
// morsel goes through four stages:
//
//  1. classify: bitmaps of the separators, line ends and quotes, which need no context;
//  2. frame: given where its first record starts, find what lies in quotes and where its last record
//     ends, which is where the next morsel starts. Only this stage waits for another morsel;
//  3. flatten: the offset of each field's end;
//  4. decode: the requested columns, one at a time.
package csv

import (
	"path/filepath"
	"strings"

	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

// sizes tune the reading. Only the record limit has any effect on what is read.
type sizes struct {
	// chunk is the length of a morsel, chosen so that its bytes stay in a core's cache.
	chunk int
	// overlap is read beyond a morsel in the hope that its last record ends there.
	overlap int
	// record is the most bytes in a record, with its line end.
	record int
}

type csvFormat struct {
	source spec.Source
	sizes  sizes
}

// New gives the CSV or tbl format with a source's options.
func New(src spec.Source) format.Format {
	return &csvFormat{source: src, sizes: sizes{chunk: 256 << 10, overlap: 2 << 10, record: 16 << 20}}
}

// dialects lists the ways in which a file may be written, the likeliest first.
func (f *csvFormat) dialects(path string) []dialect {
	tbl := f.source.Format == "tbl" || (f.source.Format == "" && strings.EqualFold(filepath.Ext(path), ".tbl"))
	switch {
	case f.source.Separator != 0:
		return []dialect{{separator: f.source.Separator, tbl: tbl}}
	case tbl:
		return []dialect{{separator: '|', tbl: true}}
	default:
		return []dialect{{separator: ','}, {separator: ';'}, {separator: '\t'}, {separator: '|'}}
	}
}

// header tells whether files in a dialect start with names, if that need not be detected.
func (f *csvFormat) header(d dialect) (present, known bool) {
	if f.source.Header != nil {
		return *f.source.Header, true
	}
	return false, d.tbl
}
