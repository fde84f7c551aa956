package join

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// test finds out, for each left row, whether it has a match.
func (p *prober) test() error {
	t := p.table
	if err := p.raise(t.index, matched); err != nil || !p.join.nullAware {
		return err
	}
	if t.nullKeys != nil {
		p.find(t.nullKeys)
		if err := p.raise(t.nullKeys, unknown); err != nil {
			return err
		}
	}
	nulls := p.left.Columns[p.join.probe.keys[0]].Nulls
	if !slices.Contains(nulls, true) {
		return nil
	}
	ix, err := t.anyKey()
	if err != nil {
		return err
	}
	p.find(ix)
	p.positions = p.positions[:0]
	for i, row := range p.heads.rows {
		if nulls[row] {
			p.positions = append(p.positions, int32(i))
		}
	}
	p.heads.keep(p.positions)
	return p.raise(ix, unknown)
}

// raise gives a verdict to the heads whose chain holds a match. It looks further along the chains
// with each round, and stops at a row's first match.
func (p *prober) raise(ix *index, to verdict) error {
	verdicts := p.verdicts
	if p.trusts(ix) {
		for _, row := range p.heads.rows {
			verdicts[row] = max(verdicts[row], to)
		}
		return nil
	}
	for reach := 1; ; reach *= 2 {
		rows, addresses, open := p.heads.rows, p.heads.addresses, 0
		for i, row := range rows {
			address := addresses[i]
			rows[open], addresses[open] = row, address
			open += count(address != 0) & count(verdicts[row] < to)
		}
		if p.heads.resize(open); open == 0 {
			return nil
		}
		if err := p.worker.Err(); err != nil {
			return err
		}
		reach = min(reach, batch.MaxRows/open)
		p.advance(ix.next, reach)
		if err := p.confirm(ix, &p.candidates); err != nil {
			return err
		}
		for _, row := range p.candidates.rows {
			verdicts[row] = to
		}
	}
}

// advance moves up to reach links of each head's chain to the candidates.
func (p *prober) advance(next []int32, reach int) {
	p.candidates.resize(len(p.heads.rows) * reach)
	rows, addresses, n := p.candidates.rows, p.candidates.addresses, 0
	for i, row := range p.heads.rows {
		address := p.heads.addresses[i]
		for end := n + reach; n < end && address != 0; n++ {
			rows[n], addresses[n] = row, address
			if next == nil {
				address = 0
			} else {
				address = next[address]
			}
		}
		p.heads.addresses[i] = address
	}
	p.candidates.resize(n)
}

func (p *prober) emitTested() error {
	kind := p.join.node.Kind
	rows, n := vector.Sized(p.positions, p.left.Len), 0
	least, most := unmatched, matched
	switch kind {
	case plan.SemiJoin:
		least = matched
	case plan.AntiJoin:
		most = unmatched
	}
	for i, v := range p.verdicts {
		rows[n] = int32(i)
		n += count(v-least <= most-least)
	}
	p.positions = rows
	return p.emit(rows[:n], nil)
}
