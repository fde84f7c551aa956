package suppress

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Subject says whose rows a source has. The zero value is a source with no people in it.
type Subject struct {
	// Column holds the id of the person whom a row is about.
	Column   string   `json:"column"`
	Personal []string `json:"personal,omitempty"`
}

// Screen is a list as it applies to one source. It is safe for concurrent use.
type Screen struct {
	Subject
	List *List
	// Start serves the source's [Locator].
	Start func(file string) string

	seed uint64
	tags []uint64
	// hashed has an item for each sum on the list.
	hashed map[string]bool
}

// NewScreen gives nil if there is nothing to keep out. The list may be nil.
func NewScreen(list *List, subject Subject) *Screen {
	if list == nil || len(list.Entries) == 0 || subject.Column == "" {
		return nil
	}
	s := &Screen{Subject: subject, List: list, seed: tagSeed(list.key), tags: make([]uint64, tagCount/64), hashed: map[string]bool{}}
	for _, e := range list.Entries {
		for _, d := range []Digest{e.Text, e.Number} {
			if hashed, known := s.hashed[d.Sum]; d.Sum != "" {
				s.tags[d.Tag/64] |= 1 << (d.Tag % 64)
				s.hashed[d.Sum] = e.Hashed && (hashed || !known)
			}
		}
	}
	return s
}

// Rewrites tells whether some rows pass with other values, so that no filter may come before the
// screen. The screen may be nil.
func (s *Screen) Rewrites() bool {
	return s != nil && slices.ContainsFunc(s.List.Entries, func(e Entry) bool { return e.Hashed })
}

func (s *Screen) find(i id) (hashed, listed bool) {
	if tag := i.tag(s.seed); s.tags[tag/64]&(1<<(tag%64)) == 0 {
		return false, false
	}
	hashed, listed = s.hashed[i.sum(s.List.key)]
	return hashed, listed
}

// Bars tells whether an unreadable row is that of a listed person. Its text cannot be hashed field
// by field, so it is left out under either service.
func (s *Screen) Bars(l *Locator, file, raw string) bool {
	return l.some(file, raw, func(i id) bool {
		_, listed := s.find(i)
		return listed
	})
}

// Filter applies a screen to one goroutine's batches.
type Filter struct {
	screen   *Screen
	subject  int
	personal []int

	out          *batch.Batch
	kept, hashed []int32
	scratch      []byte
}

// Filter is for batches with the given columns of a schema, among which is the subject. With no
// columns given they have all. It gives nil for a nil screen.
func (s *Screen) Filter(schema batch.Schema, columns []int) *Filter {
	if s == nil {
		return nil
	}
	if columns != nil {
		whole := schema
		schema = nil
		for _, column := range columns {
			schema = append(schema, whole[column])
		}
	}
	f := &Filter{screen: s, subject: schema.Index(s.Column), out: vector.NewBatch(vector.Types(schema))}
	for _, name := range s.Personal {
		if at := schema.Index(name); at >= 0 && at != f.subject {
			f.personal = append(f.personal, at)
		}
	}
	return f
}

// Apply gives a batch as it may be passed on, and which rows of b those are. If nobody in it is listed,
// or the filter is nil, it gives b itself and nil. Both results are valid until the next call.
func (f *Filter) Apply(b *batch.Batch) (*batch.Batch, []int32) {
	if f == nil {
		return b, nil
	}
	ids := b.Columns[f.subject]
	f.kept, f.hashed = vector.Sized(f.kept, b.Len)[:0], f.hashed[:0]
	for row := range b.Len {
		var hashed, listed bool
		if !ids.IsNull(row) {
			hashed, listed = f.screen.find(idAt(ids, row, &f.scratch))
		}
		if hashed {
			f.hashed = append(f.hashed, int32(len(f.kept)))
		}
		if hashed || !listed {
			f.kept = append(f.kept, int32(row))
		}
	}
	if len(f.kept) == b.Len && len(f.hashed) == 0 {
		return b, nil
	}
	vector.GatherBatch(f.out, b, f.kept)
	for _, row := range f.hashed {
		f.hash(int(row))
	}
	return f.out, f.kept
}

func (f *Filter) hash(row int) {
	key, ids := f.screen.List.key, f.out.Columns[f.subject]
	ids.Dictionary = nil
	vector.Set(ids, row, valueOf(alias(key, idAt(ids, row, &f.scratch).text), ids.Type))
	for _, at := range f.personal {
		v := f.out.Columns[at]
		v.Dictionary = nil
		vector.Set(v, row, mask(key, vector.Get(v, row)))
	}
}
