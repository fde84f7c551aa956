package dialect

import (
	"math"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

const (
	maxDigits = 38
	// safeScale is the scale that Flink keeps when a decimal result would pass 38 digits.
	safeScale = 6
)

// doubleForms are the functions of doubles that Flink has as well.
var doubleForms = map[string]string{
	"+": "({0} + {1})", "-": "({0} - {1})", "*": "({0} * {1})", "/": "({0} / {1})", "negate": "(-{0})", "pow": "POWER({0}, {1})",
	"abs": "ABS({0})", "ceil": "CEIL({0})", "floor": "FLOOR({0})", "exp": "EXP({0})", "degrees": "DEGREES({0})", "radians": "RADIANS({0})",
	"sin": "SIN({0})", "cos": "COS({0})", "tan": "TAN({0})", "atan": "ATAN({0})", "atan2": "ATAN2({0}, {1})",
	"sinh": "SINH({0})", "cosh": "COSH({0})", "tanh": "TANH({0})",
}

func (c call) number() string {
	switch {
	case len(c.Args) == 0:
		return ""
	case c.Name == "sign":
		return c.typed("CASE WHEN {0} > 0 THEN 1 WHEN {0} < 0 THEN -1 WHEN {0} IS NOT NULL THEN 0 END")
	case c.Name == "isnan":
		return isNaN(c.sql[0])
	case c.Type.Kind == batch.Double && c.Args[0].Type.Kind == batch.Double:
		return c.inexact()
	case isExact(c.Type) && isExact(c.Args[0].Type):
		return c.exact()
	}
	return ""
}

func (c call) inexact() string {
	if form, ok := doubleForms[c.Name]; ok {
		return c.fill(form)
	}
	switch c.Name {
	case "sqrt":
		return c.within("{0} < 0", "SQRT({0})")
	case "ln", "log2", "log10":
		return c.within("{0} <= 0", strings.ToUpper(c.Name)+"({0})")
	case "round":
		// Flink's ROUND works on the decimal digits, and so takes 1.005 up.
		digits, fixed := c.constant(1)
		if len(c.Args) > 1 && !fixed || digits.Int < 0 || digits.Int > 22 {
			return ""
		}
		factor := double(math.Pow10(int(digits.Int)))
		scaled := "(" + c.sql[0] + " * " + factor + ")"
		return choice("ABS("+scaled+") < 1E300", "ROUND("+scaled+", 0) / "+factor, c.sql[0])
	}
	return ""
}

// within raises an error for an argument that is outside the function's domain.
func (c call) within(outside, form string) string {
	return choice(c.fill(outside), Fail(Quote("cannot take "+c.Name+" of ")+" || "+c.fill("CAST({0} AS STRING)"), c.Type), c.fill(form))
}

func (c call) exact() string {
	switch c.Name {
	case "+", "-", "*":
		return c.arithmetic()
	case "negate", "abs":
		form := map[string]string{"negate": "(-{0})", "abs": "ABS({0})"}[c.Name]
		if isInteger(c.Type) {
			return narrow(fill(form, widened(c.sql[0], c.Type)), c.Type, false)
		}
		return c.typed(form)
	case "%":
		return c.dividing(c.typed("MOD({0}, {1})"))
	case "//":
		if isInteger(c.Type) {
			return c.dividing(c.typed("{0} / {1}"))
		}
	case "ceil", "floor":
		return c.typed(strings.ToUpper(c.Name) + "({0})")
	case "round":
		if digits, fixed := c.constant(1); len(c.Args) == 1 || fixed && digits.Int >= 0 {
			return c.typed("{0}")
		}
	}
	return ""
}

func (c call) dividing(quotient string) string {
	if divisor, fixed := c.constant(1); fixed && divisor != (vector.Value{Type: divisor.Type}) {
		return quotient
	}
	return choice(c.fill("{1} = 0"), Fail(c.fill("'cannot divide ' || CAST({0} AS STRING) || ' by zero'"), c.Type), quotient)
}

// arithmetic checks for overflow, where Flink wraps an integer around and makes a decimal NULL.
func (c call) arithmetic() string {
	if isInteger(c.Type) {
		return narrow("("+widened(c.sql[0], c.Type)+" "+c.Name+" "+widened(c.sql[1], c.Type)+")", c.Type, false)
	}
	a, b := c.Args[0].Type, c.Args[1].Type
	digits := int(max(a.Precision, b.Precision)) + 1
	if c.Name == "*" {
		digits = int(a.Precision + b.Precision)
	}
	result := c.typed("{0} " + c.Name + " {1}")
	switch {
	case digits >= maxDigits && c.Type.Scale > safeScale:
		return ""
	case digits <= int(c.Type.Precision):
		return result
	}
	overflow := c.fill("CAST({0} AS STRING) || ' "+c.Name+" ' || CAST({1} AS STRING) || ") + Quote(" is out of range for "+c.Type.String())
	return choice(result+" IS NULL", Fail(overflow, c.Type), result)
}

// widened gives an integer a type in which a sum or product of two cannot overflow.
func widened(sql string, t batch.Type) string {
	if t.Kind == batch.Integer {
		return As(sql, vector.BigInt)
	}
	return As(sql, vector.Decimal(19, 0))
}

// narrow casts a whole number to an integer type that may not hold it.
func narrow(sql string, to batch.Type, try bool) string {
	least, most := int64(math.MinInt64), int64(math.MaxInt64)
	if to.Kind == batch.Integer {
		least, most = math.MinInt32, math.MaxInt32
	}
	fits := sql + " BETWEEN " + strconv.FormatInt(least, 10) + " AND " + strconv.FormatInt(most, 10)
	return choice(fits, As(sql, to), misfit(sql, to, try))
}

// misfit is the result of a cast whose value does not convert, or is NULL.
func misfit(sql string, to batch.Type, try bool) string {
	if try {
		return Null(to)
	}
	return Fail("'cannot convert ' || CAST("+sql+" AS STRING) || "+Quote(" to "+to.String()), to)
}
