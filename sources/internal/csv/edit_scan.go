package csv

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/rowedit"
	"streamd/internal/vector"
)

// tape feeds a splitter with a text from front to back.
type tape struct {
	splitter
	text io.Reader
	// step is the least that is read at a time.
	step int
	// supplied says that the last line end is not in the file.
	supplied bool
}

// advance drops what lies before an offset, and reads on.
func (t *tape) advance(from int) error {
	kept := copy(t.data, t.data[from:])
	t.data, t.reached = slices.Grow(t.data[:kept], max(t.step, kept)+1), 0
	for len(t.data) < cap(t.data)-1 && !t.final {
		n, err := t.text.Read(t.data[len(t.data) : cap(t.data)-1])
		if t.data, t.final = t.data[:len(t.data)+n], err == io.EOF; err != nil && !t.final { //nolint:errorlint // a cut-off file wraps it
			return err
		}
	}
	if t.supplied = t.final && len(t.data) > 0 && t.data[len(t.data)-1] != '\n'; t.supplied {
		t.data = append(t.data, '\n')
	}
	if t.bareCR {
		turnReturns(t.data)
	}
	return nil
}

// turnReturns makes an LF of each CR that something else follows.
func turnReturns(text []byte) {
	for i := 1; i < len(text); i++ {
		if text[i-1] == '\r' && text[i] != '\n' {
			text[i-1] = '\n'
		}
	}
}

func (e *editable) Scan(ctx context.Context, columns []int, visit func(*rowedit.Row) error) error {
	if e.layout.Columns == nil {
		return nil
	}
	offset, err := e.packing.Lead(e.file)
	if err != nil {
		return err
	}
	text := e.packing.Text(e.file)
	defer text.Close()
	t := tape{splitter: splitter{dialect: e.dialect, limit: e.sizes.record}, text: cancellable{ctx, text}, step: e.sizes.chunk}
	for len(t.data) <= e.body && !t.final {
		if err := t.advance(0); err != nil {
			return err
		}
	}
	at := min(e.body, len(t.data))
	offset += e.packing.Span(t.data[:at])
	line := int64(countLines(t.data[:at])) + 1
	values := make([]rowedit.Value, len(columns))
	var row rowedit.Row
	for at < len(t.data) || !t.final {
		next, v := t.split(at)
		switch v {
		case longLine:
			return fault.Failure(fault.Place{File: e.file.Path, Line: int(line)},
				fmt.Sprintf("the line is longer than %d bytes", t.limit), "check that this is a CSV file")
		case unfinished:
			if at, err = 0, t.advance(at); err != nil {
				return err
			}
			continue
		}
		record := t.data[at:next]
		if t.supplied && next == len(t.data) {
			record = record[:len(record)-1]
		}
		row = rowedit.Row{Mark: rowedit.Mark{Number: line, From: offset, To: offset + e.packing.Span(record)}, Values: values}
		// DOS ends a file with Ctrl-Z.
		if content := withoutLineEnd(record); len(content) > 1 || len(content) == 1 && content[0] != 0x1a {
			e.describeRow(&row, &t.splitter, at, content, v, columns)
			if err := visit(&row); err != nil {
				return err
			}
		}
		at, offset, line = next, row.To, line+int64(countLines(record))
	}
	return nil
}

// describeRow fills in the values and the flaw of the record that s has just split.
func (e *editable) describeRow(row *rowedit.Row, s *splitter, start int, content []byte, v verdict, columns []int) {
	width := len(e.layout.Columns)
	if v != whole {
		row.Flaw, row.Shifted, row.Endless = "has a quote out of place", true, bytes.Count(content, []byte{'"'})%2 == 1
		row.Loose = e.looseFields(s, start, content)
	} else if len(s.ends) != width {
		fields := e.decoded(s.fields(nil, start))
		if row.Shifted = filledWidth(fields) > width; row.Shifted || len(fields) < e.least && filled(fields) > 0 {
			row.Flaw, row.Loose = fmt.Sprintf("has %d fields instead of %d", len(fields), width), fields
			row.Endless = row.Shifted && bytes.IndexByte(content, '\r') >= 0
		}
	}
	for i, column := range columns {
		switch {
		case v == whole && column < len(s.ends):
			from, to := s.span(start, column)
			row.Values[i] = e.value(vector.View(s.data[from:to]))
		case column < len(row.Loose):
			row.Values[i] = rowedit.Value{Text: row.Loose[column], Null: row.Loose[column] == ""}
		default:
			row.Values[i] = rowedit.Value{Null: true}
		}
	}
}

// looseFields reads a line up to its misplaced quote, and the rest as if it had no quotes.
func (e *editable) looseFields(s *splitter, start int, line []byte) (fields []string) {
	at := 0
	for i := 0; i < len(s.ends) && s.ends[i] < start+len(line); i++ {
		fields, at = append(fields, e.value(string(line[at:s.ends[i]-start])).Text), s.ends[i]-start+1
	}
	return append(fields, e.decoded(strings.Split(strings.ReplaceAll(string(line[at:]), `"`, ""), string(e.separator)))...)
}
