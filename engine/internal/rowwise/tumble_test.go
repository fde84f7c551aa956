package rowwise

import (
	"math/rand/v2"
	"slices"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

func TestFloorAllEqualsFloor(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		grid := plan.Grid{Size: 1 + random.Int64N(1<<random.IntN(50)), Offset: random.Int64N(1<<40) - 1<<39}
		var times []int64
		for range 20 {
			start := grid.Floor(random.Int64N(1<<61) - 1<<59)
			times = append(times, start-1, start, start+1, start+random.Int64N(grid.Size))
		}
		for i, got := range floorAll(nil, times, grid) {
			if got != grid.Floor(times[i]) || got > times[i] || times[i]-got >= grid.Size || (got-grid.Offset)%grid.Size != 0 {
				t.Fatalf("%+v puts %d in the window at %d", grid, times[i], got)
			}
		}
	}
}

// windowsOf gives the time, start and end of each row that the operator makes of some times.
func windowsOf(t *testing.T, node *plan.Tumble, times []int64) (rows [][3]int64) {
	var ids plan.Allocator
	node.Time = ids.Column("t", vector.TimestampTZ)
	node.Input = &plan.Values{Output: []plan.Column{node.Time}}
	node.Bounds = []plan.Bound{{Column: ids.Column("start", node.Time.Type)}, {Column: ids.Column("end", node.Time.Type), Shift: node.Size()}}
	push := Tumble(node).Connect(0, nil, func(b *batch.Batch) error {
		if b.Len == 0 || b.Len > batch.MaxRows {
			t.Fatalf("a batch has %d rows", b.Len)
		}
		for i := range b.Len {
			rows = append(rows, [3]int64{b.Columns[0].Ints[i], b.Columns[1].Ints[i], b.Columns[2].Ints[i]})
		}
		return nil
	})
	for part := range slices.Chunk(times, batch.MaxRows) {
		if err := push(&batch.Batch{Len: len(part), Columns: []*batch.Vector{{Type: node.Time.Type, Ints: part}}}); err != nil {
			t.Fatal(err)
		}
	}
	return rows
}

func TestHopGivesEachWindowThatHoldsARow(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		slide := 1 + random.Int64N(9)
		node := &plan.Tumble{Grid: plan.Grid{Size: slide, Offset: random.Int64N(slide)}, Span: slide + 1 + random.Int64N(60)}
		var times []int64
		var want [][3]int64
		for range 1 + random.IntN(200) {
			at, first := random.Int64N(400)-200, len(want)
			times = append(times, at)
			for start := at - node.Span + 1; start <= at; start++ {
				if (start-node.Grid.Offset)%slide == 0 {
					want = append(want, [3]int64{at, start, start + node.Span})
				}
			}
			clock := plan.Clock{Steps: []plan.Step{node.Step(plan.Bound{Shift: node.Span})}}
			if clock.Horizon(at) != want[first][2] || clock.Latest(at) < want[len(want)-1][2] || clock.Closing(want[first][2]) != want[first][2] {
				t.Fatalf("%+v is not the clock of %+v at %d", clock, node, at)
			}
		}
		if got := windowsOf(t, node, times); !slices.Equal(got, want) {
			t.Fatalf("%+v: got %v, want %v", node, got, want)
		}
	}
}

func TestRememberedWindowsEqualTheGrids(t *testing.T) {
	zone, err := plan.LoadZone("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int64{vector.MicrosPerDay / 24, vector.MicrosPerDay} {
		grid, times := plan.Grid{Size: size, Zone: zone}, make([]int64, 3*mostRemembered)
		for i := range times {
			times[i] = 19_000*vector.MicrosPerDay + random.Int64N(20_000)*(vector.MicrosPerDay/48) - random.Int64N(2)
		}
		for i, got := range windowsOf(t, &plan.Tumble{Grid: grid}, times) {
			if want := [3]int64{times[i], grid.Floor(times[i]), grid.End(times[i])}; got != want {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	}
}
