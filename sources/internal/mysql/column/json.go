package column

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/go-mysql-org/go-mysql/mysql"

	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/wire"
)

// The types of values in MySQL's binary JSON.
const (
	smallObject = iota
	largeObject
	smallArray
	largeArray
	jsonLiteral
	jsonInt16
	jsonUint16
	jsonInt32
	jsonUint32
	jsonInt64
	jsonUint64
	jsonDouble
	jsonString
	jsonOpaque = 15
)

// jsonWriter spells MySQL's binary JSON as that server does.
type jsonWriter struct {
	out     []byte
	damaged bool
}

func appendDocument(dst, cell []byte) (_ []byte, ok bool) {
	if len(cell) == 0 {
		return append(dst, "null"...), true
	}
	w := jsonWriter{out: dst}
	w.value(cell[0], cell[1:])
	return w.out, !w.damaged
}

func (w *jsonWriter) value(kind byte, data []byte) {
	f := &wire.Fields{Rest: data}
	switch kind {
	case smallObject, largeObject, smallArray, largeArray:
		w.container(kind <= largeObject, 2+2*int(kind&1), f)
	case jsonLiteral:
		w.out = append(w.out, [...]string{"null", "true", "false"}[min(f.Uint(1), 2)]...)
	case jsonInt16, jsonInt32, jsonInt64:
		size := 2 << ((kind - jsonInt16) / 2)
		w.out = strconv.AppendInt(w.out, int64(f.Uint(size)<<(64-8*size))>>(64-8*size), 10)
	case jsonUint16, jsonUint32, jsonUint64:
		w.out = strconv.AppendUint(w.out, f.Uint(2<<((kind-jsonUint16)/2)), 10)
	case jsonDouble:
		w.out = appendDouble(w.out, math.Float64frombits(f.Uint(8)))
	case jsonString:
		w.quote(counted(f))
	case jsonOpaque:
		w.opaque(byte(f.Uint(1)), counted(f))
	default:
		w.damaged = true
	}
	w.damaged = w.damaged || f.Short
}

func counted(f *wire.Fields) []byte {
	size, used := binary.Uvarint(f.Rest)
	if used <= 0 {
		return f.Bytes(-1)
	}
	f.Bytes(used)
	return f.Bytes(int(size))
}

// container writes an object or an array, whose counts and offsets have width bytes.
func (w *jsonWriter) container(object bool, width int, f *wire.Fields) {
	whole, brackets := f.Rest, "[]"
	count := int(f.Uint(width))
	f.Bytes(width)
	var keys wire.Fields
	if object {
		brackets, keys.Rest = "{}", f.Bytes(count*(width+2))
	}
	from := func(offset uint64) []byte {
		if offset == 0 || offset > uint64(len(whole)) {
			w.damaged = true
			return nil
		}
		return whole[offset:]
	}
	w.out = append(w.out, brackets[0])
	for i := 0; i < count && !f.Short && !w.damaged; i++ {
		if i > 0 {
			w.out = append(w.out, ", "...)
		}
		if object {
			key := wire.Fields{Rest: from(keys.Uint(width))}
			w.quote(key.Bytes(int(keys.Uint(2))))
			w.out, w.damaged = append(w.out, ": "...), w.damaged || key.Short
		}
		kind, entry := byte(f.Uint(1)), f.Bytes(width)
		if inline := kind >= jsonLiteral && (kind <= jsonUint16 || kind <= jsonUint32 && width == 4); inline {
			w.value(kind, entry)
		} else {
			w.value(kind, from(wire.LittleEndian(entry)))
		}
	}
	w.out = append(w.out, brackets[1])
}

func (w *jsonWriter) quote(s []byte) {
	const special, escapes = "\"\\\b\f\n\r\t", `"\bfnrt`
	w.out = append(w.out, '"')
	for _, b := range s {
		if b >= ' ' && b != '"' && b != '\\' {
			w.out = append(w.out, b)
		} else if at := bytes.IndexByte([]byte(special), b); at >= 0 {
			w.out = append(w.out, '\\', escapes[at])
		} else {
			w.out = fmt.Appendf(w.out, `\u%04x`, b)
		}
	}
	w.out = append(w.out, '"')
}

// opaque writes a value of one of SQL's own types.
func (w *jsonWriter) opaque(kind byte, data []byte) {
	const fractionBits, base64Line = 24, 76
	packed := int64(wire.LittleEndian(data[:min(len(data), 8)]))
	size := uint64(max(packed, -packed))
	whole, micros := size>>fractionBits, int64(size&(1<<fractionBits-1))
	var text []byte
	switch kind {
	case mysql.MYSQL_TYPE_NEWDECIMAL:
		if len(data) < 3 || data[1] > data[0] || len(data) < 2+binlog.DecimalSize(int(data[0]-data[1]))+binlog.DecimalSize(int(data[1])) {
			w.damaged = true
			return
		}
		w.out = newDecimalForm(int(data[0]), int(data[1])).appendText(w.out, data[2:])
		return
	case mysql.MYSQL_TYPE_DATE:
		text = momentOfBits(whole).appendDate(nil)
	case mysql.MYSQL_TYPE_DATETIME, mysql.MYSQL_TYPE_TIMESTAMP:
		m := momentOfBits(whole)
		m.micros += micros
		text = m.appendText(nil, 6)
	case mysql.MYSQL_TYPE_TIME:
		if packed < 0 {
			text = []byte("-")
		}
		text = appendClock(text, clockMicros(whole>>12, whole>>6&63, whole&63)+micros, 6)
	default:
		lines := slices.Collect(slices.Chunk(base64.StdEncoding.AppendEncode(nil, data), base64Line))
		w.out = fmt.Appendf(w.out, `"base64:type%d:%s"`, kind, bytes.Join(lines, []byte("\n")))
		return
	}
	w.quote(text)
}

func appendDouble(dst []byte, f float64) []byte {
	if dst = strconv.AppendFloat(dst, f, 'f', -1, 64); f == math.Trunc(f) {
		return append(dst, ".0"...)
	}
	return dst
}
