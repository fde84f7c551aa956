package plan

import "math"

// NoWatermark is the watermark of a source that has not yet shown a time.
const NoWatermark = math.MinInt64

// Grid cuts time into windows of Size microseconds, one of which starts at Offset.
type Grid struct {
	Size, Offset int64
}

// Floor gives the start of the window that holds t.
func (g Grid) Floor(t int64) int64 {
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

// Step turns a time into a bound of its window.
type Step struct {
	Grid  Grid
	Shift int64
}

// Horizon gives the least value that the column can still take in a row that is not late.
// Whatever is keyed by a smaller value is complete.
func (c *Clock) Horizon(watermark int64) int64 {
	if watermark == NoWatermark {
		return NoWatermark
	}
	for _, step := range c.Steps {
		watermark = step.Grid.Floor(watermark) + step.Shift
	}
	return watermark
}

// Closing gives the least watermark whose horizon is past value.
func (c *Clock) Closing(value int64) int64 {
	least := value + 1
	for i := len(c.Steps) - 1; i >= 0; i-- {
		step := c.Steps[i]
		least = step.Grid.Floor(least-step.Shift-1) + step.Grid.Size
	}
	return least
}
