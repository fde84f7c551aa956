package binder

import (
	"fmt"
	"math"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// maxMonthlySeries bounds a series that steps by months, whose values are all put in the plan.
const maxMonthlySeries = 100_000

var fileFunctions = []string{"read_csv", "read_csv_auto", "read_parquet", "parquet_scan"}

func isSeries(name string) bool { return name == "generate_series" || name == "range" }

func (b *binder) tableCall(c *syntax.TableCall, outer *block) relation {
	level := b.newBlock(outer, nil)
	if isSeries(c.Name) {
		return fieldsOf(b.placed(level.series(c), c.Pos), c.Name)
	}
	if !slices.Contains(fileFunctions, c.Name) {
		b.fail(c.Pos, fmt.Sprintf("unknown table function %q", c.Name),
			fault.Suggest(c.Name, []string{"tumble", "hop", "session", "generate_series", "range", "read_csv", "read_parquet"}))
	}
	if len(c.Args) == 0 || slices.ContainsFunc(c.Args[1:], changesReading) {
		b.fail(c.Pos, c.Name+" takes a path and no options that change how it is read", "to set options, declare the file as a source of a pipeline")
	}
	return b.file(c.Args[0].Position(), level.constantOf(c.Args[0], vector.Varchar, "the path").String)
}

// changesReading is false for the options of DuckDB that ask for what is done anyway.
func changesReading(option syntax.Expr) bool {
	setting, ok := option.(*syntax.Operation)
	if !ok || setting.Operator != "=" {
		return true
	}
	return !slices.Contains([]string{"hive_partitioning", "union_by_name"}, fold(syntax.Title(setting.Args[0]))) ||
		!isTrue(setting.Args[1])
}

func isTrue(e syntax.Expr) bool {
	literal, ok := e.(*syntax.Literal)
	return ok && (literal.Text == "true" || literal.Text == "1")
}

// series plans generate_series, which includes its end, and range, which does not.
func (b *block) series(c *syntax.TableCall) plan.Node {
	start, stop, step := b.seriesArguments(c)
	series := &plan.Series{Output: b.IDs.Column(c.Name, start.Type), Start: start.Int, Step: step.Int}
	if start.Null || stop.Null || step.Null {
		return &plan.Values{Output: []plan.Column{series.Output}}
	}
	stepPos, inclusive := c.Args[len(c.Args)-1].Position(), c.Name == "generate_series"
	if step.Type == vector.Interval {
		months, days, micros := vector.UnpackInterval(step.Wide)
		if min(int64(months), int64(days), micros) < 0 && max(int64(months), int64(days), micros) > 0 {
			b.fail(stepPos, "a step cannot have both positive and negative parts", "give all its parts one sign")
		}
		if months != 0 {
			return b.monthlySeries(stepPos, series.Output, start, stop, step, inclusive)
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

func (b *block) seriesArguments(c *syntax.TableCall) (start, stop, step vector.Value) {
	if len(c.Args) < 1 || len(c.Args) > 3 {
		b.fail(c.Pos, c.Name+" takes from 1 to 3 arguments", "write "+c.Name+"(start, stop, step)")
	}
	args := b.exprs(c.Args)
	if usesColumns(args) {
		b.fail(c.Pos, "the arguments of "+c.Name+" must be constants", "make a series that is wide enough, and filter it with WHERE")
	}
	valueType, stepType := vector.BigInt, vector.BigInt
	if types := mapped(args, typeOf); slices.ContainsFunc(types, isTime) || slices.Contains(types, vector.Interval) {
		if len(args) < 3 {
			b.fail(c.Pos, "a series of times needs a start, a stop and a step", "write "+c.Name+"(start, stop, INTERVAL 1 DAY)")
		}
		if valueType, stepType = vector.Timestamp, vector.Interval; slices.Contains(types, vector.TimestampTZ) {
			valueType = vector.TimestampTZ
		}
	}
	values := []vector.Value{{Type: valueType}, {}, {Type: stepType, Int: 1}}
	for i, e := range c.Args {
		t, at := valueType, i
		if i == 2 {
			t = stepType
		} else if len(args) == 1 {
			at = 1
		}
		if args[i].Type == vector.Double || args[i].Type.Scale > 0 {
			b.fail(e.Position(), c.Name+" counts in whole numbers", "multiply its values by the fraction afterwards")
		}
		values[at] = b.constantOf(e, t, "this argument of "+c.Name)
	}
	return values[0], values[1], values[2]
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

// monthlySeries adds the step to each value in turn, so a day that a short month cuts stays cut.
func (b *block) monthlySeries(pos syntax.Pos, column plan.Column, at, stop, step vector.Value, inclusive bool) plan.Node {
	values := &plan.Values{Output: []plan.Column{column}}
	direction := vector.Compare(step, vector.Value{Type: step.Type})
	for past := vector.Compare(at, stop) * direction; past < 0 || past == 0 && inclusive; past = vector.Compare(at, stop) * direction {
		if len(values.Rows) == maxMonthlySeries {
			b.fail(pos, fmt.Sprintf("a series that steps by months can have at most %d values", maxMonthlySeries), "narrow it")
		}
		b.spend(1)
		values.Rows = append(values.Rows, []*expr.Expr{expr.Constant(at)})
		at = b.constant(pos, b.call(pos, "+", expr.Constant(at), expr.Constant(step)), "a step")
	}
	return values
}

// microseconds gives the length of an interval without months.
func (b *binder) microseconds(pos syntax.Pos, days int32, micros int64) int64 {
	const most = math.MaxInt64 / 8
	if max(micros, -(micros+1)) > most || max(int64(days), -int64(days)) > most/vector.MicrosPerDay {
		b.fail(pos, "this interval is too long", "use one of less than 30,000 years")
	}
	return int64(days)*vector.MicrosPerDay + micros
}
