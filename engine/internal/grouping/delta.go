package grouping

import (
	"bytes"
	"sort"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// delta is what an epoch adds to a group, encoded as a ledger's entry is.
type delta struct {
	code    []byte
	keySize int32
	// was and is say whether the group existed before the epoch and does after, once that is known.
	was, is bool
}

func (d *delta) key() []byte   { return d.code[:d.keySize] }
func (d *delta) value() []byte { return d.code[d.keySize:] }

// deltas is sorted by key, and has no key twice.
type deltas []delta

// from gives the position of the first key that is not below key.
func (ds deltas) from(key []byte) int {
	return sort.Search(len(ds), func(i int) bool { return bytes.Compare(ds[i].key(), key) >= 0 })
}

// find gives a key's delta, or nil.
func (ds deltas) find(key []byte) *delta {
	if at := ds.from(key); at < len(ds) && bytes.Equal(ds[at].key(), key) {
		return &ds[at]
	}
	return nil
}

// encoder turns one worker's share of a stage into deltas.
type encoder struct {
	*ledger
	state    *batch.Batch
	code     []byte
	spelling []byte
	chunks   []deltas
}

// collect empties the ledger's stage into its deltas.
func (d *ledger) collect(out flow.Emitter) error {
	encoders := make([]encoder, d.live.env.Workers)
	err := d.stage.drain(out, func(t *table, groups []int32, w *flow.Worker, _ flow.Push) error {
		e := &encoders[w.ID]
		if e.ledger == nil {
			e.ledger, e.state = d, vector.NewBatch(t.stateTypes)
		}
		e.encode(t.save(groups, e.state))
		return nil
	})
	var chunks []deltas
	for _, e := range encoders {
		chunks = append(chunks, e.chunks...)
	}
	d.deltas = sorted(chunks)
	return err
}

func (e *encoder) encode(state *batch.Batch) {
	keys, values := state.Columns[:len(e.stage.keys)], state.Columns[len(e.stage.keys):]
	chunk := make(deltas, 0, state.Len)
	e.code = e.code[:0]
	for i := range state.Len {
		if e.ignores(keys, i) {
			continue
		}
		start := len(e.code)
		e.code = appendKey(append(e.code, e.prefix...), e.terms, keys, i)
		key := e.code[start:]
		if e.code = rowcode.Append(e.code, values, i); !e.plainKeys {
			if e.spelling = rowcode.Append(e.spelling[:0], keys, i); !bytes.Equal(e.spelling, key[len(e.prefix):]) {
				e.code = append(append(e.code, markSpelling), e.spelling...)
			}
		}
		chunk = append(chunk, delta{code: e.code[start:], keySize: int32(len(key))})
	}
	block := bytes.Clone(e.code)
	for i := range chunk {
		size := len(chunk[i].code)
		chunk[i].code, block = block[:size], block[size:]
	}
	e.chunks = append(e.chunks, chunk)
}

// ignores tells whether a group belongs to a closed window or to none, or cannot be picked.
func (d *ledger) ignores(keys []*batch.Vector, row int) bool {
	for _, v := range keys[len(d.live.keys):][:d.required] {
		if v.IsNull(row) {
			return true
		}
	}
	node := d.live.node
	return node.Clock != nil && (keys[node.ClockKey].IsNull(row) || keys[node.ClockKey].Ints[row] < d.live.closed)
}
