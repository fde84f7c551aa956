package plan

import (
	"math/rand/v2"
	"testing"
)

func TestClosingIsTheLeastWatermarkPastAValue(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		var clock Clock
		for range random.IntN(4) {
			size := 1 + random.Int64N(20)
			clock.Steps = append(clock.Steps, Step{Grid: Grid{Size: size, Offset: random.Int64N(40) - 20}, Shift: []int64{0, size - 1, size}[random.IntN(3)]})
		}
		value := random.Int64N(400) - 200
		if mark := clock.Closing(value); clock.Horizon(mark) <= value || clock.Horizon(mark-1) > value {
			t.Fatalf("%+v closes %d at %d", clock, value, mark)
		}
	}
}
