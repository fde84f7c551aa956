package over

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/aggregate"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// fixture is an input with a column for each role.
type fixture struct {
	ids                                  plan.Allocator
	part, key, x, y, number, flag, tiles plan.Column
	input                                *plan.Values
}

func newFixture(part, key, x batch.Type) *fixture {
	f := &fixture{input: &plan.Values{}}
	types := []batch.Type{part, key, x, x, vector.Integer, vector.Boolean, vector.BigInt}
	for i, c := range []*plan.Column{&f.part, &f.key, &f.x, &f.y, &f.number, &f.flag, &f.tiles} {
		*c = f.ids.Column("c", types[i])
		f.input.Output = append(f.input.Output, *c)
	}
	return f
}

func (f *fixture) call(name string, args ...plan.Column) plan.OverCall {
	result := vector.BigInt
	if s, err := aggregate.Resolve(name, plan.Types(args)); err == nil {
		result = s.Result
	} else if name == "percent_rank" || name == "cume_dist" {
		result = vector.Double
	} else if len(args) > 0 {
		result = args[0].Type
	}
	return plan.OverCall{
		AggregateCall: plan.AggregateCall{Function: name, Args: args, Output: f.ids.Column(name, result)},
		Frame:         plan.Frame{End: plan.FrameEdge{Kind: plan.CurrentRow}},
	}
}

func (f *fixture) randomRows(r *rand.Rand, n int) []flowtest.Row {
	rows, parts := flowtest.Rows(r, f.input.Output, n, flowtest.Pick(r, 6, 500)), flowtest.Rows(r, f.input.Output[:1], n, 4)
	for i, row := range rows {
		if row[0] = parts[i][0]; !row[6].Null {
			row[6].Int = 1 + r.Int64N(5)
		}
	}
	return rows
}

func (f *fixture) randomCall(r *rand.Rand, node *plan.Over) plan.OverCall {
	c := flowtest.Pick(r,
		f.call(flowtest.Pick(r, "row_number", "rank", "dense_rank", "percent_rank", "cume_dist")), f.call("ntile", f.tiles),
		f.call(flowtest.Pick(r, "first_value", "last_value"), f.x), f.call("nth_value", f.x, f.tiles),
		f.call(flowtest.Pick(r, "lag", "lead"), []plan.Column{f.x, f.y}[:1+r.IntN(2)]...),
		f.call("count"), f.call("sum", f.number), f.call("mode", f.number),
		f.call(flowtest.Pick(r, "first", "last", "count", "any_value"), f.x), f.call("arg_max", f.x, f.number),
	)
	if c.Offset = flowtest.Pick[int64](r, 0, 1, 1, 3, math.MaxInt64); !aggregate.Is(c.Function) {
		c.IgnoreNulls = len(c.Args) > 0 && c.Function != "ntile" && r.IntN(2) == 0
	} else {
		c.Distinct, c.Filter = len(c.Args) == 1 && r.IntN(4) == 0, flowtest.Pick(r, nil, nil, &f.flag)
		c.OrderBy = flowtest.Pick(r, nil, nil, []plan.SortKey{{Column: f.number, Descending: true}})
	}
	c.Frame.Unit = plan.FrameUnit(r.IntN(3))
	for i, e := range []*plan.FrameEdge{&c.Frame.Start, &c.Frame.End} {
		e.Kind, e.Offset = plan.EdgeKind(i+r.IntN(4)), vector.Value{Type: vector.BigInt, Int: flowtest.Pick[int64](r, 0, 1, 2, 40)}
		switch {
		case c.Frame.Unit != plan.FrameRange || !hasOffset(*e):
		case len(node.OrderBy) == 1 && f.key.Type == vector.Double:
			e.Offset = vector.Value{Type: vector.Double, Float: float64(e.Offset.Int)}
		case len(node.OrderBy) != 1 || f.key.Type != vector.Integer:
			e.Kind = plan.CurrentRow
		}
	}
	return c
}

func newRig(t testing.TB, node *plan.Over, env flow.Env, discard bool) *flowtest.Rig {
	t.Helper()
	op, err := New(node, env)
	if err != nil {
		t.Fatal(err)
	}
	return flowtest.NewRig(t, node, op, env, discard)
}

func TestWindowsEqualTheirDefinitions(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			anyType := func() batch.Type { return flowtest.Pick(r, flowtest.Types...) }
			f := newFixture(anyType(), flowtest.Pick(r, vector.Integer, vector.Double, anyType()), anyType())
			node := &plan.Over{Input: f.input, PartitionBy: []plan.Column{f.part}[:r.IntN(2)]}
			node.OrderBy = []plan.SortKey{{Column: f.key, Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0}, {Column: f.flag}}
			node.OrderBy = node.OrderBy[:flowtest.Pick(r, 0, 1, 1, 1, 2)]
			for range 4 {
				node.Calls = append(node.Calls, f.randomCall(r, node))
			}
			rows := f.randomRows(r, flowtest.Pick(r, 0, 1, 12, 40, 40, 140))
			rig := newRig(t, node, flowtest.RandomEnv(t, r, 1<<30, 3000), false)
			if err := rig.Feed(0, rows); err != nil {
				t.Fatal(err)
			}
			flowtest.Same(t, flowtest.Lines(rig.Output), flowtest.Lines(plainWindows(t, node, rows)))
			rig.CheckFreed()
		})
	}
}

// counting gives rows 0 to n-1, in which key is the row's number, number is 1, and part takes the
// given number of values in turn.
func (f *fixture) counting(n, parts int) func(*flowtest.Rig) error {
	all := &batch.Batch{Len: n}
	for _, c := range f.input.Output {
		all.Columns = append(all.Columns, vector.Repeat(vector.Value{Type: c.Type, Int: 1}, n))
	}
	for i := range n {
		all.Columns[0].Ints[i], all.Columns[1].Ints[i] = int64(i%parts), int64(i)
	}
	return func(rig *flowtest.Rig) error {
		return rig.FeedBatches(0, (n+batch.MaxRows-1)/batch.MaxRows, func(i int, push flow.Push) error {
			return push(vector.SliceBatch(all, i*batch.MaxRows, min(n, (i+1)*batch.MaxRows)))
		})
	}
}

func (f *fixture) slidingSum(preceding int64) plan.OverCall {
	c := f.call("sum", f.number)
	c.Frame.Unit, c.Frame.Start = plan.FrameRows, plan.FrameEdge{Kind: plan.Preceding, Offset: vector.Value{Type: vector.BigInt, Int: preceding}}
	return c
}

func (f *fixture) over(calls ...plan.OverCall) *plan.Over {
	return &plan.Over{Input: f.input, PartitionBy: []plan.Column{f.part}, OrderBy: []plan.SortKey{{Column: f.key}}, Calls: calls}
}

func TestLongPartitionsOnSeveralWorkers(t *testing.T) {
	const n, parts = 70_000, 5
	f := newFixture(vector.BigInt, vector.BigInt, vector.BigInt)
	rig := newRig(t, f.over(f.call("count"), f.slidingSum(999)), flowtest.Env(t, 3, batch.MaxRows, 1<<30), false)
	if err := f.counting(n, parts)(rig); err != nil || len(rig.Output) != n {
		t.Fatal(err, len(rig.Output))
	}
	for i, row := range rig.Output {
		if want := int64(i%(n/parts)) + 1; row[7].Int != want || int64(row[8].Wide.Lo) != min(want, 1000) {
			t.Fatalf("row %d is %v", i, flowtest.Lines(rig.Output[i:i+1]))
		}
	}
}

func parse(t *testing.T, of batch.Type, text string) vector.Value {
	v := vector.Repeat(vector.Value{Type: of}, 1)
	if !scalar.Parse(text, v, 0) {
		t.Fatalf("%q is no %s", text, of)
	}
	return vector.Get(v, 0)
}

func TestRangeOffsets(t *testing.T) {
	for _, c := range []struct {
		key, offset           batch.Type
		keys, preceding, want string
	}{
		{vector.Date, vector.Interval, "2020-02-28,2020-02-29,2020-03-30,2020-03-31,2020-04-01", "1 month", "1 2 2 3 3"},
		{vector.Date, vector.Interval, "2020-02-28,2020-02-29,2020-03-30,2020-03-31,2020-04-01", "36 hours", "1 2 1 2 2"},
		{vector.Timestamp, vector.Interval, "1960-02-29 12:00:00,1960-03-30 23:00:00,1960-03-31 01:00:00", "1 month", "1 1 3"},
		{vector.Interval, vector.Interval, "1 day,30 days,1 month 1 day", "29 days", "1 2 2"},
		{vector.Decimal(38, 1), vector.Decimal(38, 1), "-1.5,0,0.1", "1.5", "1 2 2"},
		{vector.BigInt, vector.BigInt, "-9223372036854775808,-1,9223372036854775807", "9223372036854775807", "1 2 1"},
	} {
		f := newFixture(vector.BigInt, c.key, vector.BigInt)
		count := f.call("count")
		count.Frame.Start = plan.FrameEdge{Kind: plan.Preceding, Offset: parse(t, c.offset, c.preceding)}
		var rows []flowtest.Row
		for key := range strings.SplitSeq(c.keys, ",") {
			rows = append(rows, flowtest.Row{1: parse(t, c.key, key), 6: {}})
		}
		rig := newRig(t, f.over(count), flowtest.Env(t, 1, batch.MaxRows, 1<<30), false)
		if err := rig.Feed(0, rows); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, row := range rig.Output {
			got = append(got, fmt.Sprint(row[7].Int))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s preceding over %s: got %v, want %s", c.preceding, c.keys, got, c.want)
		}
	}
}

func TestBadArguments(t *testing.T) {
	f, env := newFixture(vector.BigInt, vector.BigInt, vector.BigInt), flowtest.Env(t, 1, 1, 1<<30)
	if _, err := New(f.over(f.slidingSum(-1)), env); err == nil || !strings.Contains(err.Error(), "the offset -1") {
		t.Errorf("a negative offset gave %v", err)
	}
	err := newRig(t, f.over(f.call("ntile", f.tiles)), env, false).Feed(0, []flowtest.Row{make(flowtest.Row, 7)})
	if err == nil || !strings.Contains(err.Error(), "ntile cannot make 0 groups") {
		t.Errorf("ntile(0) gave %v", err)
	}
}

func BenchmarkOver(b *testing.B) {
	f := newFixture(vector.BigInt, vector.BigInt, vector.BigInt)
	lag := f.call("lag", f.x)
	lag.Offset = 1
	for _, c := range []struct {
		name        string
		call        plan.OverCall
		rows, parts int
	}{
		{"tiny", lag, 6, 2},
		{"rank", f.call("rank"), 1e6, 1e5},
		{"running", f.call("sum", f.number), 1e6, 1},
		{"sliding", f.slidingSum(1000), 1e6, 10},
	} {
		b.Run(c.name, func(b *testing.B) {
			feed, rig := f.counting(c.rows, c.parts), newRig(b, f.over(c.call), flowtest.Env(b, 1, batch.MaxRows, 1<<30), true)
			for b.Loop() {
				if err := feed(rig); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
