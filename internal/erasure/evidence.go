package erasure

import (
	"encoding/binary"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/lineage"
	"streamd/internal/scalar"
)

// counts says how often something comes of the input with the person, and without.
type counts struct{ with, without int64 }

// evidence is a sample, ordered for looking rows up.
type evidence struct {
	// loose are the personal columns that no id covers, and steady those that are the same with the
	// person and without, in a row that stays.
	loose, steady []int
	// borrowed says that a row can stay when the person's values leave it.
	borrowed bool
	// values counts the combinations of loose values.
	values map[string]counts
	// rows counts whole rows, and seen those that have been judged. Both are nil for Values.
	rows map[string]counts
	seen map[string]int64
	// gained has the rows that there are only without the person, by their steady columns.
	gained map[string][]Row
}

func newEvidence(s *Sample, traces lineage.Traces, columns []int, form Form) *evidence {
	v := &evidence{loose: traces.Loose(), values: map[string]counts{}}
	for i, t := range traces {
		if slices.Contains(v.loose, i) {
			v.borrowed = v.borrowed || t.Borrowed
		} else if t.Kind != lineage.Total && (t.Sensitive() || !t.Borrowed) {
			v.steady = append(v.steady, i)
		}
	}
	if form == Rows {
		v.rows, v.seen, v.gained = map[string]counts{}, map[string]int64{}, map[string][]Row{}
	}
	EachRow(s.With, columns, func(row Row, weight int64) { v.count(row, counts{with: weight}) })
	EachRow(s.Without, columns, func(row Row, weight int64) { v.count(row, counts{without: weight}) })
	if form == Rows {
		v.findGained(s, columns)
	}
	return v
}

// EachRow visits some columns of the batches' rows, or all if none are given.
func EachRow(batches []*batch.Batch, columns []int, visit func(row Row, weight int64)) {
	for _, b := range batches {
		for at := range b.Len {
			row, weight := RowOf(b.Columns, at), int64(1)
			if columns != nil {
				row = row.Pick(columns)
			}
			if len(b.Weights) > 0 {
				weight = b.Weights[at]
			}
			visit(row, weight)
		}
	}
}

func (v *evidence) count(row Row, n counts) {
	add := func(to map[string]counts, key string) {
		to[key] = counts{to[key].with + n.with, to[key].without + n.without}
	}
	if add(v.values, spell(row.Pick(v.loose))); v.rows != nil {
		add(v.rows, spell(row))
	}
}

func (v *evidence) findGained(s *Sample, columns []int) {
	listed := map[string]int64{}
	EachRow(s.Without, columns, func(row Row, _ int64) {
		key, values := spell(row), v.values[spell(row.Pick(v.loose))]
		// A row whose personal values are as frequent either way differs only in its totals, and stays as it is.
		if n := v.rows[key]; listed[key] < n.without-n.with && values.with != values.without {
			steady := spell(row.Pick(v.steady))
			listed[key], v.gained[steady] = listed[key]+1, append(v.gained[steady], row)
		}
	})
}

// isSurplus tells whether a row whose personal values others have too is one more than they account
// for. Counting from those that stay makes a second erasure find nothing.
func (v *evidence) isSurplus(row Row) bool {
	key := spell(row)
	n := v.rows[key]
	if n.with <= n.without {
		return false
	}
	v.seen[key]++
	return v.seen[key] > n.without && v.seen[key] <= n.with
}

// replace turns a row into what it would be without the person, if there is such a row.
func (v *evidence) replace(row Row, hashed bool) bool {
	steady, values := spell(row.Pick(v.steady)), spell(row.Pick(v.loose))
	gained := v.gained[steady]
	at := slices.IndexFunc(gained, func(other Row) bool { return spell(other.Pick(v.loose)) == values })
	if at < 0 && (hashed || v.borrowed) {
		at = slices.IndexFunc(gained, func(other Row) bool {
			n := v.values[spell(other.Pick(v.loose))]
			return n.without > n.with
		})
	}
	if at < 0 {
		return false
	}
	for i, value := range gained[at] {
		if value.Type != row[i].Type {
			value = Parse(scalar.Format(value), value.Null, row[i].Type)
		}
		row[i] = value
	}
	v.gained[steady] = slices.Delete(gained, at, at+1)
	return true
}

// spell identifies values by their text, so that rows read back from a file match whatever their types.
// Empty text counts as NULL, as it does in the name of a partition.
func spell(row Row) string {
	var key []byte
	for _, value := range row {
		text := value.String
		if !value.Null && value.Type.Kind != batch.Varchar {
			text = scalar.Format(value)
		}
		key = append(binary.AppendUvarint(key, uint64(len(text))), text...)
	}
	return string(key)
}
