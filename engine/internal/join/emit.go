package join

import (
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// assembly is a batch whose columns come from both sides.
type assembly struct {
	sources []source
	batch   batch.Batch
	own     []batch.Vector
}

func newAssembly(sources []source) assembly {
	n := len(sources)
	return assembly{sources: sources, batch: batch.Batch{Columns: make([]*batch.Vector, n)}, own: make([]batch.Vector, n)}
}

// assemble gives the columns of some pairs. With no rows, the left columns are NULL. If padded, an
// address may be 0, which makes the right columns NULL.
func (p *prober) assemble(a *assembly, rows, addresses []int32, padded bool) *batch.Batch {
	a.batch.Len = max(len(rows), len(addresses))
	whole := rows != nil && len(rows) == p.left.Len && (!p.repeatsRows() || isIdentity(rows))
	padded = padded && slices.Contains(addresses, 0)
	for i, s := range a.sources {
		v := &a.own[i]
		switch {
		case s.origin == fromMark:
			fillMarks(v, p.verdicts, rows)
		case s.origin == fromBuild:
			if p.table.gather(v, s.column, addresses); padded {
				nullWhereZero(v, addresses)
			}
		case rows == nil:
			fillNulls(v, p.join.probe.types[s.column], len(addresses))
		case whole:
			v = p.left.Columns[s.column]
		default:
			vector.Gather(v, p.left.Columns[s.column], rows)
		}
		a.batch.Columns[i] = v
	}
	return &a.batch
}

// repeatsRows tells whether a left row can be in more than one pair.
func (p *prober) repeatsRows() bool { return p.table.index.next != nil || p.join.nullAware }

func isIdentity(rows []int32) bool {
	for i, row := range rows {
		if int(row) != i {
			return false
		}
	}
	return true
}

func fillMarks(v *batch.Vector, verdicts []verdict, rows []int32) {
	v.Type = vector.Boolean
	v.Reset(len(rows))
	for i, row := range rows {
		if v.Bools[i] = verdicts[row] == matched; verdicts[row] == unknown {
			v.SetNull(i)
		}
	}
}

func fillNulls(v *batch.Vector, t batch.Type, n int) {
	v.Type = t
	v.Reset(n)
	for i := range n {
		v.SetNull(i)
	}
}

func nullWhereZero(v *batch.Vector, addresses []int32) {
	if len(v.Nulls) == 0 {
		v.Nulls = vector.Sized(v.Nulls, len(addresses))
		clear(v.Nulls)
	}
	for i, address := range addresses {
		v.Nulls[i] = count(v.Nulls[i])|count(address == 0) != 0
	}
}

// emit outputs pairs. Either list may be nil if the output has no such rows.
func (p *prober) emit(rows, addresses []int32) error {
	size := p.join.env.BatchRows
	for from := 0; from < max(len(rows), len(addresses)); from += size {
		b := p.assemble(&p.result, part(rows, from, size), part(addresses, from, size), p.join.keepsLeft)
		if err := p.out(b); err != nil {
			return err
		}
	}
	return nil
}

func part(s []int32, from, size int) []int32 {
	if s == nil {
		return nil
	}
	return s[from:min(from+size, len(s))]
}

// emitRight outputs the right rows that are wanted for having had a match, or none.
func (j *Join) emitRight(t *table, out flow.Emitter) error {
	if !j.tracksRight {
		return nil
	}
	marks := newBitmap(uint64(t.addresses()))
	for _, own := range t.matched {
		for i, element := range own {
			marks[i] |= element
		}
	}
	wanted, pieces := j.node.Kind == plan.RightSemiJoin, t.pieces()
	return out.Run(len(pieces), func(i int, w *flow.Worker, push flow.Push) error {
		p := j.probers[w.ID]
		p.table, p.out, p.positions = t, push, p.positions[:0]
		for _, s := range pieces[i] {
			for address := s.address(); address < s.address()+int32(s.to-s.from); address++ {
				if marks.has(uint64(address)) == wanted {
					p.positions = append(p.positions, address)
				}
			}
		}
		return p.emit(nil, p.positions)
	})
}
