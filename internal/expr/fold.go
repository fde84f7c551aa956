package expr

import (
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

// Fold computes what is constant and simplifies the rest, leaving alone whatever would raise an
// error. A comparison with a constant comes out as `x op constant`, and x loses any cast that the
// constant can take instead.
func Fold(e *Expr) *Expr { return Rewrite(e, simplify) }

// precompute gives the value of a call whose arguments are constants, or else e.
func precompute(e *Expr) *Expr {
	if e.Op != OpCall || e.volatile || slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.Op != OpConstant }) {
		return e
	}
	value, err := Evaluate(e)
	if err != nil {
		return e
	}
	return Constant(value)
}

// simplify works on one node, and gives e itself if there is nothing to do.
func simplify(e *Expr) *Expr {
	if e = precompute(e); e.Op != OpCall {
		return e
	}
	if simpler := simplifyCall(e); !simpler.is(e.Name) || !slices.Equal(simpler.Args, e.Args) {
		return simpler
	}
	return e
}

func simplifyCall(e *Expr) *Expr {
	if e.Strict() && slices.ContainsFunc(e.Args, (*Expr).isNull) {
		return Null(e.Type)
	}
	if _, ok := mirrored[e.Name]; ok {
		return simplifyComparison(e)
	}
	switch e.Name {
	case "and", "or":
		return simplifyConnective(e)
	case "not":
		return negate(e.Args[0])
	case "case":
		return simplifyCase(e)
	case "coalesce":
		return simplifyCoalesce(e)
	case "in":
		return simplifyIn(e)
	default:
		return e
	}
}

var (
	mirrored = map[string]string{"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
	opposite = map[string]string{
		"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<",
		"is_null": "is_not_null", "is_not_null": "is_null",
		"is_distinct_from": "is_not_distinct_from", "is_not_distinct_from": "is_distinct_from",
	}
)

func negate(e *Expr) *Expr {
	if name, ok := opposite[e.Name]; ok && e.Op == OpCall {
		return operation(name, vector.Boolean, e.Args...)
	}
	if e.is("not") {
		return e.Args[0]
	}
	return operation("not", vector.Boolean, e)
}

func simplifyConnective(e *Expr) *Expr {
	var terms []*Expr
	for _, term := range flatten(nil, e.Name, e.Args...) {
		if term.isBool(e.Name == "or") {
			return term
		}
		// Repeats are harmless, so a long chain is not searched in full, which would be quadratic.
		const reach = 32
		if term.volatile || !slices.ContainsFunc(terms[max(0, len(terms)-reach):], func(seen *Expr) bool { return Equal(seen, term) }) {
			terms = append(terms, term)
		}
	}
	return connect(e.Name, terms)
}

func simplifyCase(e *Expr) *Expr {
	var args []*Expr
	otherwise := e.Args[len(e.Args)-1]
	for i := 0; i+1 < len(e.Args); i += 2 {
		if e.Args[i].isBool(true) {
			otherwise = e.Args[i+1]
			break
		}
		if e.Args[i].Op != OpConstant {
			args = append(args, e.Args[i], e.Args[i+1])
		}
	}
	if len(args) == 0 {
		return otherwise
	}
	return e.WithArgs(append(args, otherwise))
}

func simplifyCoalesce(e *Expr) *Expr {
	args := slices.DeleteFunc(slices.Clone(e.Args), (*Expr).isNull)
	if i := slices.IndexFunc(args, (*Expr).isFixed); i >= 0 {
		args = args[:i+1]
	}
	if len(args) == 1 {
		return args[0]
	}
	return e.WithArgs(args)
}

func simplifyIn(e *Expr) *Expr {
	if len(e.Args) == 2 {
		return simplify(operation("=", vector.Boolean, e.Args...))
	}
	args := make([]*Expr, len(e.Args))
	for i, item := range e.Args[1:] {
		narrowed, order := uncast(e.Args[0], item)
		if narrowed == nil || order != 0 {
			return e
		}
		args[i+1] = narrowed
	}
	args[0] = e.Args[0].Args[0]
	return simplifyIn(e.WithArgs(args))
}

func simplifyComparison(e *Expr) *Expr {
	name, left, right := e.Name, e.Args[0], e.Args[1]
	if left.Op == OpConstant && right.Op != OpConstant {
		name, left, right = mirrored[name], right, left
	}
	for {
		narrowed, order := uncast(left, right)
		if narrowed == nil || (order != 0 && mirrored[name] == name) {
			break
		}
		// No value lies between the constant and its rounding, so x < 2.5 is x <= 2, or x < 3.
		if order != 0 {
			if name = name[:1]; (name == "<") == (order < 0) {
				name += "="
			}
		}
		left, right = left.Args[0], narrowed
	}
	return operation(name, vector.Boolean, left, right)
}

// uncast rounds a constant to the type from which e was cast, provided that the cast keeps values
// apart and in order. It gives nil if not, and otherwise also how the result compares with constant.
func uncast(e, constant *Expr) (narrowed *Expr, order int) {
	if !e.is("cast") || !constant.isFixed() || !keepsOrder(e.Args[0].Type, constant.Value) {
		return nil, 0
	}
	narrowed, err := Cast(constant, e.Args[0].Type, true)
	if err != nil || !narrowed.isFixed() {
		return nil, 0
	}
	back, err := Cast(narrowed, e.Type, true)
	if err != nil || !back.isFixed() {
		return nil, 0
	}
	return narrowed, vector.Compare(back.Value, constant.Value)
}

func keepsOrder(from batch.Type, constant vector.Value) bool {
	to := constant.Type
	switch {
	case kernel.IsTimestamp(to):
		return from == vector.Date || kernel.IsTimestamp(from)
	case to == vector.Double:
		const exactDigits = 1e15 // doubles tell all numbers of fewer digits apart
		return kernel.IsExact(from) && from.Scale <= 15 && math.Abs(constant.Float)*math.Pow10(int(from.Scale)) < exactDigits
	default:
		return kernel.IsExact(from) && kernel.IsExact(to) && to.Scale >= from.Scale && !kernel.CastCanFail(from, to)
	}
}
