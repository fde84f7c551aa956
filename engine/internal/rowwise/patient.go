package rowwise

import (
	"context"
	"maps"
	"slices"
	"sync"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// Patient makes a row-by-row operator fail only for rows that outlast their epoch. An updating
// stream also carries rows that no committed table holds: one that a transaction inserts and then
// mends, or a pair of which a join has updated only one half so far.
//
// A row that fails is set aside with its weight. Its retraction fails in the same way, and cancels it.
func Patient(op flow.Operator) flow.Operator {
	return &patient{op: op, failures: map[string]failure{}}
}

type patient struct {
	op flow.Operator

	mu       sync.Mutex
	failures map[string]failure // by encoded row
}

type failure struct {
	weight int64
	err    error
}

func (p *patient) Connect(port int, w *flow.Worker, out flow.Push) flow.Push {
	// Once rows have gone on, the batch cannot be tried again.
	var pushed bool
	push := p.op.Connect(port, w, func(b *batch.Batch) error {
		pushed = true
		return out(b)
	})
	var try flow.Push
	try = func(b *batch.Batch) error {
		pushed = false
		switch err := push(b); {
		case err == nil || pushed:
			return err
		case b.Len == 1:
			p.setAside(b, err)
			return nil
		}
		return vector.Split(b, (b.Len+1)/2, try)
	}
	return try
}

func (p *patient) setAside(row *batch.Batch, err error) {
	key, weight := string(rowcode.Append(nil, row.Columns, 0)), int64(1)
	if len(row.Weights) > 0 {
		weight = row.Weights[0]
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if weight += p.failures[key].weight; weight == 0 {
		delete(p.failures, key)
	} else {
		p.failures[key] = failure{weight, err}
	}
}

func (p *patient) Finish(context.Context, int, flow.Epoch, flow.Emitter) error {
	if len(p.failures) == 0 {
		return nil
	}
	return p.failures[slices.Min(slices.Collect(maps.Keys(p.failures)))].err
}
