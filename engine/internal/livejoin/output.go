package livejoin

import (
	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// inputs has the columns of the left side, of the right side, and the mark.
type inputs [mark + 1][]*batch.Vector

// picks lists output rows, by the row that each takes from each of the inputs.
type picks struct {
	rows    [mark + 1][]int32
	weights []int64
}

func (p *picks) reset() {
	for port := range p.rows {
		p.rows[port] = p.rows[port][:0]
	}
	p.weights = p.weights[:0]
}

// keep drops all but some pairs, which are given in ascending order.
func (p *picks) keep(positions []int32) {
	p.rows[left], p.rows[right] = vector.Pick(p.rows[left], p.rows[left], positions), vector.Pick(p.rows[right], p.rows[right], positions)
	p.weights = vector.Pick(p.weights, p.weights, positions)
}

func gather(dst *batch.Batch, sources []source, from inputs, p *picks) {
	dst.Len = len(p.weights)
	for i, c := range sources {
		vector.Gather(dst.Columns[i], from[c.port][c.column], p.rows[c.port])
	}
}

// output makes one worker's batches.
type output struct {
	push     flow.Push
	sources  []source
	most     int
	weighted bool
	decoders [2]decoder
	// constants has a row of NULLs for each side, and the mark for each verdict.
	constants inputs
	rows      *batch.Batch
	// settled and entries are the rows without a partner that wait to be emitted.
	settled picks
	entries [][]byte
	part    picks
}

func newOutput(o *operator) output {
	out := output{sources: o.output, most: o.env.BatchRows, weighted: o.node.Live.Updating, rows: vector.NewBatch(plan.Types(o.node.Output))}
	for _, s := range o.sides {
		out.decoders[s.port] = newDecoder(s)
		for _, t := range s.types {
			out.constants[s.port] = append(out.constants[s.port], vector.Repeat(vector.Value{Type: t, Null: true}, 1))
		}
	}
	out.constants[mark] = []*batch.Vector{{Type: vector.Boolean, Bools: []bool{matched: true, unknown: false}, Nulls: []bool{unknown: true}}}
	return out
}

func (out *output) columns() inputs {
	return inputs{out.decoders[left].columns, out.decoders[right].columns}
}

// emit pushes the picked rows. Where the output has no weights, it repeats them instead.
func (out *output) emit(from inputs, p *picks) error {
	if out.fits(p) {
		return out.send(from, p)
	}
	part := &out.part
	part.reset()
	for i, weight := range p.weights {
		times := weight
		if out.weighted {
			times = 1
		}
		for range times {
			for port, rows := range p.rows {
				if len(rows) > 0 {
					part.rows[port] = append(part.rows[port], rows[i])
				}
			}
			if part.weights = append(part.weights, weight); len(part.weights) == out.most {
				if err := out.send(from, part); err != nil {
					return err
				}
				part.reset()
			}
		}
	}
	return out.send(from, part)
}

// fits tells whether the rows make one batch as they are.
func (out *output) fits(p *picks) bool {
	for i := 0; !out.weighted && i < len(p.weights); i++ {
		if p.weights[i] != 1 {
			return false
		}
	}
	return len(p.weights) <= out.most
}

func (out *output) send(from inputs, p *picks) error {
	if len(p.weights) == 0 {
		return nil
	}
	if gather(out.rows, out.sources, from, p); out.weighted {
		out.rows.Weights = p.weights
	}
	return out.push(out.rows)
}
