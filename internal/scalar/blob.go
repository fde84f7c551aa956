package scalar

import "strconv"

// parseBlob reads ASCII text in which \xHH stands for a byte.
func parseBlob(s string) (string, bool) {
	bytes := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c >= 0x80 {
			return "", false
		}
		if c == '\\' {
			if i+3 >= len(s) || s[i+1] != 'x' {
				return "", false
			}
			code, err := strconv.ParseUint(s[i+2:i+4], 16, 8)
			if err != nil {
				return "", false
			}
			c, i = byte(code), i+3
		}
		bytes = append(bytes, c)
	}
	return string(bytes), true
}

func appendBlob(dst []byte, s string) []byte {
	const hex = "0123456789ABCDEF"
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '\\' || c == '\'' || c == '"' {
			dst = append(dst, '\\', 'x', hex[c>>4], hex[c&15])
		} else {
			dst = append(dst, c)
		}
	}
	return dst
}
