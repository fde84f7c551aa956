package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/internal/fault"
	"streamd/sources/internal/format"
)

// footer is what a file says of itself, checked and cut down to what reading needs.
type footer struct {
	// leaves has one for each top-level column.
	leaves []leaf
	byName map[string]int
	groups []rowGroup
}

type rowGroup struct {
	// first is the number of rows in earlier groups.
	first, rows int64
	// chunks follows footer.leaves.
	chunks []chunk
}

// chunk is one column of one row group.
type chunk struct {
	offset, size int64
	codec        meta.CompressionCodec
	// min and max are plain values, or empty if unknown.
	min, max        []byte
	nulls, distinct int64
	// spilled says that some values are known to be missing from the dictionary.
	spilled bool
}

// incompleteError is a fault that also counts as format.ErrIncomplete.
type incompleteError struct{ error }

func (e incompleteError) Unwrap() []error { return []error{e.error, format.ErrIncomplete} }

func readFooter(file format.File) (*footer, error) {
	data, err := footerBytes(file)
	if err != nil {
		return nil, err
	}
	read, err := parseFooter(data, file.Size-8-int64(len(data)))
	if err != nil {
		return nil, damagedFooter(file, err)
	}
	return read, nil
}

func damagedFooter(file format.File, err error) error {
	return fault.Failure(fault.Place{File: file.Path}, "the Parquet footer cannot be read: "+err.Error(), "Replace the file, or remove it.")
}

func footerBytes(file format.File) ([]byte, error) {
	const frame = 12 // the magic word at each end, and the footer's length
	place := fault.Place{File: file.Path}
	var end [8]byte
	if file.Size >= frame {
		if err := readAt(file.Data, end[:], file.Size-8); err != nil {
			return nil, fmt.Errorf("%s: %w", file.Path, err)
		}
	}
	length := int64(binary.LittleEndian.Uint32(end[:]))
	if string(end[4:]) == "PARE" {
		return nil, fault.Failure(place, "encrypted Parquet files are not supported", "Write the file without encryption.")
	}
	if string(end[4:]) != "PAR1" || length > file.Size-frame {
		return nil, incompleteError{fault.Failure(place, "the file does not end as a Parquet file does",
			"It is cut short, still being written, or in another format.")}
	}
	data := make([]byte, length)
	if err := readAt(file.Data, data, file.Size-8-length); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	return data, nil
}

func readAt(data io.ReaderAt, p []byte, offset int64) error {
	n, err := data.ReadAt(p, offset)
	if n == len(p) {
		return nil
	}
	if errors.Is(err, io.EOF) {
		return errors.New("the file has become shorter")
	}
	return err
}

// contain turns a library's panic on damaged input into an error.
func contain(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the data is damaged (%v)", cause)
	}
}

func parseFooter(data []byte, dataEnd int64) (read *footer, err error) {
	defer contain(&err)
	if _, err := skipStruct(data, 0); err != nil {
		return nil, err
	}
	file, _, err := new(meta.FooterDecoder).Decode(data)
	if err != nil {
		return nil, err
	}
	read = &footer{byName: map[string]int{}}
	columns, err := read.addLeaves(file)
	if err != nil {
		return nil, err
	}
	var first int64
	for i := range file.RowGroups {
		group := &file.RowGroups[i]
		if group.NumRows == 0 {
			continue
		}
		if group.NumRows < 0 || group.NumRows > math.MaxInt64>>1-first || len(group.Columns) != columns {
			return nil, fmt.Errorf("row group %d does not fit the schema", i)
		}
		chunks := make([]chunk, len(read.leaves))
		for n := range read.leaves {
			if chunks[n], err = newChunk(&read.leaves[n], group, dataEnd); err != nil {
				return nil, err
			}
		}
		read.groups = append(read.groups, rowGroup{first: first, rows: group.NumRows, chunks: chunks})
		first += group.NumRows
	}
	return read, nil
}

// addLeaves walks the schema, and gives the number of chunks in a row group.
func (f *footer) addLeaves(file *meta.FileMetaData) (columns int, err error) {
	elements := file.Schema
	if len(elements) == 0 {
		return 0, errors.New("it has no schema")
	}
	at := 1
	for range elements[0].NumChildren.V {
		first, column := at, columns
		for open := 1; open > 0; at++ {
			if at >= len(elements) || elements[at].NumChildren.V < 0 {
				return 0, errors.New("its schema is cut short")
			}
			if open += int(elements[at].NumChildren.V) - 1; elements[at].NumChildren.V == 0 && elements[at].Type.Valid {
				columns++
			}
		}
		l := newLeaf(&elements[first])
		l.column = column
		if column < len(file.ColumnOrders) && file.ColumnOrders[column].Value == nil {
			l.ordered = false
		}
		// These writers compared the bytes of decimals in the wrong order.
		if l.coding == bigEndian && (strings.HasPrefix(file.CreatedBy, "parquet-cpp version 1.") || strings.HasPrefix(file.CreatedBy, "parquet-mr version 1.8.")) {
			l.ordered = false
		}
		l.name = strings.ToValidUTF8(l.name, "\uFFFD")
		for n, name := 1, l.name; f.find(l.name) >= 0; n++ {
			l.name = fmt.Sprintf("%s_%d", name, n)
		}
		f.byName[strings.ToLower(l.name)] = len(f.leaves)
		f.leaves = append(f.leaves, l)
	}
	return columns, nil
}

func newChunk(l *leaf, group *meta.RowGroup, dataEnd int64) (chunk, error) {
	if l.unsupported != "" {
		return chunk{}, nil
	}
	column := &group.Columns[l.column]
	if column.CryptoMetadata.Value != nil {
		l.unsupported = "encrypted"
		return chunk{}, nil
	}
	if column.FilePath != "" {
		l.unsupported = "stored in another file"
		return chunk{}, nil
	}
	m := &column.MetaData
	c := chunk{offset: firstPage(m), codec: m.Codec, nulls: m.Statistics.NullCount, distinct: m.Statistics.DistinctCount}
	if c.offset < 4 || c.offset > dataEnd || m.TotalCompressedSize < 0 || m.Type != l.physical || m.NumValues != group.NumRows {
		return c, fmt.Errorf("a chunk of column %q does not fit the file", l.name)
	}
	c.size = min(m.TotalCompressedSize, dataEnd-c.offset)
	if l.ordered {
		c.min, c.max = m.Statistics.MinValue, m.Statistics.MaxValue
		// The older fields hold the extremes of a signed comparison, whatever the type.
		if len(c.min) == 0 && len(c.max) == 0 && l.signed() {
			c.min, c.max = m.Statistics.Min, m.Statistics.Max
		}
	}
	for _, pages := range m.EncodingStats {
		c.spilled = c.spilled || (pages.PageType != meta.DictionaryPage && !isDictionary(pages.Encoding))
	}
	return c, nil
}

func firstPage(m *meta.ColumnMetaData) int64 {
	if m.DictionaryPageOffset > 0 && (m.DictionaryPageOffset < m.DataPageOffset || m.DataPageOffset == 0) {
		return m.DictionaryPageOffset
	}
	return m.DataPageOffset
}

// find gives the position of a column, ignoring letter case, or -1.
func (f *footer) find(name string) int {
	if i, ok := f.byName[strings.ToLower(name)]; ok {
		return i
	}
	return -1
}

func (f *footer) allNull(column int) bool {
	for _, group := range f.groups {
		if group.chunks[column].nulls != group.rows {
			return false
		}
	}
	return true
}
