package csv

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"streamd/internal/rowedit"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
	"streamd/sources/internal/unpack"
)

// editable is a file whose records are changed where they lie. All other bytes are copied, and
// are never decoded on the way.
type editable struct {
	*csvFormat
	dialect
	file    format.File
	packing unpack.Packing
	layout  rowedit.Layout
	// body is where the records start in the text.
	body int
	// least is the number of fields that a record must have.
	least int
}

// OpenForEdit finds the dialect and the header of a file.
func OpenForEdit(file rowedit.File, packing unpack.Packing) (rowedit.Table, error) {
	e := &editable{
		csvFormat: New(file.Options).(*csvFormat), packing: packing, layout: rowedit.Layout{Text: true},
		file: format.File{Path: file.Path, Data: file.Data, Size: file.Size},
	}
	var opening window
	var records []firstRecord
	for size := titleBytes; records == nil; size *= 16 {
		head, err := packing.Head(e.file, size)
		if err != nil {
			return nil, err
		}
		whole := head.Size < int64(size)
		if records, err = e.loadOpening(&opening, &format.Part{File: head, Complete: whole}, size); err != nil {
			return nil, err
		}
		if records == nil && whole {
			return e, nil
		}
	}
	first := slices.MaxFunc(wellFormedIfAny(records), func(a, b firstRecord) int { return len(a.fields) - len(b.fields) })
	var names []string
	if present, known := e.header(first.dialect); known && !present {
		names = uniqueNames(make([]string, len(first.fields)))
		copy(names, file.Names)
		e.body, e.least = first.start-margin, len(names)
	} else {
		first = e.expectedHeader(&opening, first, file)
		names = e.decoded(first.fields)
		e.body, e.least = first.next-margin, filledWidth(names)
		e.layout.Nameless = !known && !couldBeNames(names)
	}
	e.dialect, e.layout.Columns = first.dialect, textColumns(names)
	return e, nil
}

func textColumns(names []string) []rowedit.Column {
	columns := make([]rowedit.Column, len(names))
	for i, name := range names {
		columns[i] = rowedit.Column{Name: strings.Clone(spelling.Trim(name)), Type: vector.Varchar}
	}
	return columns
}

// expectedHeader finds the record with most of the expected names, and of those the fullest.
func (e *editable) expectedHeader(opening *window, first firstRecord, file rowedit.File) firstRecord {
	depth := 1
	if e.seeksHeader(first.dialect) {
		depth = deepestHeader
	}
	best, most := e.belowTitle(opening, first, file.Path), []int{0, maxColumns}
	for _, d := range e.otherDialects(first, file.Path) {
		for _, r := range e.leadingRecords(opening, first, d, depth) {
			columns, score := textColumns(e.decoded(r.fields)), []int{0, filled(r.fields)}
			for _, name := range file.Expected {
				score[0] += min(1, len(rowedit.Find(columns, name)))
			}
			if slices.Compare(score, most) > 0 {
				best, most = r, score
			}
		}
	}
	return best
}

func (e *editable) Layout() rowedit.Layout { return e.layout }

func (e *editable) Respell(text string) string {
	if text = spelling.Trim(text); e.isNull(text) {
		return ""
	}
	mark := spelling.WayNamed(e.source.Text.DecimalMark)
	if e.source.Text.DecimalMark == "" {
		if mark = spelling.Point; e.separator == ';' {
			mark = spelling.Comma
		}
	}
	if n, ok := spelling.ReadNumber(text); ok {
		if n.Ways.Single() {
			mark = n.Ways
		}
		return string(n.Append(nil, mark))
	}
	if m, ok := spelling.ReadMoment(text); ok {
		return string(m.Append(nil, m.Ways&-m.Ways))
	}
	return text
}

// span bounds field i of the whole record at start, without the CR of a line end.
func (s *splitter) span(start, i int) (from, to int) {
	if from, to = start, s.ends[i]; i > 0 {
		from = s.ends[i-1] + 1
	}
	if to > from && s.data[to] == '\n' && s.data[to-1] == '\r' {
		to--
	}
	return from, to
}

// value reads a well-formed field as a source would.
func (e *editable) value(field string) rowedit.Value {
	text, quoted := field, false
	if e.escapes {
		text, quoted = e.unescape(field, new([]byte))
	} else if !e.unquoted {
		var scratch []byte
		text, quoted = unquote(field, &scratch)
	}
	if text = e.toUTF8(text); !quoted && e.tidies(e.dialect) {
		text = spelling.Trim(text)
	}
	return rowedit.Value{Text: text, Null: text == "" || !quoted && e.isNullAmongText(text, e.dialect)}
}

func (e *editable) Rewrite(ctx context.Context, w io.Writer, edit rowedit.Edit) error {
	packer, err := e.packing.Compress(w)
	if err != nil {
		return err
	}
	in, out := e.packing.Bytes(e.file), bufio.NewWriterSize(packer, 256<<10)
	defer in.Close()
	if err = e.splice(out, cancellable{ctx, in}, edit); err == nil {
		err = out.Flush()
	}
	return errors.Join(err, packer.Close())
}

type cancellable struct {
	ctx context.Context
	io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.Reader.Read(p)
}

func (e *editable) splice(out io.Writer, in io.Reader, edit rowedit.Edit) error {
	var at int64
	var record []byte
	for _, row := range edit.Rows {
		if _, err := io.CopyN(out, in, row.From-at); err != nil {
			return err
		}
		record, at = vector.Sized(record, int(row.To-row.From)), row.To
		if _, err := io.ReadFull(in, record); err != nil {
			return err
		}
		if edit.Hash == nil {
			continue
		}
		hashed, err := e.hashed(record, edit)
		if err != nil {
			return err
		}
		if _, err := out.Write(hashed); err != nil {
			return err
		}
	}
	_, err := io.Copy(out, in)
	return err
}

// hashed replaces some values of a record, within their quotes and spaces.
func (e *editable) hashed(record []byte, edit rowedit.Edit) (result []byte, err error) {
	text := append(e.packing.Decode(record), '\n')
	if e.bareCR {
		turnReturns(text)
	}
	s := splitter{dialect: e.dialect, data: text, final: true, limit: len(text)}
	if _, v := s.split(0); v != whole {
		return nil, errors.New("a row to be hashed is not well formed")
	}
	var copied int64
	for i := range s.ends {
		from, to := s.span(0, i)
		field := vector.View(text[from:to])
		value := e.value(field)
		if value.Null || !slices.Contains(edit.Columns, i) {
			continue
		}
		core := strings.Trim(field, " ")
		from += len(field) - len(strings.TrimLeft(field, " "))
		if to = from + len(core); !e.unquoted && strings.HasPrefix(core, `"`) {
			from, to = from+1, to-1
		}
		result = append(result, record[copied:e.packing.Span(text[:from])]...)
		result, copied = append(result, e.packing.Encode(edit.Hash(value.Text))...), e.packing.Span(text[:to])
	}
	return append(result, record[copied:]...), nil
}
