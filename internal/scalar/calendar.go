package scalar

// The calendar is the proleptic Gregorian one, with a year 0. Years are counted from March, which
// puts the leap day last, in eras of 400 years.
const (
	daysPerEra = 146097
	// daysBefore1970 counts from 0000-03-01.
	daysBefore1970 = 719468
)

// Days gives the days from 1970-01-01 to a date. The month is from 1 to 12.
func Days(year, month, day int) int64 {
	y, m := int64(year), int64(month)-3
	if m < 0 {
		y, m = y-1, m+12
	}
	era, y := floorDivMod(y, 400)
	return era*daysPerEra + y*365 + y/4 - y/100 + (153*m+2)/5 + int64(day) - 1 - daysBefore1970
}

// Civil undoes Days.
func Civil(days int64) (year, month, day int) {
	era, d := floorDivMod(days+daysBefore1970, daysPerEra)
	y := (d - d/1460 + d/36524 - d/(daysPerEra-1)) / 365
	d -= y*365 + y/4 - y/100
	m := (5*d + 2) / 153
	year, month, day = int(era*400+y), int(m+3), int(d-(153*m+2)/5+1)
	if month > 12 {
		year, month = year+1, month-12
	}
	return year, month, day
}

// DaysInMonth gives the length of a month, which is from 1 to 12.
func DaysInMonth(year, month int) int {
	switch {
	case month != 2:
		return 30 + (month+month/8)&1
	case year%4 == 0 && (year%100 != 0 || year%400 == 0):
		return 29
	default:
		return 28
	}
}

func floorDivMod(a, b int64) (quotient, remainder int64) {
	quotient, remainder = a/b, a%b
	if remainder < 0 {
		return quotient - 1, remainder + b
	}
	return quotient, remainder
}
