package parquet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/rowedit"
	"streamd/sources/internal/format"
)

// editable is a file of which some column chunks are written anew. The schema and the other chunks
// are copied, so nothing depends on understanding a column's type.
type editable struct {
	file    format.File
	footer  record
	columns []rowedit.Column
	// under bounds the strands of each of columns.
	under   [][2]int
	strands []strand
	groups  []storedGroup
	// notes are the key-value metadata, decoded where that is known to be needed.
	notes []meta.KeyValue
}

// strand is a leaf of the schema at any depth, which has a chunk in each row group.
type strand struct {
	leaf
	path string
	// deepest and repeats are the greatest definition and repetition levels.
	deepest, repeats int32
	// textual says that a hash can stand for a value, and json that it needs quotes for that.
	textual, json bool
}

type storedGroup struct {
	record
	first, rows int64
	chunks      []storedChunk
}

type storedChunk struct {
	chunk
	*strand
	// outer is the ColumnChunk, and inner its ColumnMetaData.
	outer, inner record
	rows, count  int64
}

// OpenForEdit reads the footer of a file.
func OpenForEdit(file format.File) (rowedit.Table, error) {
	data, err := footerBytes(file)
	if err != nil {
		return nil, err
	}
	e := &editable{file: file}
	if err := e.parse(data); err != nil {
		return nil, damagedFooter(file, err)
	}
	return e, nil
}

func (e *editable) parse(data []byte) (err error) {
	defer contain(&err)
	if _, err := skipStruct(data, 0); err != nil {
		return err
	}
	file, _, err := new(meta.FooterDecoder).Decode(data)
	if err != nil {
		return err
	}
	if e.footer, _ = parseRecord(data); e.footer.has(8) {
		return errors.New("its columns are encrypted")
	}
	e.notes = notesOf(file)
	elements := file.Schema[1:]
	for range file.Schema[0].NumChildren.V {
		elements = e.addColumn(elements, strand{})
	}
	var first int64
	for i, r := range e.footer.children(4) {
		group, chunks := storedGroup{record: r, first: first, rows: r.number(3)}, r.children(1)
		if group.rows == 0 {
			continue
		}
		if group.rows < 0 || len(chunks) != len(e.strands) {
			return fmt.Errorf("row group %d does not fit the schema", i)
		}
		for n, outer := range chunks {
			m := &file.RowGroups[i].Columns[n].MetaData
			c := storedChunk{strand: &e.strands[n], outer: outer, inner: outer.child(3), rows: group.rows, count: m.NumValues}
			c.chunk = chunk{offset: firstPage(m), size: m.TotalCompressedSize, codec: m.Codec}
			if file.RowGroups[i].Columns[n].FilePath != "" || m.Type != c.physical || c.offset < 4 || c.size <= 0 || c.size > e.file.Size-c.offset {
				return fmt.Errorf("a chunk of column %q does not fit the file", c.path)
			}
			group.chunks = append(group.chunks, c)
		}
		e.groups, first = append(e.groups, group), first+group.rows
	}
	return nil
}

// addColumn takes the first element and all within it, and gives the rest. s describes its parent.
func (e *editable) addColumn(elements []meta.SchemaElement, s strand) []meta.SchemaElement {
	element, elements := elements[0], elements[1:]
	at, from := len(e.columns), len(e.strands)
	e.columns, e.under = append(e.columns, rowedit.Column{Part: s.path != ""}), append(e.under, [2]int{})
	if s.path != "" {
		s.path += "."
	}
	if s.path += strings.ToValidUTF8(element.Name, "\uFFFD"); element.RepetitionType.V != meta.Required {
		s.deepest++
	}
	if element.RepetitionType.V == meta.Repeated {
		s.repeats++
		element.RepetitionType.V = meta.Required
	}
	group := element.NumChildren.V > 0 || !element.Type.Valid
	if group {
		for range element.NumChildren.V {
			elements = e.addColumn(elements, s)
		}
	} else {
		s.leaf = newLeaf(&element)
		switch logicalType(&element).(type) {
		case nil, *meta.StringType, *meta.EnumType:
			s.textual = s.physical == meta.ByteArray
		case *meta.JsonType:
			s.textual, s.json = s.physical == meta.ByteArray, true
		}
		e.strands = append(e.strands, s)
	}
	column := &e.columns[at]
	column.Name, column.Type, column.Nested, column.AnyCase = s.path, s.natural, group || s.repeats > 0, s.coding == uuidBytes
	column.Blanked = slices.ContainsFunc(e.strands[from:], func(s strand) bool { return !s.textual && s.natural.Kind != batch.Null })
	e.under[at] = [2]int{from, len(e.strands)}
	return elements
}

func (e *editable) Layout() rowedit.Layout {
	return rowedit.Layout{Columns: e.columns, Counted: e.countedColumn()}
}

func (e *editable) Respell(text string) string { return text }

// blame names the file and the column in the error of a chunk that cannot be read.
func (e *editable) blame(c *storedChunk, err error) error {
	if _, failed := errors.AsType[ioError](err); err == nil || failed || errors.Is(err, context.Canceled) {
		return err
	}
	return fault.Failure(fault.Place{File: e.file.Path}, fmt.Sprintf("column %q cannot be read: %v", c.path, err), "Replace the file, or remove it.")
}

// cursor goes through a chunk that has one entry for each row.
type cursor struct {
	sheets
	entry, value int
	text         []byte
}

func (c *cursor) next(ctx context.Context) (rowedit.Value, error) {
	for c.entry == len(c.defs) {
		if c.left <= 0 {
			return rowedit.Value{}, errValues
		}
		if err := c.advance(ctx); err != nil {
			return rowedit.Value{}, err
		}
		c.entry, c.value = 0, 0
	}
	if c.entry++; c.defs[c.entry-1] < c.deepest {
		return rowedit.Value{Null: true}, nil
	}
	c.value++
	return rowedit.Value{Text: c.spell(c.values[c.value-1], &c.text)}, nil
}

func (e *editable) Scan(ctx context.Context, columns []int, visit func(*rowedit.Row) error) error {
	cursors, row := make([]cursor, len(columns)), rowedit.Row{Values: make([]rowedit.Value, len(columns))}
	for _, group := range e.groups {
		for i, column := range columns {
			cursors[i].open(e.file.Data, &group.chunks[e.under[column][0]])
			cursors[i].entry = 0
		}
		for range group.rows {
			for i := range cursors {
				var err error
				if row.Values[i], err = cursors[i].next(ctx); err != nil {
					return e.blame(cursors[i].storedChunk, err)
				}
			}
			row.Number++
			if err := visit(&row); err != nil {
				return err
			}
		}
	}
	return nil
}

func le32(s string) uint32 { return little.Uint32([]byte(s[:4])) }
func le64(s string) uint64 { return little.Uint64([]byte(s[:8])) }
