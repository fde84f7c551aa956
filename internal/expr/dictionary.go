package expr

import (
	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

// testedText gives the column if e is a predicate of one text column that may safely be run on
// values which no row holds. Otherwise it gives nil.
func testedText(e *Expr) *Expr {
	if e.Op != OpCall || e.Type != vector.Boolean || e.canFail || e.volatile || e.is("is_null") || e.is("is_not_null") {
		return nil
	}
	if columns := e.columnNodes(); len(columns) == 1 && columns[0].Type == vector.Varchar {
		return columns[0]
	}
	return nil
}

// textTest runs such a predicate once for each entry of a dictionary.
type textTest struct {
	program *Program
	input   batch.Batch

	dictionary *batch.Dictionary
	// served counts the rows seen with this dictionary, and answered tells whether answers is for it.
	served   int
	answered bool
	// answers has the result for each entry, and last that for NULL. No NULL in it is true.
	answers batch.Vector
	// anyNull tells whether the answer for some entry is NULL.
	anyNull bool
}

func newTextTest(e *Expr) *textTest {
	return &textTest{
		program: compile([]*Expr{e}, e.Columns(), false),
		input:   batch.Batch{Columns: make([]*batch.Vector, 1)},
		answers: batch.Vector{Type: vector.Boolean},
	}
}

func (t *textTest) eval(text *batch.Vector) (*batch.Vector, error) {
	t.input.Len, t.input.Columns[0] = len(text.Strings), text
	results, err := t.program.Eval(&t.input)
	if err != nil {
		return nil, err
	}
	return results[0], nil
}

// prepare tells whether answers serves text, of which so many rows are wanted. It waits until the
// dictionary has served twice as many rows as it has entries, which bounds the work wasted.
func (t *textTest) prepare(text *batch.Vector, rows int) (bool, error) {
	if text.Dictionary == nil {
		return false, nil
	}
	if text.Dictionary != t.dictionary {
		t.dictionary, t.served, t.answered = text.Dictionary, 0, false
	}
	values := t.dictionary.Values
	if t.served += rows; t.answered || t.served < 2*len(values) {
		return t.answered, nil
	}
	t.answers.Reset(0)
	for from := 0; from < len(values); from += batch.MaxRows {
		part := &batch.Vector{Type: vector.Varchar, Strings: values[from:min(from+batch.MaxRows, len(values))]}
		if err := t.answer(part); err != nil {
			return false, err
		}
	}
	t.anyNull = len(t.answers.Nulls) > 0
	if err := t.answer(vector.Repeat(vector.Value{Type: vector.Varchar, Null: true}, 1)); err != nil {
		return false, err
	}
	for i, null := range t.answers.Nulls {
		t.answers.Bools[i] = t.answers.Bools[i] && !null
	}
	t.answered = true
	return true, nil
}

func (t *textTest) answer(text *batch.Vector) error {
	result, err := t.eval(text)
	if err == nil {
		vector.Append(&t.answers, result, nil)
	}
	return err
}

// step computes the predicate for all rows of a column.
func (t *textTest) step(out, in *slot) step {
	own := out.vector
	return func(n int) error {
		text := in.vector
		ready, err := t.prepare(text, n)
		if err != nil {
			return err
		}
		if !ready {
			out.vector, err = t.eval(text)
			return err
		}
		out.vector = own
		own.Bools, own.Nulls = vector.Pick(own.Bools, t.answers.Bools, text.Codes[:n]), own.Nulls[:0]
		if t.anyNull {
			own.Nulls = vector.Pick(own.Nulls, t.answers.Nulls, text.Codes[:n])
		}
		if last := len(t.dictionary.Values); t.answers.IsNull(last) {
			kernel.AddNulls(own, text.Nulls)
		} else {
			kernel.SetWhere(own, text.Nulls, t.answers.Bools[last])
		}
		return nil
	}
}
