package calendar

import (
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // for machines that have no zone database
	"unicode"
)

// Zone is a named time zone.
type Zone struct{ location *time.Location }

// LoadZone finds a zone by its IANA name, or as UTC+2 for a fixed number of hours east.
func LoadZone(name string) (Zone, error) {
	if offset, ok := strings.CutPrefix(strings.ToUpper(name), "UTC"); ok && strings.IndexAny(offset, "+-") == 0 {
		if hours, err := strconv.Atoi(offset); err == nil && hours >= -14 && hours <= 14 {
			return Zone{time.FixedZone(name, hours*3600)}, nil
		}
	}
	// These would stand for the machine's own zone.
	if lower := strings.ToLower(name); name != "" && lower != "local" && !strings.HasSuffix(lower, "localtime") && lower != "posixrules" {
		for _, spelling := range []string{name, titled(lower), strings.ToUpper(name)} {
			if location, err := time.LoadLocation(spelling); err == nil {
				return Zone{location}, nil
			}
		}
	}
	return Zone{}, errorf("use an IANA name, such as 'Europe/Paris' or 'UTC'", "%.60q is not a time zone", name)
}

// Location gives the zone as package time knows it.
func (z Zone) Location() *time.Location { return z.location }

func titled(name string) string {
	previous := '/'
	return strings.Map(func(c rune) rune {
		if !unicode.IsLetter(previous) {
			c = unicode.ToUpper(c)
		}
		previous = c
		return c
	}, name)
}

func (z Zone) offset(seconds int64) int64 {
	_, offset := time.Unix(seconds, 0).In(z.location).Zone()
	return int64(offset)
}

// Wall gives what the zone's clocks show at an instant, and whether that is in range.
func (z Zone) Wall(instant int64) (int64, bool) {
	days, clock := Split(instant)
	return Join(days, clock+z.offset(FloorDiv(instant, MicrosPerSecond))*MicrosPerSecond)
}

// Instant undoes Wall. A time that the clocks show twice is the later one, and a time that they
// skip is read with the offset from before the change.
func (z Zone) Instant(wall int64) (int64, bool) {
	const day = MicrosPerDay / MicrosPerSecond
	seconds := FloorDiv(wall, MicrosPerSecond)
	offset := z.offset(seconds + day)
	if z.offset(seconds-offset) != offset {
		offset = z.offset(seconds - day)
	}
	days, clock := Split(wall)
	return Join(days, clock-offset*MicrosPerSecond)
}
