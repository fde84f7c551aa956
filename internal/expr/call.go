package expr

import (
	"fmt"

	"streamd/engine/batch"
	"streamd/internal/expr/functions"
	"streamd/internal/expr/kernel"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

// Call applies a function or operator, known by its name or an alias, casting the arguments as it
// needs. Like every error here, its errors are *fault.Error values without a place.
func Call(name string, args ...*Expr) (*Expr, error) {
	settled := make([]*Expr, len(args))
	for i, arg := range args {
		settled[i] = settle(arg)
	}
	overload, call, err := functions.Resolve(name, describe(settled))
	if err != nil {
		return nil, err
	}
	for i, arg := range settled {
		if settled[i], err = convert(arg, call.Params[i]); err != nil {
			return nil, err
		}
	}
	return newCall(call.Name, overload, call.Result, settled), nil
}

// settle computes a call on constants, such as -1, since the type of a result may depend on it.
// Computed text is left alone, lest it pass for a literal.
func settle(e *Expr) *Expr {
	if e.Op == OpCall && e.Type != vector.Varchar {
		return precompute(e)
	}
	return e
}

// Functions lists the names that Call knows, operator symbols aside.
func Functions() []string { return functions.Names() }

func newCall(name string, overload *functions.Overload, t batch.Type, args []*Expr) *Expr {
	e := &Expr{Op: OpCall, Type: t, Name: name, Args: args, overload: overload}
	e.volatile, e.canFail = overload.Volatile, overload.CanFail(e.call())
	for _, arg := range args {
		e.volatile, e.canFail = e.volatile || arg.volatile, e.canFail || arg.canFail
	}
	return e
}

// WithArgs gives the same call with other arguments of the same types.
func (e *Expr) WithArgs(args []*Expr) *Expr {
	if e.Op != OpCall {
		return e
	}
	return newCall(e.Name, e.overload, e.Type, args)
}

func (e *Expr) call() functions.Call {
	return functions.Call{Name: e.Name, Args: describe(e.Args), Result: e.Type}
}

func describe(exprs []*Expr) []functions.Arg {
	args := make([]functions.Arg, len(exprs))
	for i, e := range exprs {
		if args[i].Type = e.Type; e.Op == OpConstant {
			args[i].Value = &e.Value
		}
	}
	return args
}

// operation applies an operator whose one overload the arguments already fit.
func operation(name string, t batch.Type, args ...*Expr) *Expr {
	return newCall(name, &functions.Find(name).Overloads[0], t, args)
}

// Cast converts e to type t. With try set, a value that does not convert gives NULL.
func Cast(e *Expr, t batch.Type, try bool) (*Expr, error) {
	switch {
	case e.Type == t:
		return e, nil
	case e.isNull() || (e.Type == vector.Null && !e.canFail):
		return Null(t), nil
	case !kernel.Castable(e.Type, t) && try:
		return Null(t), nil
	case !kernel.Castable(e.Type, t):
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("cannot cast %s to %s", e.Type, t), castRemedy(e.Type, t))
	case try && kernel.CastCanFail(e.Type, t):
		return precompute(newCall("try_cast", &functions.TryCast, t, []*Expr{e})), nil
	default:
		return precompute(newCall("cast", &functions.Cast, t, []*Expr{e})), nil
	}
}

func castRemedy(from, to batch.Type) string {
	switch {
	case kernel.IsTimestamp(to) || to == vector.Date:
		return "build it with to_timestamp, epoch_ms, make_date or strptime"
	case to == vector.Interval:
		return "build it with to_seconds, to_days or the like"
	case kernel.IsTimestamp(from) || from == vector.Date || from == vector.Interval:
		return "epoch gives its seconds, and date_part any other part"
	default:
		return "cast it to VARCHAR first"
	}
}

// Coerce converts e to type t if that needs no CAST.
func Coerce(e *Expr, t batch.Type) (*Expr, error) {
	if !functions.Implicit(describe([]*Expr{e})[0], t) {
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("expected %s, but this is %s", t, e.Type),
			fmt.Sprintf("write CAST(... AS %s) to convert it", t))
	}
	return convert(e, t)
}

// convert makes an implicit cast. A literal that does not convert is a fault of the query.
func convert(e *Expr, t batch.Type) (*Expr, error) {
	cast, err := Cast(e, t, false)
	if err == nil && cast.Op != OpConstant && e.Op == OpConstant && e.Type == vector.Varchar {
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("the text %s is not a valid %s", kernel.Quote(e.Value.String), t),
			"correct the text, or CAST the other side to VARCHAR")
	}
	return cast, err
}

// Common gives the type on which CASE, UNION and = settle for these expressions.
func Common(exprs ...*Expr) (batch.Type, error) { return functions.Common(describe(exprs)) }

// Region gives the name of the first region that holds a point, or NULL.
func Region(regions []spec.Region, lon, lat *Expr) (*Expr, error) {
	overload, err := functions.Region(regions)
	if err != nil {
		return nil, err
	}
	args := []*Expr{lon, lat}
	for i, arg := range args {
		if args[i], err = Coerce(arg, vector.Double); err != nil {
			return nil, err
		}
	}
	return newCall("region", overload, vector.Varchar, args), nil
}

// And joins BOOLEAN terms. It gives TRUE for none.
func And(terms ...*Expr) *Expr { return connect("and", terms) }

// Or joins BOOLEAN terms. It gives FALSE for none.
func Or(terms ...*Expr) *Expr { return connect("or", terms) }

func connect(name string, terms []*Expr) *Expr {
	switch terms = flatten(nil, name, terms...); len(terms) {
	case 0:
		return Bool(name == "and")
	case 1:
		return terms[0]
	default:
		return operation(name, vector.Boolean, terms...)
	}
}

// Conjuncts undoes And. It gives none for TRUE or nil.
func Conjuncts(e *Expr) []*Expr { return flatten(nil, "and", e) }

// Disjuncts undoes Or. It gives none for FALSE or nil.
func Disjuncts(e *Expr) []*Expr { return flatten(nil, "or", e) }

func flatten(flat []*Expr, name string, terms ...*Expr) []*Expr {
	for _, term := range terms {
		switch {
		case term == nil || term.isBool(name == "and"):
		case term.is(name):
			flat = flatten(flat, name, term.Args...)
		default:
			flat = append(flat, term)
		}
	}
	return flat
}
