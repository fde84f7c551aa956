package explain

import (
	"testing"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// The planner's tests show most kinds of node. This one is about the drawing and the notes.
func TestRender(t *testing.T) {
	var ids plan.Allocator
	key, n := ids.Column("key", vector.BigInt), ids.Column("n", vector.BigInt)
	scan := &plan.Scan{
		Table:  &plan.Table{Name: "events", Schema: batch.Schema{{Name: "key", Type: vector.BigInt}}},
		Stream: plan.Late, Output: []plan.Column{key}, Fields: []int{0},
	}
	j := &plan.Join{
		Kind: plan.SemiJoin, Right: &plan.Series{Output: n, Step: 1, Count: 2_000_000}, BuildRows: 2_000_000,
		Keys: []plan.JoinKey{{Left: key, Right: n}}, Output: []plan.Column{key},
	}
	j.Left = &plan.KeyFilter{Input: scan, Column: key, Join: j}
	q := &plan.Query{Name: "wanted", Root: j}
	g := &plan.Graph{Queries: []*plan.Query{q}, Outputs: []plan.Output{{Sink: "files", Query: q}, {Sink: "log", Query: q}}}

	got := Render(g, func(n plan.Node) string {
		if n == scan {
			return "7 rows"
		}
		return ""
	})
	const want = `Query wanted -> sink files, sink log
└─ Semi join #1 on key = n
   │  builds its second input, about 2,000,000 rows: partitioned
   ├─ Key filter key in n of join #1
   │  └─ Scan events_late (key)  [7 rows]
   └─ Series (n): 2,000,000 rows
`
	if got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
