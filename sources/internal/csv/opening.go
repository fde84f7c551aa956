package csv

import (
	"bytes"
	"fmt"
	"strings"

	"streamd/internal/fault"
	"streamd/sources/internal/format"
)

const byteOrderMark = "\xef\xbb\xbf"

// probeSize is how much of a file is looked at to tell whether it is text.
const probeSize = 2048

// firstRecord is a file's first record that is not blank, as one dialect reads it.
type firstRecord struct {
	dialect
	fields []string
	// top, start and next are offsets in the window: of the table, which may open with blank lines, of
	// the record, and of the one after.
	top, start, next int
	flawed           bool
	// announced says that the file names its separator.
	announced bool
}

// firstRecords reads the first record of a window at the start of a file, in each dialect that might
// be the file's. It gives nil if the window is too short to tell.
func (f *csvFormat) firstRecords(w *window, path string, bareCR bool) ([]firstRecord, error) {
	if len(w.text()) < probeSize && !w.last {
		return nil, nil
	}
	if err := checkText(w.text()[:min(len(w.text()), probeSize)], path); err != nil {
		return nil, err
	}
	top, announced := f.tableTop(w)
	if top < 0 {
		return nil, nil
	}
	start, dialects := top, f.dialects(path)
	for blankLine(w.data[start:]) > 0 {
		start += blankLine(w.data[start:])
	}
	if announced != 0 && f.source.Separator == 0 {
		dialects = dialects[:1]
		dialects[0].separator = announced
	}
	var records []firstRecord
	for i, d := range dialects {
		d.bareCR = bareCR
		if i > 0 && !mayHold(w.data[start:], d.separator) {
			continue
		}
		s := splitter{dialect: d, data: w.data, final: w.final, limit: f.sizes.record}
		next, v := s.split(start)
		r := firstRecord{dialect: d, top: top, start: start, next: next, flawed: v != whole, announced: announced != 0}
		switch {
		case v == unfinished:
			return nil, nil
		case v == longLine:
			return nil, refuseFile(fault.Place{File: path}, fmt.Sprintf("the first line is longer than %d bytes", f.sizes.record),
				"check that this is a CSV file, or narrow the source's path to leave it out")
		case len(s.ends) > maxColumns:
			return nil, refuseFile(fault.Place{File: path}, fmt.Sprintf("the first line has %d fields, and the limit is %d", len(s.ends), maxColumns),
				"check the file's separator and line ends, or narrow the source's path to leave it out")
		case i > 0 && len(s.ends) <= 1:
			continue
		case r.flawed:
			r.fields = strings.Split(strings.ReplaceAll(string(withoutLineEnd(w.data[start:next])), `"`, ""), string(d.separator))
		default:
			r.fields = s.fields(make([]string, 0, len(s.ends)), start)
		}
		records = append(records, r)
	}
	return records, nil
}

// tableTop passes a byte order mark, the lines that the source skips, and Excel's sep= line, whose
// separator it gives. top is -1 if the window is too short.
func (f *csvFormat) tableTop(w *window) (top int, separator byte) {
	rest, skip := bytes.TrimPrefix(w.text(), []byte(byteOrderMark)), 0
	if f.source.Text.SkipLines != nil {
		skip = *f.source.Text.SkipLines
	}
	line, after, ended := bytes.Cut(rest, []byte("\n"))
	if line = bytes.Trim(line, "\"\r"); ended && len(line) >= 5 && bytes.EqualFold(line[:4], []byte("sep=")) &&
		line[4] < 0x80 && line[4] != '"' && line[4] != '\r' && line[4] != 0 && len(bytes.Trim(line[5:], ",;\t")) == 0 {
		rest, separator, skip = after, line[4], skip-1
	}
	for ; skip > 0; skip-- {
		if _, rest, ended = bytes.Cut(rest, []byte("\n")); !ended {
			return -1, 0
		}
	}
	return len(w.data) - len(rest), separator
}

// endsLinesWithCR tells from the start of a file whether a bare CR ends a line.
func (f *csvFormat) endsLinesWithCR(text []byte) bool {
	if set := f.source.Text.BareCR; set != nil {
		return *set
	}
	if bytes.IndexByte(text[:min(len(text), probeSize)], '\n') >= 0 {
		return hasBareReturn(text[:min(len(text), probeSize)])
	}
	// The first line may be longer than the probe, and what ends it then decides.
	if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
		return hasBareReturn(text[:min(len(text), max(probeSize, end+2))])
	}
	return false
}

// mayHold tells whether the record that text starts with could have a separator.
func mayHold(text []byte, separator byte) bool {
	line, _, _ := bytes.Cut(text, []byte("\n"))
	return bytes.IndexByte(line, separator) >= 0 || bytes.IndexByte(line, '"') >= 0
}

// loadOpening loads ever more of the start of a part, until its first record is whole or the part ends.
func (f *csvFormat) loadOpening(w *window, part *format.Part, size int) ([]firstRecord, error) {
	for ; ; size *= 4 {
		if err := w.load(part, 0, size); err != nil {
			return nil, err
		}
		d := dialect{bareCR: f.endsLinesWithCR(w.text())}
		if d.bareCR {
			if err := w.load(d.view(part), 0, size); err != nil {
				return nil, err
			}
		}
		if records, err := f.firstRecords(w, part.Path, d.bareCR); records != nil || err != nil || w.last {
			return records, err
		}
		if size > 4*f.sizes.record+probeSize {
			return nil, refuseFile(fault.Place{File: part.Path}, fmt.Sprintf("there is no record in the first %d bytes", size), "check that this is a CSV file")
		}
	}
}

const (
	convert    = "convert it to UTF-8, for example with iconv"
	decompress = "decompress it first, or narrow the source's path to leave it out"
)

var signatures = []struct{ prefix, what, remedy string }{
	{"\xff\xfe", "is in UTF-16 or UTF-32", convert},
	{"\xfe\xff", "is in UTF-16", convert},
	{"\x1f\x8b", "is compressed with gzip", decompress},
	{"\x28\xb5\x2f\xfd", "is compressed with zstd", decompress},
	{"\xfd7zXZ", "is compressed with xz", decompress},
	{"PK\x03\x04", "is a zip archive or a spreadsheet", "extract or export the CSV file first"},
	{"PAR1\x15", "is a Parquet file", "set format: parquet"},
}

func refuseFile(place fault.Place, message, remedy string) error {
	return &format.Refusal{Err: fault.Failure(place, message, remedy)}
}

// checkText refuses a file whose first bytes show that it would be misread.
func checkText(probe []byte, path string) error {
	refuse := func(what, remedy string) error {
		return refuseFile(fault.Place{File: path}, "cannot read the file as CSV: it "+what, remedy)
	}
	for _, s := range signatures {
		if bytes.HasPrefix(probe, []byte(s.prefix)) {
			return refuse(s.what, s.remedy)
		}
	}
	if len(probe) >= 4 && (probe[0] == 0) != (probe[1] == 0) && (probe[0] == 0) == (probe[2] == 0) && (probe[1] == 0) == (probe[3] == 0) {
		return refuse("seems to be in UTF-16", convert)
	}
	line, rest, _ := bytes.Cut(probe, []byte("\n"))
	// One garbled line at the top of a text file is only a row to reject.
	if countBinary(line) > 0 && (countBinary(rest) > len(rest)/50 || (len(rest) == 0 && countBinary(line) >= 8)) {
		return refuse("holds binary data", "set the source's format, or narrow its path to leave the file out")
	}
	return nil
}

// countBinary counts the control bytes that are neither white space nor in use as separators.
func countBinary(text []byte) (count int) {
	for _, c := range text {
		if c < 0x1b && c != 1 && (c < '\t' || c > '\r') {
			count++
		}
	}
	return count
}
