package hive

import (
	"fmt"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/vector"
)

func TestRoute(t *testing.T) {
	schema := batch.Schema{{Name: "city", Type: vector.Varchar}, {Name: "n", Type: vector.BigInt}, {Name: ".a/b", Type: vector.Date}}
	b := &batch.Batch{Len: 6, Columns: []*batch.Vector{
		{Type: vector.Varchar, Strings: []string{"Rome", "Rome", "Rome", "", "ROME", "Rome"}, Nulls: []bool{false, false, true, false, false, false}},
		{Type: vector.BigInt, Ints: make([]int64, 6)},
		{Type: vector.Date, Ints: []int64{0, 1, 1, 1, 1, 0}},
	}}
	columns, groups, err := NewRouter(schema, []int{2, 0}, fault.Place{}, func() bool { return false }).Route(b)
	var got string
	for _, group := range groups {
		got += fmt.Sprintln(group.Dir, group.Rows)
	}
	const want = `%2Ea%2Fb=1970-01-01/city=Rome [0 5]
%2Ea%2Fb=1970-01-02/city=Rome [1]
%2Ea%2Fb=1970-01-02/city=__HIVE_DEFAULT_PARTITION__ [2 3]
%2Ea%2Fb=1970-01-02/city=ROME [4]
`
	if err != nil || got != want || len(columns) != 1 || columns[0] != b.Columns[1] {
		t.Errorf("Route gave %d columns, %v and\n%s", len(columns), err, got)
	}
	_, _, err = NewRouter(schema, []int{0}, fault.Place{}, func() bool { return true }).Route(b)
	if err == nil || !strings.Contains(err.Error(), `"city=Rome" and "city=ROME" would be one folder`) {
		t.Errorf("where case is ignored, Route gave %v", err)
	}
}
