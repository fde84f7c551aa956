package pipeline

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// row holds each value as text, or nil for NULL.
type row = []*string

type weighted struct {
	row
	weight int64
}

// history is a table's life: for each epoch, what changes in it and the rows after it.
type history struct {
	schema     batch.Schema
	appendOnly bool
	changes    [][]weighted
	contents   [][]weighted
}

// randomHistory starts with the pool's rows, or for a table that only grows with some, and then
// deletes, inserts and updates up to most of them in each epoch, often one row several times.
// A column named id stays unique.
func randomHistory(random *rand.Rand, schema batch.Schema, pool []row, epochs int, appendOnly bool, most int) *history {
	h, present := &history{schema: schema, appendOnly: appendOnly}, make([]row, len(pool))
	for epoch := range epochs {
		var changes, contents []weighted
		put := func(i int, r row) {
			if present[i] != nil {
				changes = append(changes, weighted{present[i], -1})
			}
			if present[i] = r; r != nil {
				changes = append(changes, weighted{r, 1})
			}
		}
		touched := random.Perm(len(pool))
		if epoch > 0 || appendOnly {
			touched = touched[:min([]int{0, 1, 2, 3, most / 2, most}[random.IntN(6)], most)]
		}
		emptying := random.IntN(6) == 0
		for _, i := range touched {
			for again := true; again; again = epoch > 0 && random.IntN(4) == 0 {
				switch column := random.IntN(len(schema)); {
				case present[i] == nil:
					put(i, pool[i])
				case appendOnly:
				case emptying || random.IntN(3) == 0:
					put(i, nil)
				default:
					updated := slices.Clone(present[i])
					for _, c := range []int{column, random.IntN(len(schema)), random.IntN(len(schema))} {
						if schema[c].Name != "id" {
							updated[c] = pool[random.IntN(len(pool))][c]
						}
					}
					put(i, updated)
				}
			}
		}
		for _, r := range present {
			if r != nil {
				contents = append(contents, weighted{r, 1})
			}
		}
		h.changes, h.contents = append(h.changes, changes), append(h.contents, contents)
	}
	return h
}

var errCrash = errors.New("a crash")

// memorySource plays a part of a history, an epoch at each look. A bounded run gets the rows after
// the epoch first.
type memorySource struct {
	*history
	t    *testing.T
	live bool
	// first and end bound the epochs. With crash set, the epoch end is read too, and then fails.
	first, end int
	crash      bool
	loading    func() bool
	looks      int
}

func (s *memorySource) Schema() batch.Schema { return s.schema }
func (s *memorySource) Updating() bool       { return !s.appendOnly }
func (s *memorySource) Loading() bool        { return s.loading() }
func (s *memorySource) Close() error         { return nil }

func (s *memorySource) Look(_ context.Context, request engine.Request) (engine.Input, error) {
	input, epoch := &memoryInput{source: s, columns: request.Columns}, s.first+s.looks
	switch s.looks++; {
	case !s.live:
		input.rows = s.contents[s.first]
	case epoch < s.end:
		input.rows = s.changes[epoch]
	case s.crash:
		input.rows, input.failure = s.changes[epoch], errCrash
	default:
		return nil, nil
	}
	input.morselRows = min(1+len(input.rows)/3, batch.MaxRows)
	return input, nil
}

type memoryInput struct {
	source     *memorySource
	columns    []int
	rows       []weighted
	morselRows int
	failure    error
}

func (in *memoryInput) Size() int64           { return 0 }
func (in *memoryInput) Finish() (bool, error) { return false, in.failure }

func (in *memoryInput) Next() (engine.Morsel, error) {
	if len(in.rows) == 0 {
		return nil, nil
	}
	rows := in.rows[:min(len(in.rows), in.morselRows)]
	in.rows = in.rows[len(rows):]
	b := &batch.Batch{Len: len(rows)}
	for _, c := range in.columns {
		column := &batch.Vector{Type: in.source.schema[c].Type}
		column.Reset(len(rows))
		for i, r := range rows {
			if text := r.row[c]; text == nil {
				column.SetNull(i)
			} else if !scalar.Parse(*text, column, i) {
				in.source.t.Errorf("%q is not a %s", *text, column.Type)
			}
		}
		b.Columns = append(b.Columns, column)
	}
	if in.source.live && !in.source.appendOnly {
		for _, r := range rows {
			b.Weights = append(b.Weights, r.weight)
		}
	}
	return memoryMorsel{b}, nil
}

type memoryMorsel struct{ *batch.Batch }

func (m memoryMorsel) Read(_ context.Context, _ int, out engine.Receiver) error {
	return out.Rows(m.Batch, nil)
}

// mirror is a sink that keeps a result across runs, and checks what a sink may rely on.
type mirror struct {
	discard
	schema        batch.Schema
	updating, net bool
	// shown and pending count the committed rows and the epoch's changes, by their exact text.
	shown, pending map[string]int64
	rows           map[string]row
	faults         []string
}

func (m *mirror) Write(b *batch.Batch) error {
	if len(b.Weights) > 0 && !m.updating {
		m.faults = append(m.faults, "an append-only result has weights")
	}
	for i := range b.Len {
		key, values, weight := "", make(row, len(b.Columns)), int64(1)
		for c, column := range b.Columns {
			if key += "|"; !column.IsNull(i) {
				values[c] = new(string([]byte(scalar.Format(vector.Get(column, i)))))
				key += "'" + *values[c]
			}
		}
		if len(b.Weights) > 0 {
			weight = b.Weights[i]
		}
		if _, again := m.pending[key]; again && m.net {
			m.faults = append(m.faults, "a changelog has twice in one epoch the row "+key)
		}
		if m.rows[key], m.pending[key] = values, m.pending[key]+weight; m.shown[key]+m.pending[key] < 0 {
			m.faults = append(m.faults, "a row is retracted that is not there: "+key)
		}
	}
	return nil
}

func (m *mirror) Publish(context.Context) error {
	for key, weight := range m.pending {
		m.shown[key] += weight
	}
	return m.Close()
}

func (m *mirror) Close() error {
	clear(m.pending)
	return nil
}

func (m *mirror) lines() []string {
	shown := result{schema: m.schema}
	for key, count := range m.shown {
		for range count {
			shown.rows = append(shown.rows, m.rows[key])
		}
	}
	return slices.Sorted(slices.Values(shown.lines()))
}
