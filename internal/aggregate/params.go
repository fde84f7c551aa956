package aggregate

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// hugeInt stands in for DuckDB's HUGEINT.
var hugeInt = vector.Decimal(38, 0)

// params is the arguments that a function takes.
type params struct {
	usage, takes string
	// casts has a rule for each argument. The last optional ones may be left out.
	casts    []cast
	optional int
	// repeats is set if the last rule also takes any further arguments.
	repeats bool
	// result gives the result's type from that of the first argument, once cast.
	result func(batch.Type) batch.Type
	// constant is set if the second argument must be a constant, and checksConstant if the
	// accumulator wants to see it even when it is NULL.
	constant, checksConstant bool
}

// cast gives the type to which an argument is cast, or false if it is refused.
type cast func(batch.Type) (batch.Type, bool)

func (p params) accept(given []batch.Type) (args []batch.Type, result batch.Type, ok bool) {
	if len(given) > len(p.casts) && !p.repeats || len(given) < len(p.casts)-p.optional {
		return nil, result, false
	}
	args = make([]batch.Type, len(given))
	for i, t := range given {
		if args[i], ok = p.casts[min(i, len(p.casts)-1)](t); !ok {
			return nil, result, false
		}
	}
	if len(args) > 0 {
		result = args[0]
	}
	return args, p.result(result), true
}

const (
	takesAny      = "any type"
	takesFraction = ", and a constant `q` from 0 to 1 (negative counts from the top)"
	takesMeasure  = "a number, date, timestamp or interval"
)

var (
	countParams   = params{usage: "* or x", takes: takesAny, casts: []cast{asIs}, optional: 1, result: always(vector.BigInt)}
	sketchParams  = params{usage: "x", takes: takesAny, casts: []cast{asIs}, result: always(vector.BigInt)}
	countIfParams = params{usage: "x", takes: "a boolean", casts: []cast{toBoolean}, result: always(hugeInt)}
	sumParams     = params{usage: "x", takes: "a number or boolean", casts: []cast{toSummable}, result: sumType}
	avgParams     = params{usage: "x", takes: takesMeasure, casts: []cast{toMeasure}, result: averageType}
	anyValue      = params{usage: "x", takes: takesAny, casts: []cast{asIs}, result: same}
	valueAndKey   = params{usage: "x, key", takes: "any types", casts: []cast{asIs, asIs}, result: same}
	oneBoolean    = params{usage: "x", takes: "a boolean", casts: []cast{toBoolean}, result: same}
	oneInteger    = params{usage: "x", takes: "an integer", casts: []cast{toInteger}, result: same}
	oneDouble     = params{usage: "x", takes: "a number", casts: []cast{toDouble}, result: same}
	twoDoubles    = params{usage: "y, x", takes: "two numbers", casts: []cast{toDouble, toDouble}, result: same}
	medianParams  = params{usage: "x", takes: takesAny, casts: []cast{toMedian}, result: same}

	rowParams       = params{usage: "x, ...", takes: "any types", casts: []cast{asIs}, repeats: true, result: always(vector.BigInt)}
	pairCountParams = params{usage: "y, x", takes: "two numbers", casts: []cast{toDouble, toDouble}, result: always(vector.BigInt)}

	continuousParams = params{usage: "x, q", takes: takesMeasure + takesFraction,
		casts: []cast{toContinuous, toDouble}, result: same, constant: true, checksConstant: true}
	discreteParams = params{usage: "x, q", takes: takesAny + takesFraction,
		casts: []cast{asIs, toDouble}, result: same, constant: true, checksConstant: true}
	joinParams = params{usage: "x[, separator]", takes: takesAny + ", and constant text",
		casts: []cast{toText, onlyText}, optional: 1, result: same, constant: true}
)

func same(t batch.Type) batch.Type { return t }

func always(t batch.Type) func(batch.Type) batch.Type {
	return func(batch.Type) batch.Type { return t }
}

func sumType(t batch.Type) batch.Type {
	if t.Kind == batch.Double {
		return t
	}
	return vector.Decimal(38, int(t.Scale))
}

func averageType(t batch.Type) batch.Type {
	if isNumber(t) {
		return vector.Double
	}
	return t
}

func isInteger(t batch.Type) bool { return t.Kind == batch.Integer || t.Kind == batch.BigInt }

func isNumber(t batch.Type) bool {
	return isInteger(t) || t.Kind == batch.Double || t.Kind == batch.Decimal
}

func asIs(t batch.Type) (batch.Type, bool) { return t, true }

func toText(batch.Type) (batch.Type, bool) { return vector.Varchar, true }

func onlyText(t batch.Type) (batch.Type, bool) {
	return vector.Varchar, t == vector.Varchar || t == vector.Null
}

func toBoolean(t batch.Type) (batch.Type, bool) {
	return vector.Boolean, t == vector.Boolean || t == vector.Null
}

func toDouble(t batch.Type) (batch.Type, bool) { return vector.Double, isNumber(t) || t == vector.Null }

func toInteger(t batch.Type) (batch.Type, bool) {
	if t == vector.Null {
		return vector.BigInt, true
	}
	return t, isInteger(t)
}

func toSummable(t batch.Type) (batch.Type, bool) {
	if isNumber(t) || t == vector.Boolean {
		return t, true
	}
	return toInteger(t)
}

func toMeasure(t batch.Type) (batch.Type, bool) {
	switch t.Kind {
	case batch.Null:
		return vector.BigInt, true
	case batch.Date:
		return vector.Timestamp, true
	case batch.Timestamp, batch.TimestampTZ, batch.Interval:
		return t, true
	}
	return t, isNumber(t)
}

func toContinuous(t batch.Type) (batch.Type, bool) {
	t, ok := toMeasure(t)
	if isInteger(t) {
		return vector.Double, true
	}
	return t, ok
}

func toMedian(t batch.Type) (batch.Type, bool) {
	t, _ = toContinuous(t)
	return t, true
}
