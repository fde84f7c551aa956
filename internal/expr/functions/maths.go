package functions

import (
	"math"
	"math/rand/v2"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/int128"
)

func mathFunctions() []Function {
	real := func(name, summary, argument string, f func(float64) float64) Function {
		return function(name+"(x)", summary, name+"("+argument+")", mapped(double, double, f))
	}
	test := func(name, summary string, f func(float64) bool) Function {
		return function(name+"(x)", summary, name+"(1 / 0)", mapped(double, boolean, f))
	}
	return []Function{
		function("abs(x)", "The size of a number.", "abs(-1.50)", append(forEach(exactTypes, func(t batch.Type) Overload {
			return exactMap(t, int128.Abs)
		}), mapped(double, double, math.Abs))...),
		function("sign(x)", "-1, 0 or 1.", "sign(-1.5)",
			mapped(double, integer, func(x float64) int64 { return int64(kernel.Bit(x > 0) - kernel.Bit(x < 0)) })),
		real("sqrt", "The square root.", "2", math.Sqrt),
		real("cbrt", "The cube root.", "8", math.Cbrt),
		function("pow(x, y)", "x to the power y. Also written x ^ y or x ** y.", "pow(2, 10)", binaryFloat(math.Pow)).also("power"),
		real("exp", "e to the power x.", "0", math.Exp),
		real("ln", "The natural logarithm.", "1", math.Log),
		function("log([base, ]x)", "The logarithm to a base, or to base 10.", "log(1000)", mapped(double, double, log10),
			binaryFloat(func(base, x float64) float64 { return log10(x) / log10(base) })),
		real("log2", "The logarithm to base 2.", "1024", math.Log2),
		real("log10", "The logarithm to base 10.", "0.01", log10),
		real("gamma", "The gamma function.", "5", math.Gamma),
		real("lgamma", "The logarithm of the size of gamma.", "1", func(x float64) float64 {
			y, _ := math.Lgamma(x)
			return y
		}),
		function("pi()", "The ratio of a circle's circumference to its diameter.", "pi()",
			byRow(nil, double, func(*kernel.Row) float64 { return math.Pi })),
		real("degrees", "Radians to degrees.", "pi()", func(x float64) float64 { return x * (180 / math.Pi) }),
		real("radians", "Degrees to radians.", "180", func(x float64) float64 { return x * (math.Pi / 180) }),
		real("sin", "The sine of radians.", "0", math.Sin),
		real("cos", "The cosine of radians.", "0", math.Cos),
		real("tan", "The tangent of radians.", "0", math.Tan),
		real("cot", "The cotangent of radians.", "0", func(x float64) float64 { return 1 / math.Tan(x) }),
		real("asin", "The inverse of sin.", "1", math.Asin),
		real("acos", "The inverse of cos.", "1", math.Acos),
		real("atan", "The inverse of tan.", "1", math.Atan),
		function("atan2(y, x)", "The angle of the point (x, y).", "atan2(0, -1)", binaryFloat(math.Atan2)),
		real("sinh", "The hyperbolic sine.", "0", math.Sinh),
		real("cosh", "The hyperbolic cosine.", "0", math.Cosh),
		real("tanh", "The hyperbolic tangent.", "0", math.Tanh),
		real("asinh", "The inverse of sinh.", "0", math.Asinh),
		real("acosh", "The inverse of cosh.", "1", math.Acosh),
		real("atanh", "The inverse of tanh.", "0", math.Atanh),
		test("isnan", "Whether x is NaN.", math.IsNaN),
		test("isinf", "Whether x is infinite.", func(x float64) bool { return math.IsInf(x, 0) }),
		test("isfinite", "Whether x is neither.", func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }),
		function("random()", "A new number from 0 up to 1 for each row.", "random() < 1",
			byRow(nil, double, func(*kernel.Row) float64 { return rand.Float64() }).volatile()),
	}
}

var exactTypes = types{integer, bigint, AnyDecimal}

func binaryFloat(f func(x, y float64) float64) Overload {
	return byRow(types{double, double}, double, func(r *kernel.Row) float64 { return f(r.Float(0), r.Float(1)) })
}

// log10 is exact for powers of ten, which math.Log10 is not.
func log10(x float64) float64 {
	y := math.Log10(x)
	if whole := math.Round(y); math.Abs(whole) <= 308 && math.Pow10(int(whole)) == x {
		return whole
	}
	return y
}
