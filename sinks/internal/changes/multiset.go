package changes

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
	"streamd/state"
)

// rowsPrefix starts a multiset's keys. The part's name, a zero byte and the row follow; the value
// is the row's count as a varint.
const rowsPrefix = "m"

// Multiset keeps the current result of a live query in state, in named parts. Only the changes of
// the epoch under way are in memory.
type Multiset struct {
	space   *state.Space
	schema  batch.Schema
	decoder *Decoder

	key []byte
	net Net
	// staged holds, in order, the counts that are written but perhaps not yet committed.
	staged []Entry
}

// NewMultiset opens the multiset in a space, in which it owns the keys that start with "m".
func NewMultiset(space *state.Space, schema batch.Schema) *Multiset {
	return &Multiset{space: space, schema: schema, decoder: NewDecoder(schema)}
}

func partPrefix(dst []byte, part string) []byte {
	return append(append(append(dst, rowsPrefix...), part...), 0)
}

// Add inserts or retracts the given rows in a part, whose name holds no zero byte.
func (m *Multiset) Add(part string, columns []*batch.Vector, rows []int32, weights []int64) {
	m.key = partPrefix(m.key[:0], part)
	start := len(m.key)
	for _, row := range rows {
		m.key = rowcode.Append(m.key[:start], columns, int(row))
		m.net.Add(m.key, Weight(weights, int(row)))
	}
}

// Stage writes the epoch's changes to state. It gives the parts that changed, each with the
// number of rows that it gained.
func (m *Multiset) Stage() (_ map[string]int64, err error) {
	cursor, writer := m.space.NewCursor(), m.space.NewWriter()
	defer func() { err = cmp.Or(cursor.Close(), err) }()
	defer writer.Flush()
	m.staged = m.net.Take()
	gains := map[string]int64{}
	var value []byte
	for i := range m.staged {
		e := &m.staged[i]
		part, _, _ := strings.Cut(e.Key[len(rowsPrefix):], "\x00")
		gains[part] += e.Count
		m.key = append(m.key[:0], e.Key...)
		var had int64
		if cursor.Find(m.key) {
			had, _ = binary.Varint(cursor.Value())
		}
		if i%batch.MaxRows == 0 {
			writer.Flush()
		}
		switch e.Count += had; {
		case e.Count < 0:
			return nil, ErrNotHeld
		case e.Count == 0:
			writer.Delete(m.key)
		default:
			value = binary.AppendVarint(value[:0], e.Count)
			writer.Set(m.key, value)
		}
	}
	return gains, nil
}

// Committed frees the changes of the last Stage, which state now shows.
func (m *Multiset) Committed() { m.staged = nil }

// Scan passes on a part's rows as of the last Stage, sorted by all their columns.
func (m *Multiset) Scan(part string, emit func(*batch.Batch) error) error {
	prefix := partPrefix(nil, part)
	from, _ := slices.BinarySearchFunc(m.staged, Entry{Key: string(prefix)}, byKey)
	to, _ := slices.BinarySearchFunc(m.staged, Entry{Key: rowsPrefix + part + "\x01"}, byKey)
	staged := m.staged[from:to]
	visit := func(e Entry) (err error) {
		m.key = append(m.key[:0], e.Key[len(prefix):]...)
		for ; e.Count > 0 && err == nil; e.Count-- {
			err = m.decoder.add(m.key, emit)
		}
		return err
	}
	err := m.space.Scan(prefix, func(key, value []byte) error {
		stored := Entry{Key: vector.View(key)}
		stored.Count, _ = binary.Varint(value)
		for ; len(staged) > 0 && staged[0].Key <= stored.Key; staged = staged[1:] {
			if staged[0].Key == stored.Key {
				stored.Count = staged[0].Count
			} else if err := visit(staged[0]); err != nil {
				return err
			}
		}
		return visit(stored)
	})
	for ; len(staged) > 0 && err == nil; staged = staged[1:] {
		err = visit(staged[0])
	}
	if err != nil {
		return err
	}
	return m.decoder.flush(emit)
}

// Frozen is a multiset as it was at one commit. It may be read beside later ones, and must be closed.
type Frozen struct {
	*state.Cursor
	decoder *Decoder
}

// Freeze gives the rows that are committed now.
func (m *Multiset) Freeze() Frozen { return Frozen{m.space.NewCursor(), NewDecoder(m.schema)} }

// Scan is [Multiset.Scan].
func (f Frozen) Scan(part string, emit func(*batch.Batch) error) error {
	prefix := partPrefix(nil, part)
	f.Within(prefix)
	var row []byte
	for more := f.SeekGE(prefix); more; more = f.Next() {
		row = append(row[:0], f.Key()[len(prefix):]...)
		for count, _ := binary.Varint(f.Value()); count > 0; count-- {
			if err := f.decoder.add(row, emit); err != nil {
				return err
			}
		}
	}
	if err := f.Err(); err != nil {
		return err
	}
	return f.decoder.flush(emit)
}
