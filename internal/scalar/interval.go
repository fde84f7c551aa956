package scalar

import (
	"math"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// span is an interval whose parts have room to overflow.
type span struct{ months, days, micros int64 }

var units = func() map[string]span {
	byName := map[string]span{}
	for names, unit := range map[string]span{
		"millennium millennia millenniums mil mils": {months: 12000},
		"century centuries cent c":                  {months: 1200},
		"decade decades dec decs":                   {months: 120},
		"year years yr yrs y":                       {months: 12},
		"quarter quarters":                          {months: 3},
		"month months mon mons":                     {months: 1},
		"week weeks w":                              {days: 7},
		"day days d":                                {days: 1},
		"hour hours hr hrs h":                       {micros: microsPerHour},
		"minute minutes min mins m":                 {micros: microsPerMinute},
		"second seconds sec secs s":                 {micros: microsPerSecond},
		"millisecond milliseconds msecond mseconds msec msecs ms": {micros: 1000},
		"microsecond microseconds usecond useconds usec usecs us": {micros: 1},
	} {
		for name := range strings.FieldsSeq(names) {
			byName[name] = unit
		}
	}
	return byName
}()

// ParseInterval reads amounts with units, then perhaps a clock time or "ago": "90 minutes",
// "1 year 2 months 03:04:05", "1h30m". A number alone is seconds.
func ParseInterval(s string) (batch.Int128, bool) {
	c := cursor{trim(s)}
	c.take("@")
	var total span
	for first := true; first || c.rest != ""; first = false {
		c.skipSpaces()
		if !first && strings.EqualFold(c.rest, "ago") {
			total = span{-total.months, -total.days, -total.micros}
			break
		}
		sign := int64(1)
		if c.take("-") {
			sign = -1
		}
		term, ok := c.term(first)
		if !ok {
			return batch.Int128{}, false
		}
		total.months += sign * term.months
		total.days += sign * term.days
		if total.micros, ok = add(total.micros, sign*term.micros); !ok {
			return batch.Int128{}, false
		}
	}
	months, days := int32(total.months), int32(total.days)
	return vector.PackInterval(months, days, total.micros), int64(months) == total.months && int64(days) == total.days
}

// term reads one unsigned amount with its unit, or a clock time.
func (c *cursor) term(first bool) (span, bool) {
	digits, rest := cutDigits(c.rest)
	if strings.HasPrefix(rest, ":") {
		micros, ok := c.clock(9)
		return span{micros: micros}, ok
	}
	amount, err := strconv.ParseInt(digits, 10, 64)
	c.rest = rest
	billionths := c.fraction(9)
	c.skipSpaces()
	unit, ok := span{micros: microsPerSecond}, true
	if !first || c.rest != "" {
		unit, ok = units[strings.ToLower(c.word())]
	}
	if err != nil || !ok {
		return span{}, false
	}
	return unit.times(amount, billionths)
}

// times scales a unit. A fraction of years rounds to months; one of months or days is handed down.
func (unit span) times(amount, billionths int64) (s span, ok bool) {
	const billion = 1_000_000_000
	if unit.micros > 0 {
		if amount > math.MaxInt64/unit.micros {
			return s, false
		}
		if unit.micros == 1 {
			billionths = 0
		}
		s.micros, ok = add(amount*unit.micros, (billionths*unit.micros+billion/2)/billion)
		return s, ok
	}
	months := billionths * unit.months
	if unit.months >= 12 {
		months = (months + billion/2) / billion * billion
	}
	days := billionths*unit.days + months%billion*30
	return span{
		months: amount*unit.months + months/billion,
		days:   amount*unit.days + days/billion,
		micros: (days%billion*86400 + 500) / 1000,
	}, amount <= -math.MinInt32
}

func appendInterval(dst []byte, w batch.Int128) []byte {
	months, days, micros := vector.UnpackInterval(w)
	start := len(dst)
	for _, part := range [...]struct {
		amount int32
		unit   string
	}{{months / 12, " year"}, {months % 12, " month"}, {days, " day"}} {
		if part.amount == 0 {
			continue
		}
		dst = append(strconv.AppendInt(dst, int64(part.amount), 10), part.unit...)
		if part.amount != 1 && part.amount != -1 {
			dst = append(dst, 's')
		}
		dst = append(dst, ' ')
	}
	switch {
	case micros == 0 && len(dst) > start:
		return dst[:len(dst)-1]
	case micros < 0:
		return appendClock(append(dst, '-'), -uint64(micros))
	default:
		return appendClock(dst, uint64(micros))
	}
}
