package binder

import (
	"fmt"
	"math"
	"slices"

	"streamd/internal/fault"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

var fileFunctions = []string{"read_csv", "read_csv_auto", "read_parquet", "parquet_scan"}

func isSeries(name string) bool { return name == "generate_series" || name == "range" }

func (b *binder) tableCall(c *syntax.TableCall, outer *block) relation {
	level := b.newBlock(outer, nil)
	if isSeries(c.Name) {
		node, value := level.series(c)
		return relation{node: b.placed(node, c.Pos), fields: []field{{table: c.Name, name: c.Name, column: value}}}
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

// microseconds gives the length of an interval without months.
func (b *binder) microseconds(pos syntax.Pos, days int32, micros int64) int64 {
	const most = math.MaxInt64 / 8
	if max(micros, -(micros+1)) > most || max(int64(days), -int64(days)) > most/vector.MicrosPerDay {
		b.fail(pos, "this interval is too long", "use one of less than 30,000 years")
	}
	return int64(days)*vector.MicrosPerDay + micros
}
