package sortkey

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"testing"

	"streamd/engine/internal/flowtest"
	"streamd/engine/internal/sorting"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

func TestKeysCompareAsSQLDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var columns []plan.Column
		var terms []plan.SortKey
		for i := range 1 + r.IntN(3) {
			columns = append(columns, plan.Column{ID: expr.ColumnID(i + 1), Type: flowtest.Pick(r, flowtest.Types...)})
			terms = append(terms, plan.SortKey{Column: columns[i], Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
		}
		rows, keys := flowtest.Rows(r, columns, 30, 8), sorting.Keys(columns, terms)
		values := flowtest.Batch(plan.Types(columns), rows).Columns
		for i := range rows {
			for j := range i {
				a, b := Append(nil, keys, values, i), Append(nil, keys, values, j)
				want := cmp.Compare(flowtest.Compare(columns, terms, rows[i], rows[j]), 0)
				if bytes.Compare(a, b) != want || (want != 0 && bytes.HasPrefix(a, b)) {
					t.Fatalf("by %v, %v and %v are %x and %x", terms, rows[i], rows[j], a, b)
				}
			}
		}
	}
}
