package expr

import (
	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

// Program computes a list of expressions for one worker.
type Program struct {
	inputs  []columnInput
	steps   []step
	outputs []*slot
	results []*batch.Vector
	// err is what was found wrong while compiling.
	err error
}

// slot is where the steps that need a value find it.
type slot struct {
	id     int
	vector *batch.Vector
}

type columnInput struct {
	slot     *slot
	position int
}

// step does its part for a batch of n rows.
type step func(n int) error

// Eval computes the expressions for every row of b. The results may be vectors of b. They must not
// be changed, and are valid until the next Eval, and no longer than b.
func (p *Program) Eval(b *batch.Batch) ([]*batch.Vector, error) {
	if p.err != nil {
		return nil, p.err
	}
	for _, input := range p.inputs {
		input.slot.vector = b.Columns[input.position]
	}
	for _, run := range p.steps {
		if err := run(b.Len); err != nil {
			return nil, err
		}
	}
	for i, output := range p.outputs {
		p.results[i] = output.vector
	}
	return p.results, nil
}

// Evaluate computes an expression that reads no columns.
func Evaluate(e *Expr) (vector.Value, error) {
	if e.Op == OpConstant {
		return e.Value, nil
	}
	results, err := compile([]*Expr{e}, nil, false).Eval(&batch.Batch{Len: 1})
	if err != nil {
		return vector.Value{}, err
	}
	return vector.Get(results[0], 0), nil
}

// constantStep repeats a value, filling its memory only when a batch is longer than any before.
func constantStep(out *slot, value vector.Value) step {
	filled := vector.Repeat(value, 0)
	out.vector = filled
	return func(n int) error {
		if n > filled.Len() {
			filled = vector.Repeat(value, max(n, min(2*filled.Len(), batch.MaxRows)))
			out.vector = &batch.Vector{}
		}
		if *out.vector = *filled; n < filled.Len() {
			truncate(out.vector, n)
		}
		return nil
	}
}

func truncate(v *batch.Vector, n int) {
	nulls := v.Nulls
	v.Reset(n)
	v.Nulls = nulls[:min(n, len(nulls))]
}

// retypeStep does a cast that changes no stored value.
func retypeStep(out, in *slot) step {
	t := out.vector.Type
	return func(int) error {
		*out.vector = *in.vector
		out.vector.Type = t
		return nil
	}
}

// callStep runs a kernel. Rows that guard skips are marked NULL beforehand, so they raise no error.
func callStep(out *slot, f kernel.Func, args []*slot, strict bool, guard *scope) step {
	vectors := make([]*batch.Vector, len(args))
	return func(n int) error {
		result := out.vector
		result.Reset(n)
		for i, arg := range args {
			if vectors[i] = arg.vector; strict {
				kernel.AddNulls(result, arg.vector.Nulls)
			}
		}
		kernel.AddNulls(result, guard.skip)
		return f(result, vectors)
	}
}
