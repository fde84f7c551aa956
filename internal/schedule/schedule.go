// Package schedule tells when a cron expression is next due in a time zone.
package schedule

import (
	"errors"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

var parser = cron.NewParser(cron.SecondOptional | cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow | cron.Descriptor)

// Schedule is a series of instants.
type Schedule struct {
	times cron.Schedule
	zone  *time.Location
	// byWallClock marks a schedule that names hours. Each of its times comes once a day, also when
	// the clocks skip or repeat it. The others go on at their pace through such a change.
	byWallClock bool
}

// Parse reads five cron fields, six with the second first, or a word such as @daily.
func Parse(expression string, zone *time.Location) (*Schedule, error) {
	if strings.Contains(expression, "TZ=") {
		return nil, errors.New("it holds a zone")
	}
	times, err := parser.Parse(sundayAsZero(expression))
	if err != nil {
		return nil, err
	}
	s := &Schedule{times: times, zone: zone}
	if fields, ok := times.(*cron.SpecSchedule); ok {
		const everyHour = 1<<24 - 1
		s.byWallClock = fields.Hour&everyHour != everyHour
	}
	if s.Next(time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		return nil, errors.New("no date matches it")
	}
	return s, nil
}

// sundayAsZero rewrites the weekday 7, which crontabs allow and the parser does not.
func sundayAsZero(expression string) string {
	fields := strings.Fields(expression)
	if len(fields) >= 5 {
		days := strings.Split(fields[len(fields)-1], ",")
		for i, day := range days {
			if day == "7" {
				days[i] = "0"
			} else if from, ok := strings.CutSuffix(day, "-7"); ok {
				days[i] = from + "-6,0"
			}
		}
		fields[len(fields)-1] = strings.Join(days, ",")
	}
	return strings.Join(fields, " ")
}

// Next gives the first instant after t, or zero if there is none within five years.
func (s *Schedule) Next(t time.Time) time.Time {
	if !s.byWallClock {
		return s.times.Next(t.In(s.zone))
	}
	// A day back, since a time that the clocks skipped may still be due.
	for wall := wallClock(t.In(s.zone)).AddDate(0, 0, -1); ; {
		if wall = s.times.Next(wall); wall.IsZero() {
			return wall
		}
		if next := s.instant(wall); next.After(t) {
			return next
		}
	}
}

// wallClock gives the time in UTC that reads as t does in its zone.
func wallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// instant gives the first at which the zone's clocks show wall or, if they skip it, go past it.
func (s *Schedule) instant(wall time.Time) time.Time {
	// No zone is a day from UTC, so this starts before wall.
	for t := wall.AddDate(0, 0, -1).In(s.zone); ; {
		_, change := t.ZoneBounds()
		at := t.Add(max(wall.Sub(wallClock(t)), 0))
		if change.IsZero() || at.Before(change) {
			return at
		}
		t = change
	}
}
