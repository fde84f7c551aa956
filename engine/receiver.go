package engine

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/rowwise"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// receiver sorts one worker's rows into a source's three tables.
type receiver struct {
	*pass
	worker int
	// timeAt is the event time's position in a batch, or -1.
	timeAt               int
	rows, late, rejected []flow.Push

	screening *screening
	timed     *batch.Batch
	rejection *batch.Batch
}

func newReceiver(p *pass, worker int) *receiver {
	r := &receiver{
		pass: p, worker: worker, screening: newScreening(p),
		timeAt:    slices.Index(p.request.Columns, p.source.timeField),
		timed:     vector.NewBatch(make([]batch.Type, len(p.request.Columns))),
		rejection: vector.NewBatch(vector.Types(plan.RejectedSchema)),
	}
	for _, scan := range p.read.Scans {
		switch push := scan.Push(worker); scan.Plan.Stream {
		case plan.Rows:
			positions := make([]int, len(scan.Plan.Fields))
			for i, field := range scan.Plan.Fields {
				positions[i] = slices.Index(p.request.Columns, field)
			}
			r.rows = append(r.rows, rowwise.Picking(positions, push))
		case plan.Late:
			r.late = append(r.late, rowwise.Picking(scan.Plan.Fields, push))
		case plan.Rejected:
			r.rejected = append(r.rejected, rowwise.Picking(scan.Plan.Fields, push))
		}
	}
	return r
}

// Rows implements Receiver.
func (r *receiver) Rows(b *batch.Batch, origin Origin) (err error) {
	if r.screening != nil {
		if b, origin = r.screening.apply(b, origin); b.Len == 0 {
			return nil
		}
	}
	var kept []int32
	if r.timeAt >= 0 && slices.Contains(b.Columns[r.timeAt].Nulls, true) {
		if kept, err = r.rejectUntimed(b, origin); len(kept) == 0 {
			return err
		}
		vector.GatherBatch(r.timed, b, kept)
		b = r.timed
	}
	if r.read.First {
		r.source.stats.Rows.Add(int64(b.Len))
	}
	if clock := r.source.clock; clock != nil {
		times := b.Columns[r.timeAt].Ints
		if clock.observers[r.worker].Observe(times) < clock.lateBefore {
			if err := r.copyLate(times, kept, origin); err != nil {
				return err
			}
		}
	}
	if err := r.send(r.rows, b); err != nil {
		return err
	}
	return r.enough()
}

// rejectUntimed rejects the rows that have no event time, and lists the others.
func (r *receiver) rejectUntimed(b *batch.Batch, origin Origin) (kept []int32, err error) {
	for row, null := range b.Columns[r.timeAt].Nulls {
		if !null {
			kept = append(kept, int32(row))
			continue
		}
		rejection := origin.Locate(row)
		rejection.Reason = fmt.Sprintf("the event time %q is empty", r.source.spec.Time.Column)
		if err := r.Reject(rejection); err != nil {
			return nil, err
		}
	}
	return kept, nil
}

// copyLate sends the late rows to SOURCE_late. They also stay in their batch, since only the
// windows that have closed ignore them. kept, if set, maps the times to the origin's rows.
func (r *receiver) copyLate(times []int64, kept []int32, origin Origin) error {
	var rows []int32
	for i, t := range times {
		switch {
		case t >= r.source.clock.lateBefore:
		case kept != nil:
			rows = append(rows, kept[i])
		default:
			rows = append(rows, int32(i))
		}
	}
	r.source.stats.Late.Add(int64(len(rows)))
	whole, err := origin.Whole(rows)
	if err != nil {
		return err
	}
	return r.send(r.late, whole)
}

// Reject implements Receiver.
func (r *receiver) Reject(row Rejection) error {
	if s := r.screening; s != nil && s.Bars(s.locator, row.File, row.Raw) {
		return nil
	}
	if r.source.spec.FailOnError {
		err := fault.Failure(fault.Place{File: row.File, Line: int(row.Line)}, row.Reason,
			"mend the row, or set such rows aside: `on_error: reject` in a pipeline, --on-error reject for `streamd sql`")
		err.Excerpt = row.Raw
		return err
	}
	if !r.read.First {
		return nil
	}
	r.source.stats.Rows.Add(1)
	r.source.stats.Rejected.Add(1)
	r.source.warnings.warn("row rejected", slog.String("file", row.File), slog.Int64("line", row.Line), slog.String("reason", row.Reason))
	r.rejection.Len = 1
	for i, value := range []vector.Value{{String: printable(row.File)}, {Int: row.Line}, {String: printable(row.Raw)}, {String: printable(row.Reason)}} {
		r.rejection.Columns[i].Reset(1)
		vector.Set(r.rejection.Columns[i], 0, value)
	}
	if err := r.send(r.rejected, r.rejection); err != nil {
		return err
	}
	return r.enough()
}

// printable makes text valid UTF-8 without losing anything: a stray byte is spelt \xNN.
func printable(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 {
			fmt.Fprintf(&out, `\x%02X`, text[0])
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// Progress implements Receiver.
func (r *receiver) Progress(bytes int64) {
	r.source.stats.Done.Add(bytes)
	if r.read.First {
		r.source.stats.Bytes.Add(bytes)
	}
}

// send pushes a batch to each scan that still wants rows.
func (r *receiver) send(scans []flow.Push, b *batch.Batch) error {
	for i, push := range scans {
		if push == nil {
			continue
		}
		if err := vector.Split(b, r.config.BatchRows, push); errors.Is(err, flow.ErrEnough) {
			scans[i] = nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

// enough ends the pass early once no scan wants rows. Only a bounded plan has scans that stop.
func (r *receiver) enough() error {
	wants := func(push flow.Push) bool { return push != nil }
	if r.config.Plan.Live || slices.ContainsFunc(r.rows, wants) || slices.ContainsFunc(r.rejected, wants) {
		return nil
	}
	return flow.ErrEnough
}
