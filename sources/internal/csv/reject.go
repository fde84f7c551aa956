package csv

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// refusal is a record that is to be rejected.
type refusal struct {
	row    row
	reason string
}

func (w *worker) refuse(r row, reason string) { w.refusals = append(w.refusals, refusal{r, reason}) }

// reject passes on the refusals in the file's order, one for each record, and takes those records
// out of the batch.
func (w *worker) reject(out engine.Receiver) error {
	if len(w.refusals) == 0 {
		return nil
	}
	slices.SortStableFunc(w.refusals, func(a, b refusal) int { return cmp.Compare(a.row.first, b.row.first) })
	refusals := slices.CompactFunc(w.refusals, func(a, b refusal) bool { return a.row == b.row })
	for _, r := range refusals {
		if err := out.Reject(w.locate(r.row, r.reason)); err != nil {
			return err
		}
	}
	kept := w.misses[:0]
	for i, r := range w.rows {
		for len(refusals) > 0 && refusals[0].row.first < r.first {
			refusals = refusals[1:]
		}
		if len(refusals) == 0 || refusals[0].row != r {
			kept = append(kept, int32(i))
		}
	}
	w.misses, w.rows = kept, vector.Pick(w.rows, w.rows, kept)
	vector.GatherBatch(w.batch, w.batch, kept)
	return nil
}

func (w *worker) locate(r row, reason string) engine.Rejection {
	return w.rejection(int(w.marks[r.first])+1, int(w.marks[r.last])+1, reason)
}

// rejection describes the record in [start, end). Of one over the size limit it keeps the start.
func (w *worker) rejection(start, end int, reason string) engine.Rejection {
	if start < w.from+w.counted {
		w.counted, w.countedLines = 0, 0
	}
	w.countedLines += countLines(w.data[w.from+w.counted : start])
	w.counted = start - w.from
	raw := w.data[start:end]
	if limit := w.sizes.record; len(raw) > limit || raw[len(raw)-1] != '\n' {
		raw = raw[:min(limit, 4096)]
	} else {
		raw = withoutLineEnd(raw)
	}
	return engine.Rejection{File: w.path, Line: w.linesBefore + int64(w.countedLines) + 1, Raw: string(raw), Reason: reason}
}

func (w *worker) explainFlaw(v verdict) string {
	remedy := `; close the field, and write a quote inside it as ""`
	if w.source.Text.Quotes == "" {
		remedy += `; if the file writes \", set ` + w.source.Option("quotes", "backslash") + ", or if its quotes are plain text, " + w.source.Option("quotes", "none")
	}
	switch v {
	case longLine:
		return fmt.Sprintf("the line is longer than the limit of %d bytes; only its start is shown", w.sizes.record)
	case openAtEnd:
		return "a quoted field is still open at the end of the file" + remedy
	case openAtLimit:
		return fmt.Sprintf("a quoted field takes the record past the limit of %d bytes", w.sizes.record) + remedy
	default:
		return "a quoted field has text after its closing quote, or is never closed" + remedy
	}
}

// quote shows a user's value in a message.
func quote(value string) string {
	const most = 80
	if len(value) > most {
		return strconv.Quote(strings.ToValidUTF8(value[:most], "")) + "..."
	}
	return strconv.Quote(value)
}

// Locate implements engine.Origin.
func (w *worker) Locate(row int) engine.Rejection { return w.locate(w.rows[row], "") }

// Whole implements engine.Origin. The rows have been delivered, so it is too late to reject one for
// a value in another column.
func (w *worker) Whole(picked []int32) (*batch.Batch, error) {
	rows := vector.Pick(nil, w.rows, picked)
	b := vector.NewBatch(vector.Types(w.table.schema))
	b.Len = len(rows)
	for column, v := range b.Columns {
		for _, failed := range w.decode(column, rows, v) {
			miss := failed.row
			v.SetNull(int(miss))
			value, _ := w.value(rows[miss], column)
			slog.Warn("a value that cannot be read is kept as NULL", "file", w.path, "line", w.locate(rows[miss], "").Line,
				"column", w.table.schema[column].Name, "type", v.Type.String(), "value", strings.Clone(value))
		}
	}
	return b, nil
}
