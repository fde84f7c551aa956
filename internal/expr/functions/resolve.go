package functions

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
)

// Resolve picks the overload of a function that needs the cheapest implicit casts, or the first of
// several such.
func Resolve(name string, args []Arg) (*Overload, Call, error) {
	f := Find(name)
	if f == nil {
		remedy := "the functions are listed in docs/functions.md"
		if nearest, ok := fault.Nearest(name, Names()); ok {
			remedy = fault.Suggest(name, []string{nearest})
		}
		return nil, Call{}, usagef(remedy, "there is no function %q", name)
	}
	var best *Overload
	least := impossible
	for i := range f.Overloads {
		if cost := f.Overloads[i].cost(args); cost < least {
			best, least = &f.Overloads[i], cost
		}
	}
	if best == nil {
		return nil, Call{}, f.mismatch(args)
	}
	call := Call{Name: f.Name, Args: args, Params: make(types, len(args)), Result: best.Result}
	for i, arg := range args {
		call.Params[i] = concrete(best.param(i), arg.Type)
	}
	if best.bind != nil {
		if err := best.bind(&call); err != nil {
			return nil, Call{}, asUsage(err)
		}
	}
	return best, call, nil
}

func (o *Overload) param(i int) batch.Type { return o.Params[min(i, len(o.Params)-1)] }

func (o *Overload) takes(n int) bool {
	return n >= len(o.Params)-o.Optional && (o.Variadic || n <= len(o.Params))
}

func (o *Overload) cost(args []Arg) int {
	if !o.takes(len(args)) {
		return impossible
	}
	total := 0
	for i, arg := range args {
		total = min(total+castCost(arg, o.param(i)), impossible)
	}
	return total
}

// concrete gives the type that a parameter takes for an argument.
func concrete(param, arg batch.Type) batch.Type {
	switch param {
	case Any:
		return arg
	case AnyAsText:
		return varchar
	case AnyDecimal:
		return asDecimal(arg)
	default:
		return param
	}
}

func (f *Function) mismatch(args []Arg) error {
	given := make([]string, len(args))
	for i, arg := range args {
		given[i] = arg.Type.String()
	}
	remedy := "CAST the arguments to one of: " + strings.Join(f.Signatures(), ", ")
	if !slices.ContainsFunc(f.Overloads, func(o Overload) bool { return o.takes(len(args)) }) {
		remedy = "write " + f.Usage
	}
	return usagef(remedy, "%q does not take (%s)", f.Name, strings.Join(given, ", "))
}

// Signatures lists the argument types of each overload.
func (f *Function) Signatures() []string {
	var signatures []string
	for _, o := range f.Overloads {
		params := make([]string, len(o.Params))
		for i, param := range o.Params {
			if params[i] = patternName(param); i >= len(params)-o.Optional {
				params[i] = "[" + params[i] + "]"
			}
		}
		if o.Variadic {
			params = append(params, "...")
		}
		signatures = append(signatures, "("+strings.Join(params, ", ")+")")
	}
	return signatures
}

func patternName(t batch.Type) string {
	switch t {
	case Any, AnyAsText:
		return "ANY"
	case AnyDecimal:
		return "DECIMAL"
	default:
		return t.String()
	}
}

func usagef(remedy, format string, args ...any) error {
	return fault.Usage(fault.Place{}, fmt.Sprintf(format, args...), remedy)
}

// asUsage blames the query for an error that was found while planning it.
func asUsage(err error) error {
	if e, ok := errors.AsType[*fault.Error](err); ok {
		return fault.Usage(e.Place, e.Message, e.Remedy)
	}
	return err
}
