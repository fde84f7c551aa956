package join

import (
	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// verdict is what is known of a left row. It only ever rises.
type verdict uint8

const (
	unmatched verdict = iota
	unknown           // IN would say NULL
	matched
)

// prober joins left batches to a table, for one worker.
type prober struct {
	join      *Join
	condition *expr.Filter

	// These hold for one call of probe.
	table    *table
	left     *batch.Batch
	verdicts []verdict
	worker   *flow.Worker
	out      flow.Push

	// heads are the rows that have a chain, candidates some links of those chains, and pending the
	// pairs that await output.
	heads, candidates, pending pairs
	// settled is the first left row for which pending may still need a pair with no right row.
	settled int32

	fresh          []verdict
	words          []uint64
	positions      []int32
	keys           batch.Batch
	key            batch.Vector
	tested, result assembly
}

func newProber(j *Join) *prober {
	p := &prober{join: j, tested: newAssembly(j.residual), result: newAssembly(j.output)}
	if j.node.Residual != nil {
		p.condition = expr.CompileFilter(j.node.Residual, j.residualIDs)
	}
	return p
}

// forget drops all references to the last table.
func (p *prober) forget() {
	p.table, p.left, p.key = nil, nil, batch.Vector{}
	clear(p.tested.own)
	clear(p.result.own)
}

// probe joins a batch to a table. If the right side takes several tables, verdicts carries what the
// earlier ones found, and last marks the final one; otherwise they are nil and true.
func (p *prober) probe(t *table, b *batch.Batch, verdicts []verdict, last bool, w *flow.Worker, out flow.Push) error {
	j := p.join
	p.table, p.left, p.verdicts, p.worker, p.out = t, b, verdicts, w, out
	p.find(t.index)
	if j.node.Kind == plan.SemiJoin && verdicts == nil && p.trusts(t.index) {
		return p.emit(p.heads.rows, nil)
	}
	if j.givesPairs && verdicts == nil && t.index.next == nil {
		return p.pairUnique()
	}
	if verdicts == nil && (j.keepsLeft || j.testsOnly) {
		p.fresh = vector.Sized(p.fresh, b.Len)
		clear(p.fresh)
		p.verdicts = p.fresh
	}
	switch {
	case j.testsOnly:
		if err := p.test(); err != nil || !last {
			return err
		}
		return p.emitTested()
	case j.givesPairs:
		return p.pairUp(last)
	default:
		return p.markRight()
	}
}

func (p *prober) find(ix *index) {
	p.words = ix.find(&p.heads, project(&p.keys, p.left, p.join.probe.keys[ix.firstKey:]), p.words)
}

// trusts tells whether every row of a chain is a match.
func (p *prober) trusts(ix *index) bool { return ix.exact && p.condition == nil }

// eachMatch gives visit all matches of the heads, in order, some at a time.
func (p *prober) eachMatch(visit func(*pairs) error) error {
	ix := p.table.index
	confirmed := func(found *pairs) error {
		if err := p.confirm(ix, found); err != nil {
			return err
		}
		return visit(found)
	}
	if ix.next == nil {
		return confirmed(&p.heads)
	}
	p.candidates.resize(batch.MaxRows)
	rows, addresses, next, n := p.candidates.rows, p.candidates.addresses, ix.next, 0
	for i, row := range p.heads.rows {
		for address := p.heads.addresses[i]; address != 0; address = next[address] {
			rows[n], addresses[n] = row, address
			if n++; n < len(rows) {
				continue
			}
			if err := p.worker.Err(); err != nil {
				return err
			}
			if err := confirmed(&pairs{rows, addresses}); err != nil {
				return err
			}
			n = 0
		}
	}
	p.candidates.resize(n)
	return confirmed(&p.candidates)
}

// pairUnique is pairUp for a sole table in which no left row can have two matches.
func (p *prober) pairUnique() error {
	found := &p.heads
	if err := p.confirm(p.table.index, found); err != nil {
		return err
	}
	if p.join.tracksRight {
		p.mark(found.addresses)
	}
	if !p.join.keepsLeft || len(found.rows) == p.left.Len {
		return p.emit(found.rows, found.addresses)
	}
	p.pending.resize(p.left.Len)
	rows, addresses := p.pending.rows, p.pending.addresses
	for i := range rows {
		rows[i], addresses[i] = int32(i), 0
	}
	for i, row := range found.rows {
		addresses[row] = found.addresses[i]
	}
	return p.emit(rows, addresses)
}

// pairUp outputs the matches and, for an outer join, the left rows without one, all in left order.
func (p *prober) pairUp(last bool) error {
	p.pending.resize(0)
	if p.settled = 0; !last {
		p.settled = int32(p.left.Len)
	}
	if err := p.eachMatch(p.accept); err != nil {
		return err
	}
	if p.join.keepsLeft {
		p.settle(int32(p.left.Len))
	}
	return p.emit(p.pending.rows, p.pending.addresses)
}

func (p *prober) accept(found *pairs) error {
	j, pending := p.join, &p.pending
	if j.tracksRight {
		p.mark(found.addresses)
	}
	if len(pending.rows)+len(found.rows) > batch.MaxRows {
		if err := p.emit(pending.rows, pending.addresses); err != nil {
			return err
		}
		pending.resize(0)
	}
	if !j.keepsLeft {
		pending.rows, pending.addresses = append(pending.rows, found.rows...), append(pending.addresses, found.addresses...)
		return nil
	}
	single := j.node.Kind == plan.SingleJoin
	for i, row := range found.rows {
		if single && p.verdicts[row] == matched {
			return SecondRow()
		}
		p.verdicts[row] = matched
		p.settle(row)
		pending.rows, pending.addresses = append(pending.rows, row), append(pending.addresses, found.addresses[i])
	}
	return nil
}

// SecondRow is the failure of a single join in which a row has two matches.
func SecondRow() error {
	return fault.Failure(fault.Place{}, "a subquery that is used as a value gave more than one row",
		"Make it give one row at most, with an aggregate such as max() or with LIMIT 1, or compare with IN.")
}

// settle pairs the unmatched left rows before end with no row.
func (p *prober) settle(end int32) {
	for ; p.settled < end; p.settled++ {
		if p.verdicts[p.settled] == unmatched {
			p.pending.rows, p.pending.addresses = append(p.pending.rows, p.settled), append(p.pending.addresses, 0)
		}
	}
}

// marks gives this worker's record of the right rows that have had a match.
func (p *prober) marks() bitmap {
	marks := &p.table.matched[p.worker.ID]
	if *marks == nil {
		*marks = newBitmap(uint64(p.table.addresses()))
		p.join.charge(p.table, 8*int64(len(*marks)))
	}
	return *marks
}

func (p *prober) mark(addresses []int32) {
	marks := p.marks()
	for _, address := range addresses {
		marks.set(uint64(address))
	}
}

func (p *prober) markRight() error {
	ix := p.table.index
	if !p.trusts(ix) || ix.next == nil {
		return p.eachMatch(func(found *pairs) error {
			p.mark(found.addresses)
			return nil
		})
	}
	// Chains are marked whole, so none is walked twice.
	marks := p.marks()
	for _, address := range p.heads.addresses {
		for ; address != 0 && !marks.has(uint64(address)); address = ix.next[address] {
			marks.set(uint64(address))
		}
	}
	return nil
}
