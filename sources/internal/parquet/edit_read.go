package parquet

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"time"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// sheet is a data page taken apart, with values in their plain bytes whatever their type.
type sheet struct {
	// reps and defs have the levels of each entry.
	reps, defs []int32
	// values has one for each entry at the deepest level. A boolean is a byte.
	values []string
	// coded says that the values are from the dictionary, where codes has their positions.
	coded       bool
	codes       []int32
	checksummed bool
}

// sheets reads the pages of a chunk. A sheet lasts until the next is read.
type sheets struct {
	*storedChunk
	sheet
	// left counts the entries that are still to come.
	left       int64
	dictionary []string

	pager           pager
	body, expanded  []byte
	lengths, shared []int64
	store           values
}

func (s *sheets) open(file io.ReaderAt, c *storedChunk) {
	s.storedChunk, s.left, s.dictionary, s.defs = c, c.count, nil, s.defs[:0]
	s.pager.open(file, &c.chunk)
}

// advance reads one page. Unless that is a data page, the sheet is empty.
func (s *sheets) advance(ctx context.Context) (err error) {
	defer contain(&err)
	if err := ctx.Err(); err != nil {
		return err
	}
	s.reps, s.defs, s.values, s.codes = s.reps[:0], s.defs[:0], s.values[:0], s.codes[:0]
	pg, err := s.pager.advance()
	if err != nil || pg.count == 0 {
		return err
	}
	if pg.kind == meta.DictionaryPage {
		data, err := s.pager.body(&pg, s.codec, nil)
		if err == nil {
			s.dictionary, err = s.decodeValues(nil, data, pg.count, meta.Plain)
		}
		return err
	}
	if s.body, err = s.pager.body(&pg, s.codec, s.body); err != nil {
		return err
	}
	s.left -= int64(pg.count)
	s.reps, s.defs = vector.Sized(s.reps, pg.count), vector.Sized(s.defs, pg.count)
	data, err := decodeLevels(s.reps, s.repeats, s.body, &pg, pg.repeats)
	if err == nil {
		data, err = decodeLevels(s.defs, s.deepest, data, &pg, pg.levels)
	}
	if err != nil {
		return err
	}
	present := 0
	for _, level := range s.defs {
		if level >= s.deepest {
			present++
		}
	}
	if s.coded, s.checksummed = isDictionary(pg.encoding), pg.checksum != 0; present == 0 {
		return nil
	}
	if !s.coded {
		s.values, err = s.decodeValues(s.values, data, present, pg.encoding)
		return err
	}
	s.codes = vector.Sized(s.codes, present)
	if err := decodeHybrid(s.codes, data[1:], uint(data[0])); err != nil {
		return err
	}
	for _, code := range s.codes {
		if code < 0 || int(code) >= len(s.dictionary) {
			return errValues
		}
		s.values = append(s.values, s.dictionary[code])
	}
	return nil
}

// decodeLevels gives what follows the levels. size is their length in a page of version 2.
func decodeLevels(dst []int32, most int32, data []byte, pg *page, size int) (rest []byte, err error) {
	own, rest := data[:size], data[size:]
	if pg.kind == meta.DataPage && most > 0 {
		if pg.levelEncoding != meta.RLE {
			return nil, fmt.Errorf("levels in %v are not supported", pg.levelEncoding)
		}
		if own, rest, err = prefixed(data); err != nil {
			return nil, err
		}
	}
	return rest, decodeHybrid(dst, own, uint(bits.Len32(uint32(most))))
}

func (s *sheets) decodeValues(dst []string, data []byte, count int, encoding meta.Encoding) (_ []string, err error) {
	switch {
	case s.physical == meta.Boolean:
		return decodeBooleans(dst, data, count, encoding)
	case encoding == meta.Plain:
		err = s.store.setPlain(data, count, s.width)
	case encoding == meta.ByteStreamSplit:
		if s.expanded, err = joinStreams(s.expanded, data, count, s.width); err == nil {
			err = s.store.setPlain(s.expanded, count, s.width)
		}
	case encoding == meta.DeltaBinaryPacked && (s.physical == meta.Int32 || s.physical == meta.Int64):
		s.lengths, s.expanded = vector.Sized(s.lengths, count), s.expanded[:0]
		if _, err = decodeDelta(s.lengths, data); err == nil {
			for _, n := range s.lengths {
				s.expanded = little.AppendUint64(s.expanded, uint64(n))[:len(s.expanded)+s.width]
			}
			err = s.store.setPlain(s.expanded, count, s.width)
		}
	case encoding == meta.DeltaLengthByteArray:
		s.lengths = vector.Sized(s.lengths, count)
		if data, err = decodeDelta(s.lengths, data); err == nil {
			err = s.store.setLengths(data, s.lengths, s.width)
		}
	case encoding == meta.DeltaByteArray:
		s.lengths, s.shared = vector.Sized(s.lengths, count), vector.Sized(s.shared, count)
		if s.expanded, err = expandPrefixes(s.expanded, data, s.shared, s.lengths); err == nil {
			err = s.store.setLengths(s.expanded, s.lengths, s.width)
		}
	default:
		err = fmt.Errorf("the encoding %v is not supported", encoding)
	}
	for i := 0; i < count && err == nil; i++ {
		dst = append(dst, s.store.text(i))
	}
	return dst, err
}

func decodeBooleans(dst []string, data []byte, count int, encoding meta.Encoding) (_ []string, err error) {
	flags := make([]int32, count)
	if encoding == meta.Plain {
		for i := range flags {
			flags[i] = int32(data[i/8] >> (i % 8))
		}
	} else if data, _, err = prefixed(data); err == nil {
		err = decodeHybrid(flags, data, 1)
	}
	for _, flag := range flags {
		dst = append(dst, "\x00\x01"[flag&1:][:1])
	}
	return dst, err
}

// integer reads a plain INT32 or INT64.
func integer(plain string) int64 {
	if len(plain) == 4 {
		return int64(int32(le32(plain)))
	}
	return int64(le64(plain))
}

func float(plain string) float64 {
	switch len(plain) {
	case 2:
		return parseHalf(uint16(littleEndian(plain)))
	case 4:
		return float64(math.Float32frombits(le32(plain)))
	}
	return math.Float64frombits(le64(plain))
}

// signedBytes reads a big-endian number in two's complement.
func signedBytes(plain string) *big.Int {
	n := new(big.Int).SetBytes([]byte(plain))
	if plain != "" && plain[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(plain))))
	}
	return n
}

// spell gives a plain value as text, which may lie in the buffer.
func (l *leaf) spell(plain string, buffer *[]byte) string {
	const julianEpoch, secondsPerDay, stamp = 2_440_588, 86_400, "2006-01-02 15:04:05.999999999"
	text := (*buffer)[:0]
	switch kind := l.natural.Kind; {
	case l.coding == uuidBytes && len(plain) == 16:
		text = fmt.Appendf(text, "%x-%x-%x-%x-%x", plain[:4], plain[4:6], plain[6:8], plain[8:10], plain[10:])
	case l.coding == unsigned:
		text = strconv.AppendUint(text, littleEndian(plain), 10)
	case l.coding == julian:
		text = time.Unix((integer(plain[8:])-julianEpoch)*secondsPerDay, integer(plain[:8])).UTC().AppendFormat(text, stamp)
	case kind == batch.Decimal:
		n := signedBytes(plain)
		if l.coding != bigEndian {
			n.SetInt64(integer(plain))
		}
		unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(l.natural.Scale)), nil)
		return new(big.Rat).SetFrac(n, unit).FloatString(int(l.natural.Scale))
	case kind == batch.Double:
		text = strconv.AppendFloat(text, float(plain), 'f', -1, max(32, 8*len(plain)))
	case kind == batch.Boolean:
		return strconv.FormatBool(plain[0] == 1)
	case l.physical != meta.Int32 && l.physical != meta.Int64:
		return plain
	case kind == batch.Date:
		text = time.Unix(integer(plain)*secondsPerDay, 0).UTC().AppendFormat(text, time.DateOnly)
	case l.unit != 0:
		perSecond, layout := int64(time.Second/l.unit), stamp
		if l.coding == clock {
			layout = stamp[len(time.DateOnly)+1:]
		}
		text = time.Unix(integer(plain)/perSecond, integer(plain)%perSecond*int64(l.unit)).UTC().AppendFormat(text, layout)
	default:
		text = strconv.AppendInt(text, integer(plain), 10)
	}
	*buffer = text
	return vector.View(text)
}
