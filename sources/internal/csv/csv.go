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
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/encoding/charmap"

	"streamd/internal/spec"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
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

// maxColumns is the most fields in a header, as in a spreadsheet.
const maxColumns = 16_384

type csvFormat struct {
	source spec.Source
	sizes  sizes
	// page is the source's encoding, if that is a single-byte one.
	page  *charmap.Charmap
	known *format.Conventions
	peers func() (int, format.Opener)
	// told holds what has been logged, so that it is said once.
	told sync.Map
}

// New gives the CSV or tbl format with a source's options.
func New(src spec.Source) format.Format {
	f := &csvFormat{source: src, sizes: sizes{chunk: 256 << 10, overlap: 2 << 10, record: 16 << 20}}
	if src.Encoding != "" {
		f.page = spec.CodePage(src.Encoding)
	}
	f.Learn(new(format.Conventions), func() (int, format.Opener) { return 0, nil })
	return f
}

// Learn implements format.Learner.
func (f *csvFormat) Learn(known *format.Conventions, list func() (int, format.Opener)) {
	f.known, f.peers = known, list
}

func (f *csvFormat) isNews(subject string) bool {
	_, told := f.told.LoadOrStore(subject, true)
	return !told
}

// tidies tells whether the spaces around text with no quotes are dropped.
func (f *csvFormat) tidies(d dialect) bool { return !f.source.Text.KeepSpaces && !d.tbl }

// isNull tells whether a trimmed text is NULL in a column that is not text.
func (f *csvFormat) isNull(text string) bool {
	if nulls := f.source.Text.Nulls; nulls != nil {
		return text == "" || slices.Contains(nulls, text)
	}
	return text == "" || spelling.IsNull(text)
}

func (f *csvFormat) isNullAmongText(text string, d dialect) bool {
	if nulls := f.source.Text.Nulls; nulls != nil {
		return slices.Contains(nulls, text)
	}
	return !d.tbl && !f.source.Text.AllText && spelling.IsNullAmongText(text)
}

// textOf gives a sampled field as the reader will see it, or nothing if the record is short.
func (f *csvFormat) textOf(record []string, field int) string {
	if field >= len(record) {
		return ""
	}
	return spelling.Trim(f.toUTF8(record[field]))
}

func (f *csvFormat) namesOf(header []string) []string { return uniqueNames(f.decoded(header)) }

// dialects lists the ways in which a file may be written, the likeliest first.
func (f *csvFormat) dialects(path string) []dialect {
	tbl := f.source.Format == "tbl" || (f.source.Format == "" && strings.EqualFold(filepath.Ext(path), ".tbl"))
	with := func(separator byte) dialect {
		quotes := f.source.Text.Quotes
		return dialect{separator: separator, tbl: tbl, unquoted: tbl || quotes == "none", escapes: !tbl && quotes == "backslash"}
	}
	switch {
	case f.source.Separator != 0:
		return []dialect{with(f.source.Separator)}
	case tbl:
		return []dialect{with('|')}
	default:
		return []dialect{with(','), with(';'), with('\t'), with('|')}
	}
}

// header tells whether files in a dialect start with names, if that need not be detected.
func (f *csvFormat) header(d dialect) (present, known bool) {
	if f.source.Header != nil {
		return *f.source.Header, true
	}
	return false, d.tbl
}
