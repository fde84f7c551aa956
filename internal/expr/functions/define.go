package functions

import (
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

// The patterns that a parameter may have in place of a type.
var (
	// Any takes every type as it is.
	Any = batch.Type{Kind: 255}
	// AnyAsText takes every type, cast to VARCHAR.
	AnyAsText = batch.Type{Kind: 254}
	// AnyDecimal takes a decimal as it is, and an integer as a decimal.
	AnyDecimal = batch.Type{Kind: batch.Decimal}
)

var (
	boolean, integer, bigint     = vector.Boolean, vector.Integer, vector.BigInt
	double, varchar, blob        = vector.Double, vector.Varchar, vector.Blob
	date, timestamp, timestampTZ = vector.Date, vector.Timestamp, vector.TimestampTZ
	interval                     = vector.Interval
	// hugeint is the type of a sum of integers, and behaves as an integer where decimals differ.
	hugeint = vector.Decimal(maxDigits, 0)
)

type types = []batch.Type

// function defines a function whose usage starts with its name.
func function(usage, summary, example string, overloads ...Overload) Function {
	name, _, _ := strings.Cut(usage, "(")
	return operator(name, usage, summary, example, overloads...)
}

func operator(name, usage, summary, example string, overloads ...Overload) Function {
	return Function{Name: name, Usage: usage, Summary: summary, Example: example, Overloads: overloads}
}

func (f Function) also(aliases ...string) Function {
	f.Aliases = aliases
	return f
}

// built defines an overload whose kernel depends on the call, or keeps state.
func built(params types, result batch.Type, build func(Call) kernel.Func) Overload {
	return Overload{Params: params, Result: result, Kernel: build}
}

// stateless defines an overload by a kernel that workers can share.
func stateless(params types, result batch.Type, f kernel.Func) Overload {
	return built(params, result, func(Call) kernel.Func { return f })
}

// mapped defines an overload by a function of one value.
func mapped[A, R kernel.Element](param, result batch.Type, f func(A) R) Overload {
	return stateless(types{param}, result, kernel.Map(f))
}

// byRow defines an overload by a function of one row.
func byRow[R kernel.Element](params types, result batch.Type, f func(*kernel.Row) R) Overload {
	return built(params, result, func(Call) kernel.Func { return kernel.Rows(f) })
}

// forEach defines an overload for each of several types.
func forEach(list types, define func(batch.Type) Overload) []Overload {
	overloads := make([]Overload, len(list))
	for i, t := range list {
		overloads[i] = define(t)
	}
	return overloads
}

func (o Overload) optional(n int) Overload {
	o.Optional = n
	return o
}

func (o Overload) variadic() Overload {
	o.Variadic = true
	return o
}

func (o Overload) takingNull() Overload {
	o.TakesNull = true
	return o
}

func (o Overload) volatile() Overload {
	o.Volatile = true
	return o
}

// specialised adds a faster kernel for some calls. build gives nil for the others.
func (o Overload) specialised(build func(Call) kernel.Func) Overload {
	plain := o.Kernel
	o.Kernel = func(c Call) kernel.Func {
		if f := build(c); f != nil {
			return f
		}
		return plain(c)
	}
	return o
}

func (o Overload) binding(bind func(*Call) error) Overload {
	o.bind = bind
	return o
}

func (o Overload) failingIf(fails func(Call) bool) Overload {
	o.fails = fails
	return o
}

func (o Overload) failing() Overload { return o.failingIf(func(Call) bool { return true }) }

// compiling defines an overload by a function of a row and of something compiled from text
// arguments: the one at position first and, unless it is negative, an optional one at second.
// Constant text is checked when the query is planned. Other text is compiled whenever it changes.
// The overload can fail only if that text is not constant.
func compiling[C any, R kernel.Element](params types, result batch.Type, first, second int,
	compile func(first, second string) (C, error), f func(*kernel.Row, C) R,
) Overload {
	check := func(c Call) (compiled C, known bool, err error) {
		a, b := c.fixed(first), &vector.Value{}
		if second >= 0 && second < len(c.Args) {
			b = c.fixed(second)
		}
		if a == nil || b == nil {
			return compiled, false, nil
		}
		compiled, err = compile(a.String, b.String)
		return compiled, true, err
	}
	return built(params, result, func(c Call) kernel.Func {
		if compiled, known, err := check(c); known && err == nil {
			return kernel.Rows(func(r *kernel.Row) R { return f(r, compiled) })
		}
		return kernel.Rows(recompiling(first, second, compile, f))
	}).binding(func(c *Call) error {
		_, _, err := check(*c)
		return err
	}).failingIf(func(c Call) bool {
		_, known, err := check(c)
		return !known || err != nil
	})
}

func recompiling[C any, R kernel.Element](first, second int,
	compile func(first, second string) (C, error), f func(*kernel.Row, C) R,
) func(*kernel.Row) R {
	var compiled C
	var lastA, lastB string
	valid := false
	return func(r *kernel.Row) (none R) {
		a, b := r.Text(first), ""
		if second >= 0 {
			b = r.TextOr(second, "")
		}
		if !valid || a != lastA || b != lastB {
			var err error
			lastA, lastB = strings.Clone(a), strings.Clone(b)
			compiled, err = compile(lastA, lastB)
			if valid = !r.Failed(err); !valid {
				return none
			}
		}
		return f(r, compiled)
	}
}

// alone adapts a compiler of one text for compiling.
func alone[C any](compile func(string) (C, error)) func(string, string) (C, error) {
	return func(text, _ string) (C, error) { return compile(text) }
}
