package sandbox

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/jsontext"
	"streamd/internal/published"
	"streamd/internal/rowcode"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// remotePart is a part whose bytes are with the parent.
type remotePart struct {
	parent *parent
	table  string
	number int
	size   int64
}

func (p *remotePart) fetch(offset int64, size int) []byte {
	return p.parent.fetch(fetch{Table: p.table, Part: p.number, Offset: offset, Size: size})
}

func (p *remotePart) ReadAt(into []byte, offset int64) (int, error) {
	n := int(max(0, min(int64(len(into)), p.size-offset)))
	if copy(into, p.fetch(offset, n)); n < len(into) {
		return n, io.EOF
	}
	return n, nil
}

// readerAt gets a small file in one piece.
func (p *remotePart) readerAt() io.ReaderAt {
	if p.size > published.ChunkBytes {
		return p
	}
	return bytes.NewReader(p.fetch(0, int(p.size)))
}

// rowPart is the morsel of a part that is stored by row. Its text is a sink's own, so unlike a
// source's it needs no guessing, and comes back exactly as it was written.
type rowPart struct {
	*table
	format  string
	data    *remotePart
	columns []int

	rows *batch.Batch
	out  engine.Receiver
}

func (p *rowPart) Read(_ context.Context, _ int, out engine.Receiver) (err error) {
	p.rows, p.out = vector.NewBatch(vector.Types(p.stored)), out
	if p.format == published.Coded {
		err = p.readCoded()
	} else {
		err = p.readText()
	}
	if err != nil {
		return err
	}
	return p.flush()
}

// add has a row filled in, after which it may be passed on.
func (p *rowPart) add(fill func(row int) error) error {
	if p.rows.Len == 0 {
		for _, column := range p.rows.Columns {
			column.Reset(p.capacity())
		}
	}
	if err := fill(p.rows.Len); err != nil {
		return err
	}
	if p.rows.Len++; p.rows.Len < p.capacity() {
		return nil
	}
	return p.flush()
}

// capacity spares the many small parts of a partitioned table a full batch each.
func (p *rowPart) capacity() int { return int(min(batch.MaxRows, 64+p.data.size/8)) }

func (p *rowPart) flush() error {
	if p.rows.Len == 0 {
		return nil
	}
	wanted := &batch.Batch{Len: p.rows.Len}
	for _, column := range p.columns {
		wanted.Columns = append(wanted.Columns, vector.Slice(p.rows.Columns[column], 0, p.rows.Len))
	}
	p.rows.Len = 0
	return p.out.Rows(wanted, nil)
}

func (p *rowPart) readCoded() error {
	for number := int64(0); ; number++ {
		chunk := p.data.fetch(number, 0)
		if len(chunk) == 0 {
			return nil
		}
		decode := func(row int) (err error) {
			chunk, err = rowcode.Decode(chunk, p.rows.Columns, row)
			return err
		}
		for len(chunk) > 0 {
			if err := p.add(decode); err != nil {
				return err
			}
		}
	}
}

var errOtherColumns = errors.New("a file does not have the columns of its sink")

// cell is a value's text, without its quotes and escapes.
type cell struct {
	text string
	null bool
}

func (p *rowPart) readText() error {
	lines := bufio.NewReaderSize(io.NewSectionReader(p.data, 0, p.data.size), int(min(p.data.size, published.ChunkBytes)))
	var cells []cell
	fill := func(row int) error { return p.parse(cells, row) }
	for first := true; ; first = false {
		line, err := readRecord(lines, p.format == "csv")
		if err != nil {
			return skipEOF(err)
		}
		if p.format == "csv" {
			cells = splitCSV(cells[:0], line, p.Guarded)
		} else {
			cells = p.splitJSON(cells[:0], line, first)
		}
		switch {
		case len(cells) != len(p.stored):
			return errOtherColumns
		case !first || p.format != "csv":
			err = p.add(fill)
		case !slices.EqualFunc(cells, p.stored, func(c cell, column batch.Column) bool { return strings.EqualFold(c.text, column.Name) }):
			return errOtherColumns
		}
		if err != nil {
			return err
		}
	}
}

func skipEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (p *rowPart) parse(cells []cell, row int) error {
	for _, column := range p.columns {
		if v := p.rows.Columns[column]; cells[column].null {
			v.SetNull(row)
		} else if !scalar.Parse(cells[column].text, v, row) {
			return fmt.Errorf("a value of %q is not a %s", p.stored[column].Name, v.Type)
		}
	}
	return nil
}

// readRecord gives a line without its end. If quoted, line feeds within quotes are a part of it.
func readRecord(lines *bufio.Reader, quoted bool) (string, error) {
	var record strings.Builder
	for quotes := 0; ; {
		line, err := lines.ReadString('\n')
		if errors.Is(err, io.EOF) && record.Len()+len(line) > 0 {
			return "", errors.New("a file is cut short")
		} else if err != nil {
			return "", err
		}
		if quoted {
			quotes += strings.Count(line, `"`)
		}
		if quotes%2 == 0 && record.Len() == 0 {
			return line[:len(line)-1], nil
		}
		if record.WriteString(line); quotes%2 == 0 {
			return record.String()[:record.Len()-1], nil
		}
	}
}

func splitCSV(cells []cell, line string, guarded bool) []cell {
	for more := true; more; {
		var text string
		if !strings.HasPrefix(line, `"`) {
			text, line, more = strings.Cut(line, ",")
			cells = append(cells, cell{text, text == ""})
			continue
		}
		end := 1
		for end < len(line) && (line[end] != '"' || strings.HasPrefix(line[end:], `""`)) {
			if end++; line[end-1] == '"' {
				end++
			}
		}
		text = strings.ReplaceAll(line[1:end], `""`, `"`)
		if guarded && len(text) > 1 && text[0] == '\'' && strings.IndexByte("=+-@\t\r", text[1]) >= 0 {
			text = text[1:]
		}
		cells = append(cells, cell{text: text})
		_, line, more = strings.Cut(line[end:], ",")
	}
	return cells
}

// splitJSON gives no cells for a line that is not an object, or if it checks names and one differs.
func (p *rowPart) splitJSON(cells []cell, line string, checkNames bool) []cell {
	if !strings.HasPrefix(line, "{") || jsontext.Value(line, 0, 0) != len(line) {
		return nil
	}
	for key, value := range jsontext.Members(line) {
		switch {
		case checkNames && p.stored.Index(jsontext.Unquote(key)) != len(cells):
			return nil
		case value[0] == '"':
			cells = append(cells, cell{text: jsontext.Unquote(value)})
		default:
			cells = append(cells, cell{value, value == "null"})
		}
	}
	return cells
}
