package csv

import (
	"bytes"
	"io"

	"streamd/sources/internal/format"
)

// hasBareReturn tells whether a CR outside quotes ends a line with no LF after it. One before a
// separator is rather left over from a CRLF that another column was pasted after.
func hasBareReturn(text []byte) bool {
	for at, quotes, counted := 0, 0, 0; ; {
		i := bytes.IndexByte(text[at:], '\r')
		if at += i + 1; i < 0 || at == len(text) {
			return false
		}
		if text[at] == '\n' {
			continue
		}
		quotes, counted = quotes+bytes.Count(text[counted:at], []byte{'"'}), at
		if quotes%2 == 0 && (bytes.IndexByte([]byte(",;\t|"), text[at]) < 0 || bytes.IndexByte(text, '\n') < 0) {
			return true
		}
	}
}

// view gives the part as the dialect reads it, with every byte at its own offset.
func (d dialect) view(part *format.Part) *format.Part {
	if !d.bareCR {
		return part
	}
	turned := *part
	turned.Data = bareReturns{part.Data, part.Size}
	return &turned
}

// bareReturns reads each CR that no LF follows as an LF. One that ends the file may yet get its LF.
type bareReturns struct {
	io.ReaderAt
	size int64
}

func (b bareReturns) ReadAt(into []byte, offset int64) (int, error) {
	n, err := b.ReaderAt.ReadAt(into, offset)
	for at := 0; ; {
		i := bytes.IndexByte(into[at:n], '\r')
		if i < 0 {
			return n, err
		}
		following := []byte{'\n'}
		if at += i + 1; at < n {
			following = into[at:]
		} else if offset+int64(n) < b.size {
			if got, err := b.ReaderAt.ReadAt(following, offset+int64(n)); got == 0 {
				return 0, err
			}
		}
		if following[0] != '\n' {
			into[at-1] = '\n'
		}
	}
}
