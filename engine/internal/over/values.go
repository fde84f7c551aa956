package over

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// counted numbers the rows that a call counts: all, or under IGNORE NULLS those with a value.
type counted struct {
	// Both are nil if all rows count.
	rows, counts []int32
}

func countRows(v *batch.Vector, ignoreNulls bool) counted {
	if !ignoreNulls || len(v.Nulls) == 0 {
		return counted{}
	}
	c := counted{rows: make([]int32, 0, len(v.Nulls)), counts: make([]int32, len(v.Nulls)+1)}
	for row, null := range v.Nulls {
		if !null {
			c.rows = append(c.rows, int32(row))
		}
		c.counts[row+1] = int32(len(c.rows))
	}
	return c
}

// before gives the number of counted rows before a row.
func (c *counted) before(row int32) int64 {
	if c.counts == nil {
		return int64(row)
	}
	return int64(c.counts[row])
}

// row gives the counted row with that number.
func (c *counted) row(number int64) int32 {
	if c.counts == nil {
		return int32(number)
	}
	return c.rows[number]
}

// fromFrame is first_value, last_value and nth_value.
func fromFrame(b *block, c *call, out *batch.Vector) error {
	values := b.rows.Columns[c.args[0]]
	rows := countRows(values, c.IgnoreNulls)
	b.picks = vector.Sized(b.picks, b.rows.Len)
	var missing []int32
	for row, frame := range b.findFrames(c.Frame) {
		first := rows.before(frame.from)
		size, n := rows.before(frame.to)-first, int64(1)
		if c.Function == "last_value" {
			n = size
		} else if len(c.args) > 1 {
			if n = 0; !b.rows.Columns[c.args[1]].IsNull(row) {
				n = b.rows.Columns[c.args[1]].Ints[row]
			}
		}
		if n >= 1 && n <= size {
			b.picks[row] = rows.row(first + n - 1)
		} else {
			b.picks[row], missing = 0, append(missing, int32(row))
		}
	}
	vector.Gather(out, values, b.picks)
	for _, row := range missing {
		out.SetNull(int(row))
	}
	return nil
}

// outside is a row whose neighbour lies beyond its partition's rows in the block, by distance rows.
type outside struct {
	row, partition int32
	distance       int64
}

// neighbour is lag and lead.
func neighbour(b *block, c *call, out *batch.Vector) error {
	values := b.rows.Columns[c.args[0]]
	rows, ahead := countRows(values, c.IgnoreNulls && c.Offset > 0), c.Function == "lead"
	b.picks = vector.Sized(b.picks, b.rows.Len)
	var missing []outside
	for i, p := range spans(b.partitions) {
		for row := p.from; row < p.to; row++ {
			number, room := rows.before(row)-c.Offset, rows.before(row)-rows.before(p.from)
			if ahead {
				number, room = rows.before(row+1)+c.Offset-1, rows.before(p.to)-rows.before(row+1)
			}
			if c.Offset <= room {
				b.picks[row] = rows.row(number)
			} else {
				b.picks[row], missing = 0, append(missing, outside{row, int32(i), c.Offset - room})
			}
		}
	}
	vector.Gather(out, values, b.picks)
	for _, m := range missing {
		vector.Set(out, int(m.row), b.beyond(c, m))
	}
	return nil
}

// beyond gives a value from an earlier epoch, or else the call's default.
func (b *block) beyond(c *call, m outside) vector.Value {
	if b.history != nil {
		earlier := b.pasts[m.partition][slices.Index(b.calls, c)]
		if at := int64(len(earlier)) - m.distance; at >= 0 {
			return earlier[at]
		}
	}
	if len(c.args) > 1 {
		return vector.Get(b.rows.Columns[c.args[1]], int(m.row))
	}
	return vector.Value{Null: true}
}
