package plan

import (
	"strings"
	"sync"

	"streamd/internal/expr/calendar"
	"streamd/internal/vector"
)

// Zone is the time zone whose clocks a Grid follows. A window is then a stretch of time in which those
// clocks stay within one cell of the grid, so it can be longer or shorter than the grid's size. A cell
// that the clocks go through twice in full makes two windows.
type Zone struct {
	name  string
	rules calendar.Zone
}

// MaxZonedSize is the greatest size of a grid in a zone. Finding a window takes a step for each of its days.
const MaxZonedSize int64 = 366 * vector.MicrosPerDay

// zones makes grids of one zone equal.
var zones sync.Map // lower-case name -> *Zone

// LoadZone finds a zone by name.
func LoadZone(name string) (*Zone, error) {
	rules, err := calendar.LoadZone(name)
	if err != nil {
		return nil, err
	}
	zone, _ := zones.LoadOrStore(strings.ToLower(name), &Zone{name: name, rules: rules})
	return zone.(*Zone), nil
}

func (z *Zone) String() string { return z.name }

// offset gives how far the zone's clocks are ahead of UTC.
func (z *Zone) offset(t int64) int64 {
	if wall, ok := z.rules.Wall(t); ok {
		return wall - t
	}
	return 0
}

// change finds the instant nearest to from, on the way to to, whose offset is not that of the
// microsecond before it. No zone has changed its offset and changed it back within a day.
func (z *Zone) change(from, to int64) (int64, bool) {
	offset := z.offset(from)
	for same := from; same != to; {
		other := same + min(max(to-same, -vector.MicrosPerDay), vector.MicrosPerDay)
		if z.offset(other) == offset {
			same = other
			continue
		}
		for max(other-same, same-other) > 1 {
			if middle := same + (other-same)/2; z.offset(middle) == offset {
				same = middle
			} else {
				other = middle
			}
		}
		return max(same, other), true
	}
	return 0, false
}

func (g Grid) zonedFloor(t int64) int64 {
	for {
		offset := g.Zone.offset(t)
		start := g.cell(t+offset) - offset
		change, found := g.Zone.change(t, start-1)
		if !found {
			return start
		}
		if g.breaksAt(change) {
			return change
		}
		t = change - 1
	}
}

func (g Grid) zonedEnd(t int64) int64 {
	for {
		offset := g.Zone.offset(t)
		end := g.cell(t+offset) + g.Size - offset
		change, found := g.Zone.change(t, end)
		if !found {
			return end
		}
		if g.breaksAt(change) {
			return change
		}
		t = change
	}
}

// breaksAt tells whether a window starts at the instant at which the clocks change.
func (g Grid) breaksAt(change int64) bool {
	before, after := g.Zone.offset(change-1), g.Zone.offset(change)
	return g.cell(change-1+before) != g.cell(change+after) || before-after >= g.Size
}
