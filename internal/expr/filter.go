package expr

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

// Filter finds the rows for which a condition is true, for one worker.
type Filter struct {
	root      selector
	all, kept []int32
}

// selector keeps those of rows, which ascend, for which a condition is true. It puts them in out,
// which is at least as long and may be the same memory.
type selector func(out, rows []int32, b *batch.Batch) ([]int32, error)

// CompileFilter prepares a BOOLEAN condition for batches whose columns are input, in that order.
func CompileFilter(cond *Expr, input []ColumnID) *Filter {
	for _, column := range cond.columnNodes() {
		if !slices.Contains(input, column.Column) {
			return &Filter{root: func(_, _ []int32, _ *batch.Batch) ([]int32, error) { return nil, missingColumn(column) }}
		}
	}
	return &Filter{root: layout(input).conjunction(Conjuncts(Fold(cond)))}
}

// Select gives the rows of b that pass, in ascending order. They are valid until the next Select.
func (f *Filter) Select(b *batch.Batch) ([]int32, error) {
	for len(f.all) < b.Len {
		f.all = append(f.all, int32(len(f.all)))
	}
	f.kept = vector.Sized(f.kept, b.Len)
	return f.root(f.kept, f.all[:b.Len], b)
}

// layout lists the columns of the input.
type layout []ColumnID

// position finds the column that e is, looking through casts that change no stored value, or gives -1.
func (l layout) position(e *Expr) int {
	for e.is("cast") && kernel.CastIsFree(e.Args[0].Type, e.Type) {
		e = e.Args[0]
	}
	if e.Op != OpColumn {
		return -1
	}
	return slices.Index(l, e.Column)
}

// conjunction shows each term only the rows that passed those before it. Comparisons of numbers go
// first: they are cheap, cannot fail, and can only spare the others some rows.
func (l layout) conjunction(terms []*Expr) selector {
	var ranges []columnRange
	var direct, others []selector
	for _, term := range terms {
		if r, ok := l.rangeOf(term); ok {
			ranges = r.addTo(ranges)
		} else if s := l.directTest(term); s != nil {
			direct = append(direct, s)
		} else {
			others = append(others, l.test(term))
		}
	}
	var tests []selector
	for _, r := range ranges {
		tests = append(tests, r.keep)
	}
	tests = slices.Concat(tests, direct, others)
	return func(out, rows []int32, b *batch.Batch) (_ []int32, err error) {
		if len(tests) == 0 {
			return append(out[:0], rows...), nil
		}
		for _, test := range tests {
			if rows, err = test(out, rows, b); err != nil || len(rows) == 0 {
				break
			}
		}
		return rows, err
	}
}

func (l layout) test(e *Expr) selector {
	switch {
	case testedText(e) != nil:
		return l.dictionaryTest(e)
	case e.is("or"):
		return l.disjunction(e.Args)
	default:
		return l.computedTest(e)
	}
}

// disjunction shows each term only the rows that failed those before it.
func (l layout) disjunction(terms []*Expr) selector {
	tests := make([]selector, len(terms))
	for i, term := range terms {
		tests[i] = l.conjunction(Conjuncts(term))
	}
	var passed []bool
	var found, failed []int32
	return func(out, rows []int32, b *batch.Batch) ([]int32, error) {
		passed, found, failed = vector.Sized(passed, b.Len), vector.Sized(found, len(rows)), vector.Sized(failed, len(rows))
		clear(passed)
		undecided := rows
		for i, test := range tests {
			hits, err := test(found, undecided, b)
			if err != nil {
				return nil, err
			}
			for _, row := range hits {
				passed[row] = true
			}
			if len(hits) > 0 && i < len(tests)-1 {
				undecided = kernel.SelectFlag(failed, undecided, passed, false)
			}
		}
		return kernel.SelectFlag(out, rows, passed, true), nil
	}
}

// computedTest gathers the columns that e reads, and computes it.
func (l layout) computedTest(e *Expr) selector {
	columns := e.columnNodes()
	program := compile([]*Expr{e}, e.Columns(), testedText(e) == nil)
	positions, gathered := make([]int, len(columns)), make([]batch.Vector, len(columns))
	for i, column := range columns {
		positions[i] = l.position(column)
	}
	input := &batch.Batch{Columns: make([]*batch.Vector, len(columns))}
	var passed []bool
	return func(out, rows []int32, b *batch.Batch) ([]int32, error) {
		input.Len = len(rows)
		for i, position := range positions {
			if input.Columns[i] = b.Columns[position]; len(rows) < b.Len {
				vector.Gather(&gathered[i], b.Columns[position], rows)
				input.Columns[i] = &gathered[i]
			}
		}
		results, err := program.Eval(input)
		if err != nil || e.Type != vector.Boolean {
			return out[:0], err
		}
		passed = kernel.IsTrue.Apply(passed, results[0])
		return kernel.SelectPassed(out, rows, passed), nil
	}
}

func (l layout) dictionaryTest(e *Expr) selector {
	position, test, plain := l.position(testedText(e)), newTextTest(e), l.computedTest(e)
	return func(out, rows []int32, b *batch.Batch) ([]int32, error) {
		text := b.Columns[position]
		ready, err := test.prepare(text, len(rows))
		if err != nil {
			return nil, err
		}
		if passed := test.answers.Bools; ready && (len(text.Nulls) == 0 || !passed[len(passed)-1]) {
			return kernel.DropNulls(kernel.SelectCodes(out, rows, text.Codes, passed), text), nil
		}
		return plain(out, rows, b)
	}
}
