package parquet

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/internal/rowedit"
)

// shortestMention is the length below which a value would often be found by chance.
const shortestMention = 3

func notesOf(file *meta.FileMetaData) (notes []meta.KeyValue) {
	for _, note := range file.KeyValueMetadata {
		// Arrow keeps its schema so, and in that Polars keeps the values of an Enum.
		if plain, err := base64.StdEncoding.DecodeString(note.Value); err == nil && note.Key == "ARROW:schema" {
			note.Value = string(plain)
		}
		notes = append(notes, note)
	}
	return notes
}

func (e *editable) Mentions(traces rowedit.Traces) (mentions []string) {
	for _, note := range e.notes {
		for trace := range traces {
			holds := func(text string) bool { return strings.Contains(note.Key, text) || strings.Contains(note.Value, text) }
			if len(trace.Value) >= shortestMention && (holds(trace.Value) || holds(inASCII(trace.Value))) {
				mentions = append(mentions, fmt.Sprintf("%s in the metadata %q", trace.Column, note.Key))
			}
		}
	}
	slices.Sort(mentions)
	return slices.Compact(mentions)
}

// inASCII spells text as Python does within a JSON string.
func inASCII(text string) string {
	var out strings.Builder
	for _, unit := range utf16.Encode([]rune(text)) {
		switch {
		case unit >= utf8.RuneSelf:
			fmt.Fprintf(&out, `\u%04x`, unit)
		case unit == '"' || unit == '\\':
			out.WriteByte('\\')
			fallthrough
		default:
			out.WriteByte(byte(unit))
		}
	}
	return out.String()
}

// countedColumn gives the name of an index that pandas stored as a start and a step, and not as a column.
func (e *editable) countedColumn() string {
	for _, note := range e.notes {
		var frame struct {
			Indexes []json.RawMessage `json:"index_columns"`
		}
		if note.Key != "pandas" || json.Unmarshal([]byte(note.Value), &frame) != nil || len(frame.Indexes) != 1 {
			continue
		}
		var index struct {
			Kind, Name        string
			Start, Stop, Step int64
		}
		// Readers ignore a range that does not fit the rows.
		if json.Unmarshal(frame.Indexes[0], &index) == nil && index.Kind == "range" && index.Step != 0 &&
			(index.Stop-index.Start+index.Step-int64(cmp.Compare(index.Step, 0)))/index.Step == e.footer.number(3) {
			return index.Name
		}
	}
	return ""
}
