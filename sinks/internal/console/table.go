package console

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

// Columns are as wide as their widest value, so a table must be in memory. A result that passes
// either limit goes on in a further table.
const tableRows, tableBytes = 10_000, 4 << 20

// Table draws rows for people to read.
type Table struct {
	title   string
	schema  batch.Schema
	rows    []table.Row
	size    int
	started bool
}

// NewTable starts a table. The title may be empty.
func NewTable(title string, schema batch.Schema) *Table { return &Table{title: title, schema: schema} }

// Add implements [Encoder].
func (t *Table) Add(columns []*batch.Vector, rows []int32) {
	var value []byte
	for _, row := range rows {
		cells := make(table.Row, len(columns))
		for i, v := range columns {
			if value = append(value[:0], "NULL"...); !v.IsNull(int(row)) {
				value = scalar.Append(value[:0], v, int(row))
			}
			cells[i] = harmless(string(value))
			t.size += len(value) + 32
		}
		t.rows = append(t.rows, cells)
	}
}

// Full implements [Encoder].
func (t *Table) Full() bool { return len(t.rows) >= tableRows || t.size >= tableBytes }

// Flush implements [Encoder].
func (t *Table) Flush(dst []byte) ([]byte, error) {
	if t.started && len(t.rows) == 0 {
		return dst, nil
	}
	w := table.NewWriter()
	w.SetStyle(table.StyleLight)
	w.Style().Format.Header = text.FormatDefault
	header := make(table.Row, len(t.schema))
	configs := make([]table.ColumnConfig, len(t.schema))
	for i, column := range t.schema {
		header[i] = harmless(column.Name)
		configs[i] = table.ColumnConfig{Number: i + 1, Align: alignment(column.Type), AlignHeader: alignment(column.Type)}
	}
	w.AppendHeader(header)
	w.SetColumnConfigs(configs)
	w.AppendRows(t.rows)
	if t.title != "" {
		dst = append(append(dst, harmless(t.title)...), '\n')
	}
	t.rows, t.size, t.started = nil, 0, true
	return append(append(dst, w.Render()...), '\n'), nil
}

func alignment(t batch.Type) text.Align {
	switch t.Kind {
	case batch.Integer, batch.BigInt, batch.Double, batch.Decimal:
		return text.AlignRight
	}
	return text.AlignLeft
}

// harmless spells out the characters that would move the cursor or command the terminal.
func harmless(s string) string {
	commands := func(r rune) bool { return unicode.IsControl(r) || r > 0xff && unicode.Is(unicode.Bidi_Control, r) }
	if !strings.ContainsFunc(s, commands) {
		return s
	}
	var out strings.Builder
	for _, r := range s {
		if commands(r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
