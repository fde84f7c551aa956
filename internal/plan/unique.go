package plan

import (
	"slices"

	"streamd/internal/expr"
)

// UniqueKey gives the positions, ascending, of columns on which no two rows of q agree, with NULL
// equal to NULL. It is nil if none are known, and empty if q has at most one row.
func UniqueKey(q *Query) []int {
	f := keyFinder{queries: map[*Query][]key{}, numbers: map[expr.ColumnID]bool{}}
	keys := f.of(q.Root)
	if len(keys) == 0 {
		return nil
	}
	ids, positions := IDs(q.Root.Columns()), []int{}
	for _, id := range keys[0] {
		positions = append(positions, slices.Index(ids, id))
	}
	slices.Sort(positions)
	return slices.Compact(positions)
}

type key []expr.ColumnID

func (k key) within(ids []expr.ColumnID) bool {
	return !slices.ContainsFunc(k, func(id expr.ColumnID) bool { return !slices.Contains(ids, id) })
}

// mostKeys bounds the keys that are tracked for a node, which each join could double.
const mostKeys = 8

type keyFinder struct {
	queries map[*Query][]key
	// numbers holds the columns that come from row_number.
	numbers map[expr.ColumnID]bool
}

// of gives keys among a node's columns, the most natural first.
func (f keyFinder) of(n Node) []key {
	ids := IDs(n.Columns())
	keys := slices.DeleteFunc(f.derive(n), func(k key) bool { return !k.within(ids) })
	return keys[:min(len(keys), mostKeys)]
}

func (f keyFinder) derive(n Node) []key {
	switch n := n.(type) {
	case *Aggregate:
		return []key{IDs(n.Keys)}
	case *Ref:
		return f.ref(n)
	case *Project:
		return f.renamed(f.of(n.Input), n.Exprs, n.Output)
	case *Filter:
		return f.filter(n)
	case *Join:
		return f.join(n)
	case *Rank:
		return f.rank(n)
	case *Over:
		return f.over(n)
	case *Limit:
		if n.Count == 1 {
			return append(f.of(n.Input), key{})
		}
		return f.of(n.Input)
	case *Tumble:
		if n.Span == 0 {
			return f.of(n.Input)
		}
	case *Sort, *KeyFilter, *Session:
		return f.of(*n.Inputs()[0])
	}
	return nil
}

func (f keyFinder) ref(n *Ref) []key {
	if _, known := f.queries[n.Query]; !known {
		f.queries[n.Query] = f.of(n.Query.Root)
	}
	columns, read := n.Query.Root.Columns(), make([]*expr.Expr, len(n.Fields))
	for i, field := range n.Fields {
		read[i] = columns[field].Expr()
	}
	return f.renamed(f.queries[n.Query], read, n.Output)
}

// renamed gives the keys all of whose columns are passed on as they are.
func (f keyFinder) renamed(keys []key, exprs []*expr.Expr, output []Column) []key {
	names := map[expr.ColumnID]expr.ColumnID{}
	for i, e := range slices.Backward(exprs) {
		if e.Op == expr.OpColumn {
			names[e.Column], f.numbers[output[i].ID] = output[i].ID, f.numbers[e.Column]
		}
	}
	var kept []key
	for _, k := range keys {
		var passed key
		for _, id := range k {
			if name, ok := names[id]; ok {
				passed = append(passed, name)
			}
		}
		if len(passed) == len(k) {
			kept = append(kept, passed)
		}
	}
	return kept
}

// filter takes out of the keys a row number that has only one value left.
func (f keyFinder) filter(n *Filter) []key {
	keys := f.of(n.Input)
	for _, term := range expr.Conjuncts(expr.Fold(n.Condition)) {
		if len(term.Args) != 2 || term.Args[0].Op != expr.OpColumn || !f.numbers[term.Args[0].Column] || term.Args[1].Op != expr.OpConstant {
			continue
		}
		if bound := term.Args[1].Value.Int; term.Name == "=" || term.Name == "<=" && bound == 1 || term.Name == "<" && bound == 2 {
			for i, k := range keys {
				keys[i] = slices.DeleteFunc(slices.Clone(k), func(id expr.ColumnID) bool { return id == term.Args[0].Column })
			}
		}
	}
	return keys
}

func (f keyFinder) over(n *Over) []key {
	keys := f.of(n.Input)
	for _, call := range n.Calls {
		if call.Function == "row_number" {
			f.numbers[call.Output.ID] = true
			keys = append(keys, append(IDs(n.PartitionBy), call.Output.ID))
		}
	}
	return keys
}

func (f keyFinder) rank(n *Rank) []key {
	keys := f.of(n.Input)
	switch {
	case n.Function != "row_number":
	case n.TTL > 0 && !n.Updating: // a partition that has been forgotten starts again
	case n.Count == 1:
		keys = append(keys, IDs(n.PartitionBy))
	case n.Number != nil:
		f.numbers[n.Number.ID] = true
		keys = append(keys, append(IDs(n.PartitionBy), n.Number.ID))
	}
	return keys
}

// join keeps the keys of a side whose rows each come out at most once, and that is never padded.
func (f keyFinder) join(n *Join) []key {
	left, right := f.of(n.Left), f.of(n.Right)
	var leftEquated, rightEquated []expr.ColumnID
	for _, k := range n.Keys {
		leftEquated, rightEquated = append(leftEquated, k.Left.ID), append(rightEquated, k.Right.ID)
	}
	var keys []key
	switch n.Kind {
	case SemiJoin, AntiJoin, MarkJoin, SingleJoin:
		return left
	case RightSemiJoin, RightAntiJoin:
		return right
	case FullJoin:
		return nil
	}
	if n.Kind != RightJoin && slices.ContainsFunc(right, func(k key) bool { return k.within(rightEquated) }) {
		keys = left
	}
	lookup := n.Live != nil && n.Live.Lookup // it may meet one right row in several versions
	if n.Kind != LeftJoin && !lookup && slices.ContainsFunc(left, func(k key) bool { return k.within(leftEquated) }) {
		keys = append(keys, right...)
	}
	return keys
}
