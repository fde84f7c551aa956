package rowwise

import (
	"math/rand/v2"
	"testing"

	"streamd/internal/plan"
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
