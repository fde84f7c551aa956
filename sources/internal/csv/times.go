package csv

import (
	"encoding/binary"
	"math"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

const (
	dateLength      = 10 // YYYY-MM-DD
	timestampLength = 19 // YYYY-MM-DD HH:MM:SS
	// The fast paths cover the years among which every fourth is a leap year.
	firstYear, years = 1901, 199
	notAMoment       = math.MinInt64
)

func (w *worker) decodeTimes(column int, spans []span, v *batch.Vector, misses []int32) []int32 {
	length := uint32(timestampLength)
	if v.Type.Kind == batch.Date {
		length = dateLength
	}
	if fastest.moments(w.padded(), spans, v.Ints, length) {
		return misses
	}
	mayBeZoned := v.Type.Kind == batch.TimestampTZ || !w.table.columns[column].Inferred
	for i, s := range spans {
		switch size := s.end - s.start; {
		case v.Ints[i] == notAMoment || size < length:
		case size == length:
			continue
		case length == timestampLength && addFraction(w.data[s.start+length:s.end], mayBeZoned, &v.Ints[i]):
			continue
		}
		misses = append(misses, int32(i))
	}
	return misses
}

// addFraction reads what follows the seconds of a timestamp: a fraction, and a suffix that means UTC.
func addFraction(text []byte, mayBeZoned bool, micros *int64) bool {
	if text[0] == '.' {
		text = text[1:]
		for unit := int64(100_000); len(text) > 0 && text[0]-'0' <= 9; unit /= 10 {
			*micros, text = *micros+int64(text[0]-'0')*unit, text[1:]
		}
	}
	switch string(text) {
	case "":
		return true
	case "Z", "+00", "+00:00":
		return mayBeZoned
	default:
		return false
	}
}

// monthStarts holds the days since 1970 at which each month starts.
var monthStarts = func() (starts [years*12 + 1]int32) {
	for i := range starts {
		starts[i] = int32(scalar.Days(firstYear+i/12, i%12+1, 1))
	}
	return starts
}()

// A pattern is text with zeros for digits, read as a little-endian word. XOR with it leaves the
// digits' values, and 0 for each mark. Adding its headroom then sets the top bit of any byte that is
// too large for its place.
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

// momentsPortable reads the first length bytes at each span as a date in days, or as a timestamp in
// microseconds, or else stores notAMoment. clean says that it read them all, and that every span has
// just that length. data has margins.
func momentsPortable(data []byte, spans []span, out []int64, length uint32) (clean bool) {
	out, clean = out[:len(spans)], true
	for i, s := range spans {
		text := (*[timestampLength]byte)(data[s.start:])
		value, ok := readDate(text)
		if length == timestampLength {
			clock := binary.LittleEndian.Uint64(text[11:]) ^ clockPattern
			p := pairs(clock)
			value = (value*86400 + int64((p&0xff)*3600+(p>>24&0xff)*60+p>>48&0xff)) * 1e6
			ok = ok && ((clock+clockHeadroom)|clock)&highBits == 0 && p&0xff < 24 && (text[10] == ' ' || text[10] == 'T')
		}
		if out[i] = value; !ok {
			out[i] = notAMoment
		}
		clean = clean && ok && s.end-s.start == length
	}
	return clean
}

func readDate(text *[timestampLength]byte) (days int64, ok bool) {
	monthDigits := binary.LittleEndian.Uint64(text[:]) ^ monthPattern
	dayDigits := uint64(binary.LittleEndian.Uint16(text[8:])) ^ dayPattern
	excess := (monthDigits + monthHeadroom) | monthDigits | (dayDigits + dayHeadroom) | dayDigits
	p := pairs(monthDigits)
	month, day := p>>40&0xff-1, int32(pairs(dayDigits)&0xff)-1
	index := ((p&0xff)*100+p>>16&0xff-firstYear)*12 + month
	if excess&highBits != 0 || month >= 12 || index >= years*12 || day < 0 {
		return 0, false
	}
	return int64(monthStarts[index] + day), monthStarts[index]+day < monthStarts[index+1]
}
