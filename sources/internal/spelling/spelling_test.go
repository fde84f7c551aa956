package spelling

import (
	"strings"
	"testing"
	"time"
)

// readings spells a value under each of its ways.
func readings(ways Ways, appendAs func([]byte, Ways) []byte) string {
	if ways == 0 {
		return string(appendAs(nil, 0))
	}
	var all []string
	for _, name := range ways.Names() {
		all = append(all, name+" "+string(appendAs(nil, WayNamed(name))))
	}
	return strings.Join(all, "; ")
}

func TestNumbers(t *testing.T) {
	for text, want := range map[string]string{
		"007": "007", "1e5": "1e5", ".5": "point .5", "0,123": "comma 0.123", "1234,567": "comma 1234.567", "1,5E-3": "comma 1.5E-3",
		"1,234": "point 1234; comma 1.234", "1.234": "point 1.234; comma 1234", "1,234,567": "point 1234567", "1.234,5": "comma 1234.5",
		"12,34,567.8": "point 1234567.8", "1'234.50": "point 1234.50", "1\u00a0234": "1234", "1 234,5 €": "comma 1234.5", "5 €": "5",
		"$-77.00": "point -77.00", "-$5": "-5", "($1,200.00)": "point -1200.00", "$ (5)": "-5", "12.5-": "point -12.5", "−3": "-3", "R$ 2,50": "comma 2.50",
		"1,23,4": "", "1.2.3": "", "12 34": "", "1,234.5,6": "", "1,234 567": "", "(5": "", "5)": "", "--5": "", "-5-": "", "$5€": "", "5%": "",
		"5 kg": "", ",5": "", "5,": "", "$": "", "1e": "", "5 -": "", "2024-01": "",
	} {
		got := ""
		if n, ok := ReadNumber(text); ok {
			got = readings(n.Ways, n.Append)
		}
		if got != want {
			t.Errorf("%q: %q, want %q", text, got, want)
		}
	}
}

func TestMoments(t *testing.T) {
	for text, want := range map[string]string{
		"1/2/2024": "dmy 2024-02-01; mdy 2024-01-02", "3/3/2024": "2024-03-03", "31.01.2024": "dmy 2024-01-31", "2024/1/31": "2024-01-31",
		"12/31/69": "mdy 1969-12-31", "31/12/68": "dmy 2068-12-31", "99-12-31": "ymd 1999-12-31", "2. 1. 2024": "dmy 2024-01-02; mdy 2024-02-01",
		"02JAN2024": "2024-01-02", "Sept. 3rd, 2024": "2024-09-03", "2024-Feb-29": "2024-02-29", "1 August 2024": "2024-08-01",
		"Tue, 02 Jan 2024 03:04:05 GMT": "2024-01-02 03:04:05Z", "02/Jan/2024:03:04:05 -0700": "2024-01-02 03:04:05-0700",
		"2024-01-02 12:30 AM": "2024-01-02 00:30:00", "2024-01-02 12:30\u202fPM": "2024-01-02 12:30:00", "Jan 2, 2024 at 3pm GMT+1": "2024-01-02 15:00:00+01",
		"2024-01-02T03:04:05,5+5:30": "2024-01-02 03:04:05.5+05:30", "2024-01-02 3:04 America/Lima": "2024-01-02 03:04:00 America/Lima",
		"30/02/2024": "", "1/2-2024": "", "1 2 2024": "", "1.2.10": "", "12/2022": "", "May 2024": "", "Foo 2 2024": "", "1/2/202": "",
		"2024-01-02 13:00 PM": "", "2024-01-02 3": "", "2024-01-02x": "",
	} {
		got := ""
		if m, ok := ReadMoment(text); ok {
			got = readings(m.Ways, m.Append)
		}
		if got != want {
			t.Errorf("%q: %q, want %q", text, got, want)
		}
	}
}

func TestCounts(t *testing.T) {
	for _, c := range [][3]string{
		{"1700000000.5", "", "2023-11-14T22:13:20.5Z"}, {"1700000000123456", "", "2023-11-14T22:13:20.123456Z"},
		{"1700000000123456789", "", "2023-11-14T22:13:20.123456Z"}, {"20240131235959", "", "2024-01-31T23:59:59Z"},
		{"-1", "s", "1969-12-31T23:59:59Z"}, {"1500", "ms", "1970-01-01T00:00:01.5Z"}, {"45293.1278356481", "excel", "2024-01-02T03:04:05Z"},
		{"45293", "", ""}, {"0", "", ""}, {"20241301", "", ""}, {"202401020304", "", ""}, {"1e30", "s", ""}, {"nan", "excel", ""},
	} {
		got := ""
		if micros, ok := ReadCount(c[0], c[1]); ok {
			got = time.UnixMicro(micros).UTC().Format(time.RFC3339Nano)
		}
		if got != c[2] {
			t.Errorf("%v: got %q", c, got)
		}
	}
}

func TestEvidence(t *testing.T) {
	for _, c := range []struct {
		dates string
		way   Ways
		split bool
	}{
		{"1/2/2024 3/4/2024", 0, false}, {"1/2/2024 13/4/2024", DayFirst, false}, {"24/03/25", DayFirst, false}, {"24-03-25", 0, false},
		{"13/4/2024 13/4/2024 4/13/2024", 0, true}, {strings.Repeat("4/13/2024 ", 10) + "13/4/2024", MonthFirst, false},
	} {
		var e Evidence
		for text := range strings.FieldsSeq(c.dates) {
			m, _ := ReadMoment(text)
			e.Add(m.Traits)
		}
		if way, split := e.Verdict(); way != c.way || split != c.split {
			t.Errorf("%v: got %v, %v", c, way, split)
		}
	}
}
