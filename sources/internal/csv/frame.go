package csv

import (
	"bytes"
	"math/bits"
)

// flaw is a line that is not a well-formed record.
type flaw struct {
	start   int
	verdict verdict
}

// frame finds the records that start in [from, to), where from starts one. It hides what lies in
// their quotes, and makes each flawed line a record of one field. end is where they end; the
// verdict is whole, or else that of a record at end whose own end is not in the window.
func (w *window) frame(s *splitter, from, to int, flaws *[]flaw) (end int, v verdict) {
	s.data, s.final, s.reached = w.data, w.final, 0
	for end = from; end < to; {
		horizon := min(len(w.data), end+s.limit)
		switch {
		case s.escapes: // The bitmaps know nothing of backslashes.
		case w.census.quotes == 0:
			end = w.framePlain(end, to, horizon)
		default:
			end = w.frameQuoted(end, to, horizon)
		}
		if end >= to {
			break
		}
		next, v := s.split(end)
		if v == longLine {
			if length := bytes.IndexByte(w.data[end:], '\n'); length >= 0 {
				next = end + length + 1
			}
		}
		if v == unfinished || next == 0 {
			return end, v
		}
		w.hide(end, next)
		if v != whole {
			*flaws = append(*flaws, flaw{end, v})
			s.ends = append(s.ends[:0], next-1)
		}
		for _, delimiter := range s.ends {
			w.blocks[delimiter/blockSize].hidden &^= 1 << (delimiter % blockSize)
		}
		end = next
	}
	return end, whole
}

// framePlain passes the lines that start before to and end before horizon.
func (w *window) framePlain(from, to, horizon int) int {
	if to <= horizon {
		if i := bytes.IndexByte(w.data[to-1:horizon], '\n'); i >= 0 {
			return to + i
		}
	}
	return from + bytes.LastIndexByte(w.data[from:horizon], '\n') + 1
}

// frameQuoted is framePlain for text with quotes. It takes every quote to open or close a field,
// and stops at the first record where one stands in the wrong place for that.
func (w *window) frameQuoted(from, to, horizon int) int {
	var (
		mine = ^below(from)
		// What each block hands to the next: whether it ended in quotes (all bits), and whether its
		// last byte lets a quote open, or was a closing quote (lowest bit).
		inQuotes, mayOpen, closed uint64 = 0, mine & -mine, 0
		// The last block seen with the end of a record in it, and those ends.
		lastBase int
		lastEnds uint64
	)
	for base := from &^ (blockSize - 1); base < horizon; base += blockSize {
		b := &w.blocks[base/blockSize]
		quotes, delimiters := b.quotes&mine, b.separators|b.lineEnds
		inside := prefixParity(quotes) ^ inQuotes
		closing := quotes &^ inside
		wrong := quotes & inside &^ ((delimiters|closing)<<1 | mayOpen)
		for after := (closing<<1 | closed) &^ (delimiters | quotes); after != 0; after &= after - 1 {
			if blankLine(w.data[base+bits.TrailingZeros64(after):]) == 0 {
				wrong |= after & -after
			}
		}
		if base+blockSize > horizon {
			wrong |= ^below(horizon)
		}
		b.hidden = b.hidden&^mine | inside
		ends := b.lineEnds & mine &^ inside & (wrong - 1) &^ wrong
		if base+blockSize >= to {
			if beyond := ends &^ below(max(to-1, base)); beyond != 0 {
				return base + bits.TrailingZeros64(beyond) + 1
			}
		}
		if ends != 0 {
			lastBase, lastEnds = base, ends
		}
		if wrong != 0 {
			break
		}
		mine, inQuotes = ^uint64(0), uint64(int64(inside)>>63)
		mayOpen, closed = (delimiters|closing)>>63, closing>>63
	}
	return max(from, lastBase+bits.Len64(lastEnds))
}

// hide makes the bytes in [from, to) delimit nothing.
func (w *window) hide(from, to int) {
	for base := from &^ (blockSize - 1); base < to; base += blockSize {
		mask := ^below(max(from, base))
		if base+blockSize > to {
			mask &= below(to)
		}
		w.blocks[base/blockSize].hidden |= mask
	}
}
