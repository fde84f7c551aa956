package expr

import (
	"streamd/engine/batch"
	"streamd/internal/expr/functions"
	"streamd/internal/expr/kernel"
	"streamd/internal/model"
	"streamd/internal/vector"
)

// Predict is the call named "predict". Its first argument is the model's name, which tells calls
// of different models apart, and the others come from ModelInput.
func Predict(name string, forest *model.Forest, inputs []*Expr) *Expr {
	overload := &functions.Overload{Result: vector.Double, TakesNull: true, Kernel: func(functions.Call) kernel.Func {
		scorer := forest.NewScorer()
		return func(out *batch.Vector, args []*batch.Vector) error {
			scorer.Score(out.Floats, args[1:])
			return nil
		}
	}}
	return newCall("predict", overload, vector.Double, append([]*Expr{Text(name)}, inputs...))
}

// ModelInput converts e to what a model takes for a kind of feature, if its type suits that kind.
// Training and scoring both come through here, so they see a value alike.
func ModelInput(kind model.Kind, e *Expr) (input *Expr, suits bool) {
	switch e.Type.Kind {
	case batch.Null:
		suits = true
	case batch.Varchar:
		suits = kind == model.Text
	case batch.Boolean:
		suits = kind == model.Boolean || !kind.Named()
	case batch.Integer, batch.BigInt:
		suits = kind == model.Integer || !kind.Named()
	case batch.Double, batch.Decimal:
		suits = !kind.Named()
	}
	if !suits {
		return nil, false
	}
	to := vector.Double
	if kind.Named() {
		to = vector.Varchar
	}
	input, err := Cast(e, to, false)
	return input, err == nil
}
