package plan

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"
)

const (
	minute = int64(60_000_000)
	hour   = 60 * minute
	day    = 24 * hour
)

func instant(t *testing.T, text string) int64 {
	parsed, err := time.Parse("2006-01-02 15:04Z07", text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed.UnixMicro()
}

func mustZone(t *testing.T, name string) *Zone {
	zone, err := LoadZone(name)
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

func TestWindowsInAZone(t *testing.T) {
	for _, c := range []struct {
		zone        string
		size        int64
		time, start string
		length      int64
	}{
		{"America/New_York", day, "2024-03-10 12:00-04", "2024-03-10 00:00-05", 23 * hour},
		{"America/New_York", day, "2024-11-03 12:00-05", "2024-11-03 00:00-04", 25 * hour},
		{"America/New_York", hour, "2024-11-03 01:30-04", "2024-11-03 01:00-04", hour},
		{"America/New_York", hour, "2024-11-03 01:30-05", "2024-11-03 01:00-05", hour},
		{"America/New_York", 2 * hour, "2024-11-03 01:30-05", "2024-11-03 00:00-04", 3 * hour},
		{"America/New_York", 2 * hour, "2024-03-10 03:30-04", "2024-03-10 03:00-04", hour},
		{"America/New_York", day, "2040-12-31 12:00-05", "2040-12-31 00:00-05", day},
		{"America/Havana", day, "2023-11-05 00:30-05", "2023-11-05 00:00-04", 25 * hour},
		{"America/Sao_Paulo", day, "2018-11-04 12:00-02", "2018-11-04 01:00-02", 23 * hour},
		{"Pacific/Apia", day, "2011-12-29 12:00-10", "2011-12-29 00:00-10", day},
		{"Asia/Kolkata", hour, "2024-01-01 00:00Z", "2023-12-31 23:30Z", hour},
	} {
		grid, at, start := Grid{Size: c.size, Zone: mustZone(t, c.zone)}, instant(t, c.time), instant(t, c.start)
		if grid.Floor(at) != start || grid.End(at) != start+c.length {
			t.Errorf("%+v: got %s to %s", c, time.UnixMicro(grid.Floor(at)).UTC(), time.UnixMicro(grid.End(at)).UTC())
		}
	}
}

func TestClocksInAZoneAreExactAndMonotone(t *testing.T) {
	changes := [][2]string{
		{"America/New_York", "2024-03-10 07:00Z"}, {"America/New_York", "2024-11-03 06:00Z"}, {"America/Havana", "2023-11-05 05:00Z"},
		{"Australia/Lord_Howe", "2024-04-06 15:00Z"}, {"Pacific/Apia", "2011-12-30 10:00Z"}, {"America/St_Johns", "2006-10-29 02:31Z"},
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		change := changes[random.IntN(len(changes))]
		size := []int64{minute, 25 * minute, 30 * minute, hour, 90 * minute, 2 * hour, day, 7 * day}[random.IntN(8)]
		grid := Grid{Size: size, Offset: random.Int64N(2) * random.Int64N(size/minute) * minute, Zone: mustZone(t, change[0])}
		at := instant(t, change[1]) + (random.Int64N(17)-8)*(size/4) + random.Int64N(3) - 1
		start, end := grid.Floor(at), grid.End(at)
		place := fmt.Sprintf("%+v at %s", grid, time.UnixMicro(at).UTC())
		if start > at || end <= at || grid.Floor(start) != start || grid.Floor(end-1) != start || grid.Floor(end) != end ||
			grid.End(start) != end || grid.End(start-1) != start {
			t.Fatalf("%s: the windows do not tile time", place)
		}
		clock := Clock{Steps: []Step{{Grid: grid, Shift: []int64{0, size, size - 1000}[random.IntN(3)]}}}
		if mark := clock.Closing(at); clock.Horizon(mark) <= at || clock.Horizon(mark-1) > at {
			t.Fatalf("%s: closes at %d", place, mark)
		}
		if clock.Horizon(at) > clock.Horizon(at+random.Int64N(size)) || clock.Closing(clock.Horizon(at)) != end {
			t.Fatalf("%s: the horizon does not follow the windows", place)
		}
	}
}
