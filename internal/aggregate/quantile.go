package aggregate

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

func newMedian(c call) Accumulator {
	if _, ok := toContinuous(c.args[0]); ok {
		return newContinuous(c)
	}
	return newDiscrete(c)
}

func newDiscrete(c call) Accumulator {
	return newQuantile(c, func(values *batch.Vector, rows []int32, q float64) vector.Value {
		// Without the margin 0.07 of 100 values, which comes to a little over 7, would be 8.
		const margin = 1 - 1e-15
		return vector.Get(values, int(rows[max(int(math.Ceil(float64(len(rows))*q*margin)), 1)-1]))
	})
}

func newContinuous(c call) Accumulator {
	return newQuantile(c, func(values *batch.Vector, rows []int32, q float64) vector.Value {
		whole, part := math.Modf(float64(float64(len(rows)-1) * q))
		from := vector.Get(values, int(rows[int(whole)]))
		if part == 0 {
			return from
		}
		return interpolate(from, vector.Get(values, int(rows[int(whole)+1])), part)
	})
}

func newQuantile(c call, pick func(values *batch.Vector, sorted []int32, q float64) vector.Value) Accumulator {
	quantile := newCollector(c, vector.Value{Float: 0.5}, func(c *collector, columns []*batch.Vector, rows []int32) vector.Value {
		if sortValues(columns[0], rows); c.constant.Float < 0 {
			slices.Reverse(rows)
		}
		return pick(columns[0], rows, math.Abs(c.constant.Float))
	})
	quantile.check = func(q vector.Value) error {
		given := "NULL"
		if !q.Null {
			if math.Abs(q.Float) <= 1 {
				return nil
			}
			given = strconv.FormatFloat(q.Float, 'g', -1, 64)
		}
		return fault.Usage(fault.Place{}, fmt.Sprintf("%s cannot find the quantile %s", c.name, given),
			"give a fraction from 0 to 1, such as 0.95")
	}
	return quantile
}

// interpolate gives the value that lies a part of the way from a to b.
func interpolate(a, b vector.Value, part float64) vector.Value {
	switch {
	case a.Type.Kind == batch.Double:
		if a.Float != b.Float {
			a.Float = a.Float*(1-part) + b.Float*part
		}
	case a.Type.Kind == batch.Interval:
		micros := between(intervalMicros(a.Wide), intervalMicros(b.Wide), part, true)
		days, rest := int128.DivMod(micros, int128.From(vector.MicrosPerDay))
		months := int64(0)
		if whole := int64(days.Lo); whole != int64(int32(whole)) {
			months = max(min(whole/30, math.MaxInt32), math.MinInt32)
		}
		a.Wide = vector.PackInterval(int32(months), int32(int64(days.Lo)-30*months), int64(rest.Lo))
	case a.Type.Layout() == batch.Wides:
		a.Wide = between(a.Wide, b.Wide, part, false)
	default:
		a.Int = int64(between(int128.From(a.Int), int128.From(b.Int), part, a.Type.Kind != batch.Decimal).Lo)
	}
	return a
}

func intervalMicros(w batch.Int128) batch.Int128 {
	length := vector.IntervalLength(w)
	return plus(int128.Mul64(length.Hi, vector.MicrosPerDay), int64(length.Lo))
}

// between interpolates integers. It rounds to the nearest, or else toward zero.
func between(a, b batch.Int128, part float64, nearest bool) batch.Int128 {
	distance := int128.Float(b) - int128.Float(a)
	if exact, ok := int128.Sub(b, a); ok {
		distance = int128.Float(exact)
	} else if part > 0.5 {
		// From the nearer end, so that the step fits in 128 bits.
		a, distance, part = b, -distance, 1-part
	}
	offset := float64(distance * part)
	step, _ := int128.FromFloat(math.Floor(offset))
	floor, _ := int128.Add(a, step)
	rest, negative := offset-math.Floor(offset), floor.Hi < 0
	if nearest {
		return plus(floor, oneIf(rest > 0.5 || (rest == 0.5 && !negative)))
	}
	return plus(floor, oneIf(rest > 0 && negative))
}
