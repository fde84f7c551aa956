package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// oldDictionary is PLAIN_DICTIONARY, which is deprecated but still widely written.
const oldDictionary meta.Encoding = 2

func isDictionary(e meta.Encoding) bool { return e == meta.RLEDictionary || e == oldDictionary }

// seek makes the page that holds a row current. It decompresses no other.
func (c *column) seek(row int64) error {
	if row < c.first {
		c.pager.next, c.first, c.end = c.chunk.offset, 0, 0
	}
	for row >= c.end {
		pg, err := c.pager.advance()
		if err != nil {
			return err
		}
		if pg.kind == meta.DictionaryPage {
			c.dictionary.page = pg
			continue
		}
		if c.first, c.end = c.end, c.end+int64(pg.count); c.end > c.rows {
			return errors.New("its pages hold too many rows")
		}
		if row < c.end {
			return c.load(&pg)
		}
	}
	return nil
}

func (c *column) load(pg *page) error {
	if c.coded = isDictionary(pg.encoding); c.coded && !c.dictionary.loaded && c.dictionary.page.kind == meta.DictionaryPage {
		if err := c.loadDictionary(); err != nil {
			return err
		}
	}
	if c.lent {
		// Strings of the batch in the making point into these.
		c.held, c.lent = append(c.held, c.body, c.expanded), false
		c.body, c.expanded = nil, nil
		if n := len(c.spare); n > 0 {
			c.body, c.expanded, c.spare = c.spare[n-2], c.spare[n-1], c.spare[:n-2]
		}
	}
	var err error
	if c.body, err = c.pager.body(pg, c.chunk.codec, c.body); err != nil {
		return err
	}
	data, present, err := c.loadLevels(pg)
	if err != nil || present == 0 {
		return err
	}
	if !c.coded {
		err = c.loadValues(pg.encoding, data, present)
		c.ascii = err == nil && c.leaf.natural == vector.Varchar && isASCII(c.values.data)
		return err
	}
	if len(data) == 0 || !c.dictionary.loaded {
		return errValues
	}
	c.codes = vector.Sized(c.codes, present)
	return decodeHybrid(c.codes, data[1:], uint(data[0]))
}

// loadLevels sets the ranks, and gives the page's values and their number.
func (c *column) loadLevels(pg *page) (data []byte, present int, err error) {
	levels, data := c.body[pg.repeats:pg.repeats+pg.levels], c.body[pg.repeats+pg.levels:]
	c.ranks = c.ranks[:0]
	if !c.leaf.optional {
		return data, pg.count, nil
	}
	if pg.kind == meta.DataPage {
		if pg.levelEncoding != meta.RLE {
			return nil, 0, fmt.Errorf("levels in the %v encoding are not supported", pg.levelEncoding)
		}
		if levels, data, err = prefixed(data); err != nil {
			return nil, 0, err
		}
	}
	if allPresent(levels, pg.count) {
		return data, pg.count, nil
	}
	c.ranks = vector.Sized(c.ranks, pg.count)
	if err := decodeHybrid(c.ranks, levels, 1); err != nil {
		return nil, 0, err
	}
	var rank, seen int32
	for i, level := range c.ranks {
		c.ranks[i] = rank | (level - 1)
		rank, seen = rank+level, seen|level
	}
	if seen > 1 {
		return nil, 0, errValues
	}
	if int(rank) == pg.count {
		c.ranks = c.ranks[:0]
	}
	return data, int(rank), nil
}

func (c *column) loadValues(encoding meta.Encoding, data []byte, count int) (err error) {
	l := c.leaf
	switch {
	case l.physical == meta.Boolean && (encoding == meta.Plain || encoding == meta.RLE):
		err = c.expandBooleans(encoding, data, count)
		data = c.expanded
	case encoding == meta.Plain:
	case encoding == meta.ByteStreamSplit && l.physical != meta.Boolean:
		c.expanded, err = joinStreams(c.expanded, data, count, l.width)
		data = c.expanded
	case encoding == meta.DeltaBinaryPacked && (l.physical == meta.Int32 || l.physical == meta.Int64):
		c.numbers, c.expanded = vector.Sized(c.numbers, count), padded(c.expanded, count*l.width+8)
		_, err = decodeDelta(c.numbers, data)
		for i, n := range c.numbers {
			binary.LittleEndian.PutUint64(c.expanded[i*l.width:], uint64(n))
		}
		data = c.expanded
	case (encoding == meta.DeltaLengthByteArray || encoding == meta.DeltaByteArray) && l.physical >= meta.ByteArray:
		return c.loadDeltaBytes(encoding, data, count)
	default:
		return fmt.Errorf("the %v encoding of %v is not supported", encoding, l.physical)
	}
	if err == nil {
		err = c.values.setPlain(data, count, l.width)
	}
	return err
}

func (c *column) loadDeltaBytes(encoding meta.Encoding, data []byte, count int) (err error) {
	c.numbers = vector.Sized(c.numbers, 2*count)
	lengths := c.numbers[:count]
	if encoding == meta.DeltaLengthByteArray {
		data, err = decodeDelta(lengths, data)
	} else {
		c.expanded, err = expandPrefixes(c.expanded, data, c.numbers[count:], lengths)
		data = c.expanded
	}
	if err != nil {
		return err
	}
	return c.values.setLengths(data, lengths, c.leaf.width)
}

func (c *column) expandBooleans(encoding meta.Encoding, data []byte, count int) (err error) {
	c.expanded = padded(c.expanded, count)
	if encoding == meta.Plain {
		if count > 8*len(data) {
			return errValues
		}
		for i := range c.expanded {
			c.expanded[i] = data[i>>3] >> (i & 7) & 1
		}
		return nil
	}
	if data, _, err = prefixed(data); err != nil {
		return err
	}
	c.codes = vector.Sized(c.codes, count)
	err = decodeHybrid(c.codes, data, 1)
	for i, code := range c.codes {
		c.expanded[i] = byte(code & 1)
	}
	return err
}

// dictionary is a chunk's dictionary, which is read when a page first needs it.
type dictionary struct {
	page   page
	loaded bool
	body   []byte
	values values
	// shared is set if the values are text or bytes as they stand, and all valid.
	shared *batch.Dictionary
}

func (c *column) loadDictionary() error {
	d, l := &c.dictionary, c.leaf
	if (d.page.encoding != meta.Plain && d.page.encoding != oldDictionary) || l.physical == meta.Boolean {
		return fmt.Errorf("a dictionary of %v in the %v encoding is not supported", l.physical, d.page.encoding)
	}
	body, err := c.pager.body(&d.page, c.chunk.codec, d.body)
	if d.body = body; err != nil {
		return err
	}
	if err := d.values.setPlain(body, d.page.count, l.width); err != nil {
		return err
	}
	d.loaded = true
	if l.coding != direct || l.natural.Layout() != batch.Strings || d.values.count == 0 {
		return nil
	}
	// Operators may keep a dictionary, so its memory is never used again.
	texts := make([]string, d.values.count)
	for i := range texts {
		texts[i] = d.values.text(i)
	}
	if l.natural == vector.Blob || isASCII(d.values.data) || allValid(texts) {
		d.shared, d.body = &batch.Dictionary{Values: texts}, nil
	}
	return nil
}

func allValid(texts []string) bool {
	for _, text := range texts {
		if !utf8.ValidString(text) {
			return false
		}
	}
	return true
}

func isASCII(data []byte) bool {
	var seen uint64
	for ; len(data) >= 32; data = data[32:] {
		seen |= binary.LittleEndian.Uint64(data) | binary.LittleEndian.Uint64(data[8:]) |
			binary.LittleEndian.Uint64(data[16:]) | binary.LittleEndian.Uint64(data[24:])
	}
	for _, b := range data {
		seen |= uint64(b)
	}
	return seen&0x8080808080808080 == 0
}
