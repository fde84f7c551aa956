package binder

import (
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// series plans generate_series, which includes its end, and range, which does not. It also gives
// the column of the values.
func (b *block) series(c *syntax.TableCall) (plan.Node, plan.Column) {
	args, inclusive := b.seriesArguments(c), c.Name == "generate_series"
	value := b.IDs.Column(c.Name, args[0].Type)
	if !usesColumns(args) {
		if fixed := b.fixedSeries(c, args, inclusive, value); fixed != nil {
			return fixed, value
		}
	}
	s := b.stage(singleRow(), "the arguments of "+c.Name)
	columns := s.columns(s.clause, args)
	return &plan.Expand{Input: s.node, Start: columns[0], Stop: columns[1], Step: columns[2], Inclusive: inclusive, Value: value}, value
}

// seriesArguments gives the start, the stop and the step.
func (b *block) seriesArguments(c *syntax.TableCall) []*expr.Expr {
	if len(c.Args) < 1 || len(c.Args) > 3 {
		b.fail(c.Pos, c.Name+" takes from 1 to 3 arguments", "write "+c.Name+"(start, stop, step)")
	}
	args := b.exprs(c.Args)
	wanted := []batch.Type{vector.BigInt, vector.BigInt, vector.BigInt}
	if types := mapped(args, typeOf); slices.ContainsFunc(types, isTime) || slices.Contains(types, vector.Interval) {
		if len(args) < 3 {
			b.fail(c.Pos, "a series of times needs a start, a stop and a step", "write "+c.Name+"(start, stop, INTERVAL 1 DAY)")
		}
		if wanted = []batch.Type{vector.Timestamp, vector.Timestamp, vector.Interval}; slices.Contains(types, vector.TimestampTZ) {
			wanted[0], wanted[1] = vector.TimestampTZ, vector.TimestampTZ
		}
	}
	for i, e := range c.Args {
		if args[i].Type == vector.Double || args[i].Type.Scale > 0 {
			b.fail(e.Position(), c.Name+" counts in whole numbers", "multiply its values by the fraction afterwards")
		}
		args[i] = b.argument(e.Position(), args[i], wanted[i], "this argument of "+c.Name)
	}
	if len(args) == 1 {
		args = slices.Insert(args, 0, expr.Int(0))
	}
	if len(args) == 2 {
		args = append(args, expr.Int(1))
	}
	for i := range args {
		args[i] = b.cast(c.Pos, args[i], wanted[i])
	}
	return args
}

// fixedSeries plans a series whose length is known, which workers can then share. It gives nil for
// one that steps by months.
func (b *block) fixedSeries(c *syntax.TableCall, args []*expr.Expr, inclusive bool, value plan.Column) plan.Node {
	values := mapped(args, func(e *expr.Expr) vector.Value { return b.constant(c.Pos, e, "an argument") })
	start, stop, step := values[0], values[1], values[2]
	if start.Null || stop.Null || step.Null {
		return &plan.Values{Output: []plan.Column{value}}
	}
	series, stepPos := &plan.Series{Output: value, Start: start.Int, Step: step.Int}, c.Args[len(c.Args)-1].Position()
	if step.Type == vector.Interval {
		months, days, micros := vector.UnpackInterval(step.Wide)
		if min(int64(months), int64(days), micros) < 0 && max(int64(months), int64(days), micros) > 0 {
			b.fail(stepPos, "a step cannot have both positive and negative parts", "give all its parts one sign")
		}
		if months != 0 {
			return nil
		}
		series.Step = b.microseconds(stepPos, days, micros)
	}
	if series.Step == 0 {
		b.fail(stepPos, "a step cannot be zero", "give the distance between two values")
	}
	count := seriesLength(start.Int, stop.Int, series.Step, inclusive)
	if count > math.MaxInt64 {
		b.fail(c.Pos, "this series has more values than a BIGINT can count", "narrow it, or take longer steps")
	}
	series.Count = int64(count)
	return series
}

// seriesLength counts in unsigned numbers, since the distance may exceed a BIGINT. It saturates.
func seriesLength(start, stop, step int64, inclusive bool) uint64 {
	stride := uint64(step)
	if step < 0 {
		start, stop, stride = stop, start, -stride
	}
	if start > stop || start == stop && !inclusive {
		return 0
	}
	distance := uint64(stop) - uint64(start)
	if !inclusive {
		distance--
	}
	return min(distance/stride, math.MaxUint64-1) + 1
}

// expandLeft plans an inner join with a series of the left side's columns as no join at all, so that
// it holds no rows. It gives nil for any other join.
func (b *binder) expandLeft(j plan.Join) plan.Node {
	series, ok := j.Right.(*plan.Expand)
	if !ok || j.Kind != plan.InnerJoin {
		return nil
	}
	args, ok := series.Input.(*plan.Project)
	if !ok {
		return nil
	}
	if row, ok := args.Input.(*plan.Values); !ok || len(row.Rows) != 1 || len(row.Output) > 0 {
		return nil
	}
	expanded := *series
	expanded.Input = b.extend(j.Left, args.Output, args.Exprs)
	return b.where(b.inheriting(&expanded, series), expr.Conjuncts(j.Residual)...)
}
