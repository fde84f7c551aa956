// Package flowtest makes random rows and pushes them through one operator, for tests.
package flowtest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/memory"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Row is one value for each column.
type Row = []vector.Value

// Types has a type of every layout and way of comparing.
var Types = []batch.Type{
	vector.BigInt, vector.Integer, vector.Double, vector.Varchar, vector.Boolean, vector.Decimal(30, 2), vector.Interval,
}

// Pick gives one of the choices.
func Pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// Value gives one of about spread values of a type, or now and then one of its awkward values.
func Value(r *rand.Rand, t batch.Type, spread int) vector.Value {
	v, n, awkward := vector.Value{Type: t}, int64(r.IntN(spread)-spread/2), r.IntN(8) == 0
	switch {
	case t == vector.BigInt && awkward:
		v.Int = Pick[int64](r, math.MinInt64, math.MaxInt64, n<<40)
	case t == vector.Double && awkward:
		v.Float = Pick(r, math.NaN(), -math.NaN(), math.Inf(1), math.Inf(-1), math.Copysign(0, -1))
	case t == vector.Double:
		v.Float = float64(n) / 2
	case t == vector.Varchar && awkward:
		v.String = strings.Repeat(Pick(r, "\x00", "é", "abcdefghijklmnopq"), r.IntN(9))
	case t == vector.Varchar:
		v.String = Pick(r, "", "Customer#00", strings.Repeat("x", 100)) + fmt.Sprint(n)
	case t == vector.Boolean:
		v.Bool = n%2 == 0
	case t == vector.Interval:
		v.Wide = vector.PackInterval(int32(n%3), 30*int32(n/3), int64(r.IntN(2))*30*vector.MicrosPerDay)
	case t.Layout() == batch.Wides && awkward:
		v.Wide = batch.Int128{Hi: n%3 - 1, Lo: Pick[uint64](r, 0, 1<<63, 1<<63-1, math.MaxUint64)}
	case t.Layout() == batch.Wides:
		v.Wide = batch.Int128{Hi: n >> 63, Lo: uint64(n)}
	default:
		v.Int = n
	}
	return v
}

// Rows gives n random rows. Some columns get NULLs.
func Rows(r *rand.Rand, columns []plan.Column, n, spread int) []Row {
	rows := make([]Row, n)
	for _, c := range columns {
		nullShare := Pick(r, 0, 0, 0.02, 0.3)
		for i := range rows {
			value := Value(r, c.Type, spread)
			if r.Float64() < nullShare {
				value = vector.Value{Type: c.Type, Null: true}
			}
			rows[i] = append(rows[i], value)
		}
	}
	return rows
}

// Batch puts rows into columns.
func Batch(types []batch.Type, rows []Row) *batch.Batch {
	b := vector.NewBatch(types)
	b.Len = len(rows)
	for c, v := range b.Columns {
		v.Reset(len(rows))
		for i, row := range rows {
			vector.Set(v, i, row[c])
		}
	}
	return b
}

// Unpack undoes Batch.
func Unpack(b *batch.Batch) []Row {
	rows := make([]Row, b.Len)
	for i := range rows {
		rows[i] = make(Row, len(b.Columns))
		for c, v := range b.Columns {
			rows[i][c] = vector.Get(v, i)
		}
	}
	return rows
}

// Compare orders two rows of the given columns as a plan's keys say.
func Compare(columns []plan.Column, keys []plan.SortKey, a, b Row) int {
	for _, key := range keys {
		c := slices.Index(columns, key.Column)
		order, hasNull := vector.Compare(a[c], b[c]), a[c].Null || b[c].Null
		if (hasNull && key.NullsFirst) || (!hasNull && key.Descending) {
			order = -order
		}
		if order != 0 {
			return order
		}
	}
	return 0
}

// Lines spells each row as text.
func Lines(rows []Row) []string {
	lines := make([]string, len(rows))
	for i, row := range rows {
		fields := make([]string, len(row))
		for c, value := range row {
			fields[c] = scalar.Format(value)
		}
		lines[i] = strings.Join(fields, "|")
	}
	return lines
}

// Same fails the test unless the lists are equal.
func Same(t testing.TB, got, want []string) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("row %d is %q, want %q (%d rows, want %d)", i, got[i], want[i], len(got), len(want))
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d rows, want %d", len(got), len(want))
	}
}

// Env gives an environment with a fresh budget.
func Env(t testing.TB, workers, batchRows int, limit int64) flow.Env {
	return flow.Env{Workers: workers, BatchRows: batchRows, Memory: memory.NewBudget(limit), SpillDir: t.TempDir()}
}

// RandomEnv varies the workers and the batch size, and picks one of the memory limits.
func RandomEnv(t testing.TB, r *rand.Rand, limits ...int64) flow.Env {
	return Env(t, Pick(r, 1, 3), Pick(r, 1, 7, batch.MaxRows), Pick(r, limits...))
}
