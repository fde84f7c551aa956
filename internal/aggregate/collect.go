package aggregate

import (
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// lists holds a slice for each group, and counts their memory.
type lists[T byte | uint64] struct {
	cells[[]T]
	capacity int64
}

func (l *lists[T]) set(g int32, list []T) {
	l.capacity += int64(cap(list) - cap(l.groups[g]))
	l.groups[g] = list
}

func (l *lists[T]) Resize(n int) {
	for g := n; g < len(l.groups); g++ {
		l.set(int32(g), nil)
	}
	l.cells.Resize(n)
}

func (l *lists[T]) Clear(groups []int32) {
	for _, g := range groups {
		l.set(g, nil)
	}
}

// collector keeps every row, for functions that need them all. Its state is the rows' codes one
// after another, and then the constant argument if the call has one.
type collector struct {
	lists[byte]
	call
	types []batch.Type
	terms []Term
	// constant is the second argument, or its default. It is known once there is a row.
	constant vector.Value
	check    func(constant vector.Value) error
	// finish gives the result for at least one row. It may reorder rows.
	finish func(c *collector, columns []*batch.Vector, rows []int32) vector.Value

	row []*batch.Vector
}

func newCollector(c call, constant vector.Value, finish func(*collector, []*batch.Vector, []int32) vector.Value) *collector {
	types, terms := c.columns(1)
	return &collector{call: c, types: types, terms: terms, constant: constant, finish: finish}
}

func (c *collector) Add(groups []int32, args []*batch.Vector, _ []int64) error {
	if len(c.args) > 1 && len(groups) > 0 {
		if c.constant = vector.Get(args[1], 0); c.check != nil {
			if err := c.check(c.constant); err != nil {
				return err
			}
		}
	}
	c.row = append(append(c.row[:0], args[0]), args[len(c.args):][:len(c.terms)]...)
	for i, g := range groups {
		c.set(g, rowcode.Append(c.groups[g], c.row, i))
	}
	return nil
}

func (c *collector) StateTypes() []batch.Type {
	return slices.Concat([]batch.Type{vector.Blob}, c.args[1:])
}

func (c *collector) Save(groups []int32, out []*batch.Vector) {
	prepareAll(out, c.StateTypes(), len(groups))
	for i, g := range groups {
		// A list is only ever appended to, so a view of it does not change.
		out[0].Strings[i] = vector.View(c.groups[g])
		if len(c.args) > 1 && out[0].Strings[i] == "" {
			out[1].SetNull(i)
		} else if len(c.args) > 1 {
			vector.Set(out[1], i, c.constant)
		}
	}
}

func (c *collector) Merge(groups []int32, state []*batch.Vector) error {
	known := len(c.args) == 1
	for i, g := range groups {
		if !known && !state[1].IsNull(i) {
			c.constant, known = vector.Get(state[1], i), true
		}
		c.set(g, append(c.groups[g], state[0].Strings[i]...))
	}
	return nil
}

func (c *collector) Result(groups []int32, out *batch.Vector) error {
	prepare(out, c.result, len(groups))
	columns, one := vector.NewBatch(c.types).Columns, vector.NewBatch(c.types).Columns
	var rows []int32
	for i, g := range groups {
		rows = rows[:0]
		for _, v := range columns {
			v.Reset(0)
		}
		for code := c.groups[g]; len(code) > 0; rows = append(rows, int32(len(rows))) {
			var err error
			if code, err = decodeOnto(columns, one, code); err != nil {
				return err
			}
		}
		if len(rows) == 0 {
			out.SetNull(i)
		} else {
			vector.Set(out, i, c.finish(c, columns, rows))
		}
	}
	return nil
}

// decodeOnto appends the first row of code to columns by way of one, and gives the other rows.
func decodeOnto(columns, one []*batch.Vector, code []byte) ([]byte, error) {
	for _, v := range one {
		v.Reset(1)
	}
	code, err := rowcode.Decode(code, one, 0)
	for k, v := range columns {
		v.Nulls = append(v.Nulls, one[k].IsNull(0))
		v.Ints, v.Floats = append(v.Ints, one[k].Ints...), append(v.Floats, one[k].Floats...)
		v.Strings, v.Bools = append(v.Strings, one[k].Strings...), append(v.Bools, one[k].Bools...)
		v.Wides = append(v.Wides, one[k].Wides...)
	}
	return code, err
}

func (c *collector) Size() int64 { return c.cells.Size() + c.capacity }

func newJoin(c call) Accumulator {
	return newCollector(c, vector.Value{String: ","}, func(c *collector, columns []*batch.Vector, rows []int32) vector.Value {
		slices.SortFunc(rows, func(a, b int32) int {
			if order := CompareRows(c.terms, columns, int(a), columns, int(b)); order != 0 {
				return order
			}
			return int(a - b)
		})
		return vector.Value{String: strings.Join(vector.Pick(nil, columns[0].Strings, rows), c.constant.String)}
	})
}

func newMode(c call) Accumulator {
	return newCollector(c, vector.Value{}, func(_ *collector, columns []*batch.Vector, rows []int32) vector.Value {
		values := columns[0]
		sortValues(values, rows)
		best, most, start := 0, 0, 0
		for i, row := range rows {
			if compareValues(values, int(row), values, int(rows[start])) != 0 {
				start = i
			}
			if i-start > most {
				best, most = start, i-start
			}
		}
		return vector.Get(values, int(rows[best]))
	})
}

// sortValues makes rows, which counts up from 0, list the values in order. It may move the values.
func sortValues(values *batch.Vector, rows []int32) {
	switch values.Type.Layout() {
	case batch.Ints:
		slices.Sort(values.Ints)
	case batch.Floats:
		slices.SortFunc(values.Floats, vector.CompareFloats)
	default:
		slices.SortFunc(rows, func(a, b int32) int { return compareValues(values, int(a), values, int(b)) })
	}
}
