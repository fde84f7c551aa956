package schedule

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func TestNext(t *testing.T) {
	for _, c := range []struct{ name, cron, zone, from, want string }{
		{"midnight in a zone", "0 0 * * *", "Europe/Paris", "2026-01-10T12:00:00Z", "01-10T23:00 01-11T23:00"},
		{"a skipped time comes when the clocks jump", "30 2 * * *", "America/New_York", "2026-03-07T00:00:00Z", "03-07T07:30 03-08T07:00 03-09T06:30"},
		{"a repeated time comes once", "30 1 * * *", "America/New_York", "2026-10-31T00:00:00Z", "10-31T05:30 11-01T05:30 11-02T06:30"},
		{"a skipped midnight", "@daily", "America/Santiago", "2026-09-05T12:00:00Z", "09-06T04:00 09-07T03:00"},
		{"hourly goes on through a change", "0 * * * *", "America/New_York", "2026-11-01T04:30:00Z", "11-01T05:00 11-01T06:00 11-01T07:00"},
		{"seven is Sunday", "0 6 * * 6-7", "UTC", "2026-12-21T00:00:00Z", "12-26T06:00 12-27T06:00 01-02T06:00"},
		{"an interval", "@every 90m", "UTC", "2026-12-21T00:10:00Z", "12-21T01:40 12-21T03:10"},
	} {
		zone, _ := time.LoadLocation(c.zone)
		s, err := Parse(c.cron, zone)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		at, _ := time.Parse(time.RFC3339, c.from)
		for want := range strings.FieldsSeq(c.want) {
			if at = s.Next(at); at.UTC().Format("01-02T15:04") != want {
				t.Errorf("%s: got %s, want %s", c.name, at.UTC(), want)
			}
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for _, expression := range []string{"", "nightly", "0 0 * *", "61 0 * * *", "0 0 30 2 *", "TZ=UTC", "CRON_TZ=Asia/Tokyo 0 0 * * *"} {
		if _, err := Parse(expression, time.UTC); err == nil {
			t.Errorf("%q was taken", expression)
		}
	}
}
