package parquet

import (
	"context"
	"errors"
	"slices"
	"sort"
	"strings"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/internal/rowedit"
)

// change is an edit as it bears on one chunk. The zero value changes nothing.
type change struct {
	rows []rowedit.Mark
	// first is the number of rows in earlier groups.
	first int64
	hash  func(string) string
	// taken, if set, is told each value that goes.
	taken func(plain string)
}

// rowsOf picks the rows that lie in a group.
func (g *storedGroup) rowsOf(rows []rowedit.Mark) []rowedit.Mark {
	after := func(n int64) int { return sort.Search(len(rows), func(i int) bool { return rows[i].Number > n }) }
	return rows[after(g.first):after(g.first+g.rows)]
}

func (e *editable) changeOf(edit rowedit.Edit, g *storedGroup, strand int) change {
	if edit.Hash != nil && !slices.ContainsFunc(edit.Columns, func(c int) bool { return e.under[c][0] <= strand && strand < e.under[c][1] }) {
		return change{}
	}
	return change{rows: g.rowsOf(edit.Rows), first: g.first, hash: edit.Hash}
}

// replacement gives what stands for a hashed value, unless that is NULL.
func (s *strand) replacement(plain string, hash func(string) string) (_ string, present bool) {
	switch {
	case s.json && len(plain) > 1 && plain[0] == '"':
		return `"` + hash(plain[1:len(plain)-1]) + `"`, true
	case s.json:
		return `"` + hash(plain) + `"`, true
	case s.textual:
		return hash(plain), true
	}
	return strings.Repeat("\x00", max(s.width, 1)), !s.optional
}

// newCode stands for a value that the old dictionary may lack.
const newCode = -1

// walk visits the data pages of a chunk with a change made, except those that it empties.
func (e *editable) walk(ctx context.Context, c *storedChunk, ch change, visit func(*sheets) error) error {
	var s sheets
	row := ch.first
	for s.open(e.file.Data, c); s.left > 0; {
		if err := s.advance(ctx); err != nil {
			return e.blame(c, err)
		}
		if row = ch.apply(&s, row); len(s.defs) > 0 {
			if err := visit(&s); err != nil {
				return err
			}
		}
	}
	if s.left < 0 || row != ch.first+c.rows {
		return e.blame(c, errors.New("its pages do not hold as many rows as the footer says"))
	}
	return nil
}

// apply changes a sheet where it lies. It takes and gives the number of the last row that has begun.
func (ch *change) apply(s *sheets, row int64) int64 {
	entries, read, written := 0, 0, 0
	for i, level := range s.defs {
		if s.reps[i] == 0 {
			if row++; len(ch.rows) > 0 && ch.rows[0].Number < row {
				ch.rows = ch.rows[1:]
			}
		}
		chosen := len(ch.rows) > 0 && ch.rows[0].Number == row
		if level >= s.deepest {
			value, code, present := s.values[read], int32(newCode), !chosen
			if s.coded && !chosen {
				code = s.codes[read]
			}
			if read++; chosen && ch.taken != nil {
				ch.taken(value)
			}
			if chosen && ch.hash != nil {
				value, present = s.replacement(value, ch.hash)
			}
			if !present {
				level--
			} else if s.values[written], written = value, written+1; s.coded {
				s.codes[written-1] = code
			}
		}
		if !chosen || ch.hash != nil {
			s.reps[entries], s.defs[entries] = s.reps[i], level
			entries++
		}
	}
	if s.reps, s.defs, s.values = s.reps[:entries], s.defs[:entries], s.values[:written]; s.coded {
		s.codes = s.codes[:written]
	}
	return row
}

// usage says which values of a dictionary are in use after a change.
type usage struct {
	dictionary []string
	used       []bool
	// added are the values that the change brings.
	added map[string]int32
}

func (e *editable) usageOf(ctx context.Context, c *storedChunk, ch change) (u usage, err error) {
	u.added = map[string]int32{}
	if u.dictionary, err = e.dictionaryOf(ctx, c); u.dictionary == nil {
		return u, err
	}
	u.used = make([]bool, len(u.dictionary))
	return u, e.walk(ctx, c, ch, func(s *sheets) error {
		if len(s.dictionary) != len(u.dictionary) {
			return e.blame(c, errors.New("it has two dictionaries"))
		}
		for i, code := range s.codes {
			if code == newCode {
				u.added[strings.Clone(s.values[i])] = newCode
			} else {
				u.used[code] = true
			}
		}
		return nil
	})
}

func (e *editable) dictionaryOf(ctx context.Context, c *storedChunk) ([]string, error) {
	var s sheets
	s.open(e.file.Data, c)
	err := s.advance(ctx)
	return s.dictionary, e.blame(c, err)
}

// harbours tells whether a chunk's dictionary has a trace that none of its rows use. Arrow writes all
// the categories of a column into each row group of each file.
func (e *editable) harbours(ctx context.Context, c *storedChunk, traces rowedit.Traces) (bool, error) {
	if c.physical != meta.ByteArray || len(traces) == 0 {
		return false, nil
	}
	isTrace := func(value string) bool { return traces[rowedit.Trace{Column: c.path, Value: value}] }
	if dictionary, err := e.dictionaryOf(ctx, c); !slices.ContainsFunc(dictionary, isTrace) {
		return false, err
	}
	u, err := e.usageOf(ctx, c, change{})
	for i, used := range u.used {
		if err == nil && !used && isTrace(u.dictionary[i]) {
			return true, nil
		}
	}
	return false, err
}

func (e *editable) Harbours(ctx context.Context, traces rowedit.Traces) (bool, error) {
	for _, g := range e.groups {
		for i := range g.chunks {
			if found, err := e.harbours(ctx, &g.chunks[i], traces); found || err != nil {
				return found, err
			}
		}
	}
	return false, nil
}

// Collect reads every chunk that the edit changes, so it also finds damage before anything is written.
func (e *editable) Collect(ctx context.Context, edit rowedit.Edit) error {
	for _, g := range e.groups {
		for i := range g.chunks {
			c, ch := &g.chunks[i], e.changeOf(edit, &g, i)
			if len(ch.rows) == 0 {
				continue
			}
			if c.physical == meta.ByteArray {
				ch.taken = func(plain string) { edit.Traces[rowedit.Trace{Column: c.path, Value: strings.Clone(plain)}] = true }
			}
			if err := e.walk(ctx, c, ch, func(*sheets) error { return nil }); err != nil {
				return err
			}
		}
	}
	return nil
}
