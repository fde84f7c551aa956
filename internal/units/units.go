// Package units reads and writes sizes, durations and counts as people spell them.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var sizeUnits = map[string]float64{
	"": 1, "b": 1,
	"k": 1e3, "kb": 1e3, "m": 1e6, "mb": 1e6, "g": 1e9, "gb": 1e9, "t": 1e12, "tb": 1e12,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
}

// ParseSize reads a positive number of bytes, such as 512MB or 1.5GiB.
func ParseSize(text string) (int64, bool) {
	number, unit, ok := split(text)
	size := number * sizeUnits[unit]
	return int64(size), ok && size >= 1 && size < math.MaxInt64
}

const day = 24 * time.Hour

var durationUnits = map[string]time.Duration{
	"ms": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hour": time.Hour,
	"d": day, "day": day, "w": 7 * day, "week": 7 * day,
}

// ParseDuration reads a duration that is not negative, such as 90s, 1h30m, 2d or "5 minutes".
func ParseDuration(text string) (time.Duration, bool) {
	if d, err := time.ParseDuration(text); err == nil {
		return d, d >= 0
	}
	number, name, ok := split(text)
	unit, known := durationUnits[name]
	if !known && len(name) > len("ms") {
		unit, known = durationUnits[strings.TrimSuffix(name, "s")]
	}
	d := number * float64(unit)
	return time.Duration(d), ok && known && d >= 0 && d < math.MaxInt64
}

func split(text string) (number float64, unit string, ok bool) {
	text = strings.TrimSpace(text)
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	return number, strings.ToLower(text[len(digits):]), err == nil
}

// Size writes a number of bytes, such as 780.2 MB.
func Size(bytes int64) string {
	size, unit := float64(bytes), "B"
	for _, next := range []string{"kB", "MB", "GB", "TB"} {
		if size < 1000 {
			break
		}
		size, unit = size/1000, next
	}
	if unit == "B" {
		return fmt.Sprintf("%d B", bytes)
	}
	return fmt.Sprintf("%.1f %s", size, unit)
}

// Count writes a number that is not negative with thousands separators.
func Count(n int64) string {
	text := strconv.FormatInt(n, 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Rows writes a number of rows, such as "1 row" or "1,440 rows".
func Rows(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return Count(n) + " rows"
}

// Duration writes a duration to about three digits.
func Duration(d time.Duration) string {
	step := time.Microsecond
	for d >= 1000*step && step < time.Second {
		step *= 10
	}
	return d.Round(step).String()
}
