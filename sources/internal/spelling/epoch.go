package spelling

import (
	"math"
	"strings"
	"time"

	"streamd/internal/scalar"
)

// epochPlaces gives, for each unit, the decimal places that make it nanoseconds.
var epochPlaces = map[string]int{"s": 9, "ms": 6, "us": 3, "ns": 0}

// Without a unit, a count is only a time if some unit puts it from 1980 to 2099.
const firstSecond, lastSecond = 315_532_800, 4_102_444_800

// ReadCount reads a plain number as microseconds since 1970. unit is s, ms, us or ns, or excel for a
// spreadsheet's days. With none, the number's size must tell; 20240131 and 20240131235959 are then
// what they look like.
func ReadCount(text, unit string) (micros int64, ok bool) {
	count, ok := scalar.ParseFloat(text)
	if !ok || math.IsNaN(count) {
		return 0, false
	}
	if unit == "" {
		if digits, _ := cutDigits(text); digits == text && (len(text) == 8 || len(text) == 14) {
			t, err := time.Parse("20060102150405"[:len(text)], text)
			return t.UnixMicro(), err == nil
		}
		for name, places := range epochPlaces {
			if seconds := count / math.Pow10(9-places); seconds >= firstSecond && seconds < lastSecond {
				unit = name
			}
		}
	}
	if unit == "excel" {
		// Days before March 1900 are off by one, and a serial number is not good to more than milliseconds.
		const march1900, epoch, year10000 = 61, 25569, 2958466
		return int64(math.Round((count-epoch)*86400e3)) * 1000, count >= march1900 && count < year10000
	}
	places, known := epochPlaces[unit]
	if unit == "ns" && !strings.ContainsAny(text, ".eE") {
		nanos, ok := scalar.ParseInt(text)
		return nanos / 1000, ok
	}
	wide, ok := scalar.ParseDecimal(text, 18, places-3)
	const year1, year10000 = -62_135_596_800e6, 253_402_300_800e6
	micros = int64(wide.Lo)
	return micros, known && ok && micros >= year1 && micros < year10000
}
