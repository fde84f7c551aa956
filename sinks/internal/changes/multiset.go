package changes

import (
	"encoding/binary"
	"errors"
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
	decoder *Decoder

	key    []byte
	arena  vector.Arena
	deltas []entry
	merged int // the length of deltas when it was last merged
	// staged holds, in order, the counts that are written but perhaps not yet committed.
	staged []entry
}

type entry struct {
	key   string
	count int64
}

func byKey(a, b entry) int { return strings.Compare(a.key, b.key) }

// NewMultiset opens the multiset in a space, in which it owns the keys that start with "m".
func NewMultiset(space *state.Space, schema batch.Schema) *Multiset {
	return &Multiset{space: space, decoder: NewDecoder(schema)}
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
		delta := entry{key: m.arena.Keep(vector.View(m.key)), count: 1}
		if len(weights) > 0 {
			delta.count = weights[row]
		}
		m.deltas = append(m.deltas, delta)
	}
	// Memory follows the number of distinct rows that changed, however often they did.
	if len(m.deltas) > max(1<<16, 4*m.merged) {
		m.merge()
		m.arena = vector.Arena{}
		for i := range m.deltas {
			m.deltas[i].key = m.arena.Keep(m.deltas[i].key)
		}
	}
}

// merge sorts the deltas, and leaves one for each row that has changed on balance.
func (m *Multiset) merge() {
	slices.SortFunc(m.deltas, byKey)
	sums := m.deltas[:0]
	for _, delta := range m.deltas {
		if last := len(sums) - 1; last >= 0 && sums[last].key == delta.key {
			sums[last].count += delta.count
		} else {
			sums = append(sums, delta)
		}
	}
	m.deltas = slices.DeleteFunc(sums, func(e entry) bool { return e.count == 0 })
	m.merged = len(m.deltas)
}

// Stage writes the epoch's changes to state. It gives the parts that changed, each with the
// number of rows that it gained.
func (m *Multiset) Stage() (map[string]int64, error) {
	m.merge()
	m.staged, m.deltas, m.merged, m.arena = m.deltas, nil, 0, vector.Arena{}
	gains := map[string]int64{}
	var value []byte
	for i := range m.staged {
		e := &m.staged[i]
		part, _, _ := strings.Cut(e.key[len(rowsPrefix):], "\x00")
		gains[part] += e.count
		m.key = append(m.key[:0], e.key...)
		stored, _, err := m.space.Get(m.key)
		if err != nil {
			return nil, err
		}
		had, _ := binary.Varint(stored)
		switch e.count += had; {
		case e.count < 0:
			return nil, errors.New("a row was retracted that the result does not hold")
		case e.count == 0:
			m.space.Delete(m.key)
		default:
			value = binary.AppendVarint(value[:0], e.count)
			m.space.Set(m.key, value)
		}
	}
	return gains, nil
}

// Committed frees the changes of the last Stage, which state now shows.
func (m *Multiset) Committed() { m.staged = nil }

// Scan passes on a part's rows as of the last Stage, sorted by all their columns.
func (m *Multiset) Scan(part string, emit func(*batch.Batch) error) error {
	prefix := partPrefix(nil, part)
	from, _ := slices.BinarySearchFunc(m.staged, entry{key: string(prefix)}, byKey)
	to, _ := slices.BinarySearchFunc(m.staged, entry{key: rowsPrefix + part + "\x01"}, byKey)
	staged := m.staged[from:to]
	visit := func(e entry) (err error) {
		m.key = append(m.key[:0], e.key[len(prefix):]...)
		for ; e.count > 0 && err == nil; e.count-- {
			err = m.decoder.add(m.key, emit)
		}
		return err
	}
	err := m.space.Scan(prefix, func(key, value []byte) error {
		stored := entry{key: vector.View(key)}
		stored.count, _ = binary.Varint(value)
		for ; len(staged) > 0 && staged[0].key <= stored.key; staged = staged[1:] {
			if staged[0].key == stored.key {
				stored.count = staged[0].count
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
