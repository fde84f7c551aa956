package text

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/erasure"
)

// ErrOtherColumns reports a file that was not written with the sink's present columns.
var ErrOtherColumns = errors.New("it has other columns than the sink has now")

// Reader reads back what an Encoder has written, a record at a time.
type Reader struct {
	in      *bufio.Reader
	schema  batch.Schema
	csv     bool
	guarded bool
	record  []byte
}

// NewReader is for CSV, or else for JSON Lines. It reads the header of CSV.
func NewReader(in io.Reader, schema batch.Schema, csv, guarded bool) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(in, 64<<10), schema: schema, csv: csv, guarded: guarded}
	if !csv {
		return r, nil
	}
	if _, err := r.Next(); err != nil {
		return nil, err
	}
	if !slices.EqualFunc(r.fields(), schema, func(f field, c batch.Column) bool { return strings.EqualFold(f.text, c.Name) }) {
		return nil, ErrOtherColumns
	}
	return r, nil
}

// Record gives the bytes of the current record, or of the header before the first. They are valid until Next.
func (r *Reader) Record() []byte { return r.record }

// Next moves to the next record, and tells whether there is one.
func (r *Reader) Next() (bool, error) {
	r.record = r.record[:0]
	for quotes := 0; ; {
		line, err := r.in.ReadSlice('\n')
		r.record, quotes = append(r.record, line...), quotes+bytes.Count(line, []byte{'"'})
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case errors.Is(err, io.EOF):
			return len(r.record) > 0, nil
		case err != nil || !r.csv || quotes%2 == 0:
			return err == nil, err
		}
	}
}

type field struct {
	text string
	null bool
}

// Row gives the values of the current record.
func (r *Reader) Row() (erasure.Row, error) {
	var fields []field
	if r.csv {
		fields = r.fields()
	} else if err := r.members(&fields); err != nil {
		return nil, err
	}
	if len(fields) != len(r.schema) {
		return nil, ErrOtherColumns
	}
	row := make(erasure.Row, len(fields))
	for i, f := range fields {
		row[i] = erasure.Parse(f.text, f.null, r.schema[i].Type)
	}
	return row, nil
}

func (r *Reader) fields() (fields []field) {
	record, start, quoted := strings.TrimSuffix(string(r.record), "\n")+",", 0, false
	for i := range len(record) {
		if quoted = quoted != (record[i] == '"'); record[i] != ',' || quoted {
			continue
		}
		f := field{text: record[start:i], null: start == i}
		if start = i + 1; len(f.text) >= 2 && f.text[0] == '"' {
			f.text = strings.ReplaceAll(f.text[1:len(f.text)-1], `""`, `"`)
		}
		if rest, marked := strings.CutPrefix(f.text, "'"); r.guarded && marked && startsFormula(rest) {
			f.text = rest
		}
		fields = append(fields, f)
	}
	return fields
}

func (r *Reader) members(fields *[]field) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(r.record, &object); err != nil {
		return fmt.Errorf("it is not as the sink wrote it: %w", err)
	}
	if len(object) != len(r.schema) {
		return ErrOtherColumns
	}
	folded := make(map[string]json.RawMessage, len(object))
	for name, value := range object {
		folded[strings.ToLower(name)] = value
	}
	for _, column := range r.schema {
		value, found := folded[strings.ToLower(column.Name)]
		if !found {
			return ErrOtherColumns
		}
		f := field{text: string(value), null: string(value) == "null"}
		if value[0] == '"' {
			if err := json.Unmarshal(value, &f.text); err != nil {
				return err
			}
		}
		*fields = append(*fields, f)
	}
	return nil
}
