package csv

import (
	"encoding/binary"

	"streamd/internal/scalar"
)

// The fast paths cover these years.
const firstYear, years = 1900, 256

// monthStarts holds the days since 1970 at which each month starts.
var monthStarts = func() (starts [years*12 + 1]int32) {
	for i := range starts {
		starts[i] = int32(scalar.Days(firstYear+i/12, i%12+1, 1))
	}
	return starts
}()

// A pattern is eight bytes of text with zeros for digits, read as a little-endian word. XOR with it
// leaves the digits' values, and 0 for each mark. Adding its headroom then sets the top bit of any
// byte that is too large for its place.
const (
	monthPattern  = 0x2d30302d30303030 // 0000-00-
	monthHeadroom = 0x7f76767f76767676
	dayPattern    = 0x3030
	dayHeadroom   = 0x7676
	clockPattern  = 0x30303a30303a3030 // 00:00:00
	clockHeadroom = 0x767a7f767a7f7676
)

// pairs puts in each byte the two-digit number that starts there.
func pairs(digits uint64) uint64 { return digits*10 + digits>>8 }

// dateDigits takes YYYY-MM-DD apart. excess has no top bit of a byte set if the text has that form.
func dateDigits(text *[19]byte) (month, day, excess uint64) {
	month = binary.LittleEndian.Uint64(text[:]) ^ monthPattern
	day = uint64(binary.LittleEndian.Uint16(text[8:])) ^ dayPattern
	return month, day, (month + monthHeadroom) | month | (day + dayHeadroom) | day
}

// monthIndex finds the month in monthStarts, unless ok is false.
func monthIndex(digits uint64) (index uint64, ok bool) {
	p := pairs(digits)
	month := p>>40&0xff - 1
	index = ((p&0xff)*100+p>>16&0xff-firstYear)*12 + month
	return index, month < 12 && index < years*12
}

// dayOf gives days since 1970, and whether the month has such a day.
func dayOf(month, dayDigits uint64) (int64, bool) {
	day := int32(pairs(dayDigits)&0xff) - 1
	days := monthStarts[month] + day
	return int64(days), day >= 0 && days < monthStarts[month+1]
}

// decodeDates reads YYYY-MM-DD. data has margins.
func decodeDates(data []byte, spans []span, out []int64, misses []int32) []int32 {
	out = out[:len(spans)]
	for i, s := range spans {
		monthDigits, dayDigits, excess := dateDigits((*[19]byte)(data[s.start : int(s.start)+19]))
		if month, ok := monthIndex(monthDigits); ok && excess&highBits == 0 && s.end-s.start == 10 {
			if out[i], ok = dayOf(month, dayDigits); ok {
				continue
			}
		}
		misses = append(misses, int32(i))
	}
	return misses
}

// decodeTimestamps reads YYYY-MM-DD HH:MM:SS, also with a T and a fraction, and if zoned with a
// suffix that means UTC. data has margins.
func decodeTimestamps(data []byte, spans []span, out []int64, zoned bool, misses []int32) []int32 {
	out = out[:len(spans)]
	for i, s := range spans {
		text := (*[19]byte)(data[s.start : int(s.start)+19])
		monthDigits, dayDigits, excess := dateDigits(text)
		clock := binary.LittleEndian.Uint64(text[11:]) ^ clockPattern
		excess |= (clock + clockHeadroom) | clock
		month, ok := monthIndex(monthDigits)
		if ok && excess&highBits == 0 && (text[10] == ' ' || text[10] == 'T') {
			days, ok := dayOf(month, dayDigits)
			p := pairs(clock)
			out[i] = (days*86400 + int64((p&0xff)*3600+(p>>24&0xff)*60+p>>48&0xff)) * 1e6
			if ok && p&0xff < 24 {
				if s.end-s.start == 19 || addFraction(data[s.start:s.end], zoned, &out[i]) {
					continue
				}
			}
		}
		misses = append(misses, int32(i))
	}
	return misses
}

// addFraction reads what follows the seconds of a timestamp.
func addFraction(text []byte, zoned bool, micros *int64) bool {
	if len(text) < 20 {
		return false
	}
	if text = text[19:]; text[0] == '.' {
		text = text[1:]
		for unit := int64(100_000); len(text) > 0 && text[0]-'0' <= 9; unit /= 10 {
			*micros, text = *micros+int64(text[0]-'0')*unit, text[1:]
		}
	}
	switch string(text) {
	case "":
		return true
	case "Z", "+00", "+00:00":
		return zoned
	default:
		return false
	}
}
