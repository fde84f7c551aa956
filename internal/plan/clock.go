package plan

import "math"

// NoWatermark is the watermark of a source that has not yet shown a time.
const NoWatermark = math.MinInt64

// Grid cuts time into windows of Size microseconds, one of which starts at Offset.
type Grid struct {
	Size, Offset int64
	// Zone, if set, lays the grid over that zone's wall clock.
	Zone *Zone
}

// Floor gives the start of the window that holds t.
func (g Grid) Floor(t int64) int64 {
	if g.Zone != nil {
		return g.zonedFloor(t)
	}
	return g.cell(t)
}

// End gives the end of the window that holds t, which is the start of the next.
func (g Grid) End(t int64) int64 {
	if g.Zone != nil {
		return g.zonedEnd(t)
	}
	return g.cell(t) + g.Size
}

// cell is Floor without regard to the zone.
func (g Grid) cell(t int64) int64 {
	into := (t - g.Offset) % g.Size
	if into < 0 {
		into += g.Size
	}
	return t - into
}

// Clock ties a column to the watermark: the column is an event time, put through Steps.
type Clock struct {
	// Sources are those whose event time the column comes from. They share one watermark.
	Sources []string
	Steps   []Step
}

// Step turns a time into a bound of its window: the window's start plus Shift. In a zone, where
// windows vary in length, any Shift but 0 keeps its distance from the window's end instead.
type Step struct {
	Grid  Grid
	Shift int64
	// Spread is how far past that bound the column can lie, where one time leads to several values.
	Spread int64
}

// Delay is the step that only adds shift to a time.
func Delay(shift, spread int64) Step { return Step{Grid: Grid{Size: 1}, Shift: shift, Spread: spread} }

func (s Step) fromEnd() bool { return s.Grid.Zone != nil && s.Shift != 0 }

func (s Step) apply(t int64) int64 {
	if s.fromEnd() {
		return s.Grid.End(t) + s.Shift - s.Grid.Size
	}
	return s.Grid.Floor(t) + s.Shift
}

// reaching gives the least time that the step takes to value or beyond.
func (s Step) reaching(value int64) int64 {
	if s.fromEnd() {
		return s.Grid.Floor(value - s.Shift + s.Grid.Size - 1)
	}
	return s.Grid.End(value - s.Shift - 1)
}

// Horizon gives the least value that the column can still take in a row that is not late.
// Whatever is keyed by a smaller value is complete.
func (c *Clock) Horizon(watermark int64) int64 {
	if watermark == NoWatermark {
		return NoWatermark
	}
	for _, step := range c.Steps {
		watermark = step.apply(watermark)
	}
	return watermark
}

// Latest gives a value that the column does not pass in any row that comes of event times up to t.
// So Closing(Latest(t)) closes every window around t.
func (c *Clock) Latest(t int64) int64 {
	for _, step := range c.Steps {
		t = step.apply(t) + step.Spread
	}
	return t
}

// Closing gives the least watermark whose horizon is past value.
func (c *Clock) Closing(value int64) int64 {
	least := value + 1
	for i := len(c.Steps) - 1; i >= 0; i-- {
		least = c.Steps[i].reaching(least)
	}
	return least
}
