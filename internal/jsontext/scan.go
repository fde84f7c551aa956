// Package jsontext scans JSON in place, for the JSON reader and the SQL functions.
//
// It follows RFC 8259, and also takes a comma before a closing bracket, and NaN and Infinity.
//
// A scanning function starts at offset i of s and gives the offset after what it scanned. If the
// text is wrong at offset p it gives ^p, which is negative. p is len(s) if the text only ends early.
package jsontext

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"unsafe"
)

// MaxDepth is how many arrays and objects may lie inside each other.
const MaxDepth = 1000

// Space passes white space. It never fails.
func Space(s string, i int) int {
	for i < len(s) && s[i] <= ' ' && (s[i] == ' ' || s[i] == '\n' || s[i] == '\r' || s[i] == '\t') {
		i++
	}
	return i
}

// Value passes a value that lies within depth brackets.
func Value(s string, i, depth int) int {
	if i >= len(s) {
		return ^len(s)
	}
	switch s[i] {
	case '"':
		return String(s, i)
	case '{', '[':
		return container(s, i, depth)
	case 't':
		return literal(s, i, "true")
	case 'f':
		return literal(s, i, "false")
	case 'n':
		if i+1 < len(s) && s[i+1] == 'u' {
			return literal(s, i, "null")
		}
	}
	return Number(s, i)
}

func container(s string, i, depth int) int {
	if depth >= MaxDepth {
		return ^i
	}
	closer := Closer(s[i])
	for i = Space(s, i+1); i >= len(s) || s[i] != closer; {
		if closer == '}' {
			if _, i = Key(s, i); i < 0 {
				return i
			}
		}
		if i = Value(s, i, depth+1); i < 0 {
			return i
		}
		if i = Next(s, i, closer); i < 0 {
			return i
		}
	}
	return i + 1
}

// Closer gives the bracket that closes an opening one.
func Closer(opener byte) byte { return opener + ('}' - '{') }

// Key passes a key and its colon. It gives the end of the key and the start of the value.
func Key(s string, i int) (end, value int) {
	if i >= len(s) || s[i] != '"' {
		return 0, ^i
	}
	if end = String(s, i); end < 0 {
		return 0, end
	}
	if i = Space(s, end); i >= len(s) || s[i] != ':' {
		return 0, ^i
	}
	return end, Space(s, i+1)
}

// Next goes from the end of a member to the start of the next, or to the closing bracket.
func Next(s string, i int, closer byte) int {
	switch i = Space(s, i); {
	case i < len(s) && s[i] == ',':
		return Space(s, i+1)
	case i < len(s) && s[i] == closer:
		return i
	}
	return ^i
}

// String passes a string, whose opening quote is at i. It does not check the encoding.
func String(s string, i int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	b := unsafe.Slice(unsafe.StringData(s), len(s))
	for i++; i < len(b); {
		if i+8 <= len(b) {
			// The lowest flagged byte is the first quote, backslash or control character.
			word := binary.LittleEndian.Uint64(b[i:])
			flags := (((word ^ ones*'"') - ones) | ((word ^ ones*'\\') - ones) | (word - ones*' ')) &^ word & highs
			if flags == 0 {
				i += 8
				continue
			}
			i += bits.TrailingZeros64(flags) / 8
		}
		switch c := b[i]; {
		case c == '"':
			return i + 1
		case c == '\\':
			if i = escape(s, i); i < 0 {
				return i
			}
		case c < ' ':
			return ^i
		default:
			i++
		}
	}
	return ^len(s)
}

func escape(s string, i int) int {
	if i++; i < len(s) && strings.IndexByte(`"\/bfnrt`, s[i]) >= 0 {
		return i + 1
	}
	if i >= len(s) || s[i] != 'u' {
		return ^i
	}
	for at := i + 1; at <= i+4; at++ {
		if at >= len(s) || (s[at]-'0' > 9 && (s[at]|0x20)-'a' > 5) {
			return ^at
		}
	}
	return i + 5
}

// Number passes a number.
func Number(s string, i int) int {
	if i < len(s) && s[i] == '-' {
		i++
	}
	switch {
	case i >= len(s):
		return ^i
	case s[i] == '0':
		i++
	case s[i]-'0' > 9:
		return notFinite(s, i)
	default:
		i = digits(s, i)
	}
	if i < len(s) && s[i] == '.' {
		if i = digits(s, i+1); i < 0 {
			return i
		}
	}
	if i < len(s) && s[i]|0x20 == 'e' {
		if i++; i < len(s) && (s[i] == '+' || s[i] == '-') {
			i++
		}
		return digits(s, i)
	}
	return i
}

func digits(s string, from int) int {
	i := from
	for i < len(s) && s[i]-'0' <= 9 {
		i++
	}
	if i == from {
		return ^i
	}
	return i
}

func notFinite(s string, i int) int {
	for _, word := range [...]string{"infinity", "inf", "nan"} {
		n := min(len(word), len(s)-i)
		switch {
		case !strings.EqualFold(s[i:i+n], word[:n]):
		case n == len(word) || (word == "infinity" && n == len("inf")):
			return i + n
		default:
			return ^len(s)
		}
	}
	return ^i
}

func literal(s string, i int, word string) int {
	if strings.HasPrefix(s[i:], word) {
		return i + len(word)
	}
	if strings.HasPrefix(word, s[i:]) {
		return ^len(s)
	}
	return ^i
}

// Members goes over the array or object that s starts with, which must be valid, and gives the text
// of each key and value. The keys of an array are empty.
func Members(s string) func(yield func(key, value string) bool) {
	return func(yield func(key, value string) bool) {
		closer := Closer(s[0])
		for i := Space(s, 1); s[i] != closer; {
			keyEnd, value := i, i
			if closer == '}' {
				keyEnd, value = Key(s, i)
			}
			end := Value(s, value, 0)
			if !yield(s[i:keyEnd], s[value:end]) {
				return
			}
			i = Next(s, end, closer)
		}
	}
}
