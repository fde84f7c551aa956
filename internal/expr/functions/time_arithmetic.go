package functions

import (
	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

var timestamps = types{timestamp, timestampTZ}

// ranged defines an overload by a function that reports a result out of range by false.
func ranged[R kernel.Element](params types, result batch.Type, f func(*kernel.Row) (R, bool)) Overload {
	return built(params, result, func(c Call) kernel.Func {
		return kernel.Rows(func(r *kernel.Row) R {
			value, ok := f(r)
			if !ok {
				outOfRange(r, c.Name)
			}
			return value
		})
	}).failing()
}

func outOfRange(r *kernel.Row, name string) {
	shown := r.Show(0)
	for i := 1; r.Has(i); i++ {
		shown += ", " + r.Show(i)
	}
	r.Failf("filter such rows out, or guard the expression with CASE", "%q of (%s) is out of range for %s", name, shown, r.Out.Type)
}

// swapped gives an overload of two parameters that takes them in the other order.
func swapped(o Overload) Overload {
	return built(types{o.Params[1], o.Params[0]}, o.Result, func(c Call) kernel.Func {
		c.Args = []Arg{c.Args[1], c.Args[0]}
		f, pair := o.Kernel(c), make([]*batch.Vector, 2)
		return func(out *batch.Vector, args []*batch.Vector) error {
			pair[0], pair[1] = args[1], args[0]
			return f(out, pair)
		}
	}).failing()
}

func dayArithmetic(op byte, second, result batch.Type) Overload {
	return built(types{date, second}, result, func(c Call) kernel.Func {
		return kernel.Arithmetic(op, result, c.fixed(0), c.fixed(1))
	}).failing()
}

func timeAddition() []Overload {
	overloads := append(forEach(timestamps, shift(1)), dayArithmetic('+', bigint, date))
	for _, o := range overloads {
		overloads = append(overloads, swapped(o))
	}
	return append(overloads, intervalSum(1))
}

func timeSubtraction() []Overload {
	difference := func(t batch.Type) Overload {
		return ranged(types{t, t}, interval, func(r *kernel.Row) (batch.Int128, bool) {
			return calendar.Between(r.Int(0), r.Int(1))
		})
	}
	overloads := append(forEach(timestamps, shift(-1)), dayArithmetic('-', bigint, date),
		dayArithmetic('-', date, bigint).failingIf(nil), intervalSum(-1))
	return append(overloads, forEach(timestamps, difference)...)
}

// shift moves a timestamp by an interval, forward for sign 1 and back for -1.
func shift(sign int64) func(batch.Type) Overload {
	return func(t batch.Type) Overload {
		o := ranged(types{t, interval}, t, func(r *kernel.Row) (int64, bool) {
			step, stepFits := calendar.Combine(batch.Int128{}, sign, r.Wide(1))
			add := calendar.Add
			if t == timestampTZ {
				add = addToInstant
			}
			moved, ok := add(r.Int(0), step)
			return moved, ok && stepFits
		})
		return built(o.Params, t, func(c Call) kernel.Func {
			if length, ok := fixedLength(c.fixed(1)); ok {
				return kernel.Shift(t, sign*length, o.Kernel(c))
			}
			return o.Kernel(c)
		}).failing()
	}
}

// addToInstant adds the time of day first if any field is negative, as DuckDB does for TIMESTAMPTZ.
func addToInstant(t int64, step batch.Int128) (int64, bool) {
	months, days, micros := vector.UnpackInterval(step)
	if months >= 0 && days >= 0 && micros >= 0 {
		return calendar.Add(t, step)
	}
	t, fits := calendar.Add(t, vector.PackInterval(0, 0, micros))
	t, ok := calendar.Add(t, vector.PackInterval(months, days, 0))
	return t, ok && fits
}

// fixedLength gives the microseconds of a constant interval that has no months.
func fixedLength(value *vector.Value) (int64, bool) {
	if value == nil {
		return 0, false
	}
	months, days, micros := vector.UnpackInterval(value.Wide)
	length, ok := calendar.Join(int64(days), micros)
	return length, ok && months == 0
}

func intervalSum(sign int64) Overload {
	return ranged(types{interval, interval}, interval, func(r *kernel.Row) (batch.Int128, bool) {
		return calendar.Combine(r.Wide(0), sign, r.Wide(1))
	})
}

func intervalNegation() Overload {
	return ranged(types{interval}, interval, func(r *kernel.Row) (batch.Int128, bool) {
		return calendar.Combine(batch.Int128{}, -1, r.Wide(0))
	})
}

func intervalMultiplication() []Overload {
	whole := ranged(types{interval, bigint}, interval, func(r *kernel.Row) (batch.Int128, bool) {
		return calendar.Combine(batch.Int128{}, r.Int(1), r.Wide(0))
	})
	fraction := ranged(types{interval, double}, interval, func(r *kernel.Row) (batch.Int128, bool) {
		return calendar.Scale(r.Wide(0), func(x float64) float64 { return x * r.Float(1) })
	})
	return []Overload{whole, swapped(whole), fraction, swapped(fraction)}
}

func intervalDivision() Overload {
	return ranged(types{interval, double}, interval, func(r *kernel.Row) (batch.Int128, bool) {
		if r.Float(1) == 0 {
			r.Failed(kernel.DivisionByZero(r.Show(0)))
		}
		return calendar.Scale(r.Wide(0), func(x float64) float64 { return x / r.Float(1) })
	})
}
