package functions

import (
	"encoding/base64"
	"encoding/hex"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
)

const upperDigits = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"

func encodingFunctions() []Function {
	return []Function{
		function("hex(x)", "In hexadecimal. A negative integer is in two's complement.", "hex(255)",
			rewriting(varchar, varchar, appendHex), rewriting(blob, varchar, appendHex), inBase(16)).also("to_hex"),
		function("unhex(text)", "The bytes that hexadecimal text stands for.", "unhex('4869')",
			decoding(varchar, blob, "hexadecimal", func(dst []byte, s string) ([]byte, error) {
				if len(s)%2 == 1 {
					s = "0" + s
				}
				return hex.AppendDecode(dst, readOnly(s))
			})).also("from_hex"),
		function("bin(n)", "In binary.", "bin(5)", inBase(2)).also("to_binary"),
		function("to_base(n, base[, width])", "A number that is not negative, in a base from 2 to 36, with zeros up to a width of at most 64.",
			"to_base(255, 36, 4)", ranged(types{bigint, bigint, bigint}, varchar, toBase).optional(1)),
		function("base64(blob)", "In Base64.", "base64(encode('hi'))", rewriting(blob, varchar, func(dst []byte, s string) []byte {
			return base64.StdEncoding.AppendEncode(dst, readOnly(s))
		})).also("to_base64"),
		function("from_base64(text)", "The bytes that Base64 text stands for.", "from_base64('aGk=')",
			decoding(varchar, blob, "Base64", func(dst []byte, s string) ([]byte, error) {
				return base64.StdEncoding.AppendDecode(dst, readOnly(s))
			})),
		function("encode(text)", "The UTF-8 bytes of text.", "encode('é')", mapped(varchar, blob, func(s string) string { return s })),
		function("decode(blob)", "The text that UTF-8 bytes stand for.", "decode(unhex('C3A9'))",
			decoding(blob, varchar, "UTF-8", func(dst []byte, s string) ([]byte, error) { return append(dst, s...), nil })),
		function("url_encode(text)", "With percent escapes, for a URL.", "url_encode('a b/é')", rewriting(varchar, varchar, appendPercentEscaped)),
		function("url_decode(text)", "Undoes url_encode. A % that starts no escape stays.", "url_decode('a%20b')",
			decoding(varchar, varchar, "percent-encoded UTF-8", appendPercentUnescaped)),
	}
}

// readOnly gives the bytes of s without copying them.
func readOnly(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

func decoding(param, result batch.Type, form string, f func(dst []byte, s string) ([]byte, error)) Overload {
	return byRow(types{param}, result, func(r *kernel.Row) string {
		dst, err := f(r.Buffer, r.Text(0))
		s := r.Keep(dst)
		if err != nil || (result == varchar && !utf8.ValidString(s)) {
			r.Failf("filter such rows out, or guard the expression with CASE", "%s is not valid %s", r.Show(0), form)
		}
		return s
	}).failing()
}

func appendHex(dst []byte, s string) []byte {
	for _, c := range []byte(s) {
		dst = append(dst, upperDigits[c>>4], upperDigits[c&15])
	}
	return dst
}

func appendInBase(dst []byte, n uint64, base, width int64) []byte {
	var scratch [64]byte
	digits := strconv.AppendUint(scratch[:0], n, int(base))
	return appendUpper(appendRepeated(dst, "0", width-int64(len(digits))), string(digits))
}

func inBase(base int64) Overload {
	return byRow(types{bigint}, varchar, func(r *kernel.Row) string { return r.Keep(appendInBase(r.Buffer, uint64(r.Int(0)), base, 0)) })
}

func toBase(r *kernel.Row) (string, bool) {
	n, base, width := r.Int(0), r.Int(1), int64(0)
	if r.Has(2) {
		width = r.Int(2)
	}
	if n < 0 || base < 2 || base > 36 || width < 0 || width > 64 {
		return "", false
	}
	return r.Keep(appendInBase(r.Buffer, uint64(n), base, width)), true
}

func appendPercentEscaped(dst []byte, s string) []byte {
	for i, c := range []byte(s) {
		if isAlphanumeric(c) || strings.IndexByte("-_.~", c) >= 0 {
			dst = append(dst, c)
		} else {
			dst = appendHex(append(dst, '%'), s[i:i+1])
		}
	}
	return dst
}

func appendPercentUnescaped(dst []byte, s string) ([]byte, error) {
	for ; s != ""; s = s[1:] {
		c := s[0]
		if c == '%' && len(s) >= 3 {
			if n, err := strconv.ParseUint(s[1:3], 16, 8); err == nil {
				c, s = byte(n), s[2:]
			}
		}
		dst = append(dst, c)
	}
	return dst, nil
}
