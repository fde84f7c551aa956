package json

import (
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/jsontext"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

const (
	// sampleBytes is shared among at most sampleFiles files.
	sampleBytes = 4 << 20
	sampleFiles = 32
	mostColumns = 10_000
	// An object with more keys than mostKeys, or deeper than flatDepth, stays JSON text.
	mostKeys, flatDepth = 200, 8
)

// field is what the sample has at one place in its records.
type field struct {
	guess
	key string
	// members are in the order of their first appearance. They are found by folded key, unless two
	// keys of one object differ only in case: then the second is found as it is spelt, among twins.
	members      []*field
	byKey, twins map[string]*field
	// objects and others count its values that are not null. seenIn is the parent's count when it was last met.
	objects, others, seenIn int
	twin                    bool
}

func (f *field) add(value string, depth int) {
	if value[0] != '{' || depth == flatDepth {
		if f.guess.add(value); value != "null" {
			f.others++
		}
		return
	}
	f.objects++
	for quoted, member := range jsontext.Members(value) {
		if len(f.members) > mostColumns || (depth > 0 && len(f.members) > mostKeys) {
			return
		}
		f.member(jsontext.Unquote(quoted)).add(member, depth+1)
	}
}

func (f *field) member(key string) *field {
	if f.byKey == nil {
		f.byKey, f.twins = map[string]*field{}, map[string]*field{}
	}
	folded := fold(strings.TrimSpace(key))
	m := f.twins[key]
	if m == nil {
		m = f.byKey[folded]
	}
	if m == nil || (m.seenIn == f.objects && m.key != key && f.twins[m.key] != m) {
		twin := m != nil
		m = &field{key: strings.Clone(key), twin: twin}
		if f.members = append(f.members, m); twin {
			f.twins[m.key] = m
		} else {
			f.byKey[strings.Clone(folded)] = m
		}
	}
	m.seenIn = f.objects
	return m
}

// isFlattened tells whether the field's members become columns in its place.
func (f *field) isFlattened() bool {
	return f.others == 0 && len(f.members) > 0 && len(f.members) <= mostKeys && !f.twin &&
		slices.ContainsFunc(f.members, func(m *field) bool { return !isID(m.key) })
}

func (f *field) columnType() batch.Type {
	if f.objects > 0 {
		return vector.Varchar
	}
	return f.result()
}

// leaf is a column, with the names that it may go by.
type leaf struct {
	flat, dotted string
	field        *field
}

func (f *field) leaves(parent leaf, keyed bool, page *charmap.Charmap) (all []leaf) {
	for _, m := range f.members {
		key := fieldName(keyText(m.key, page), keyed)
		if m.twin {
			key = twinName(key)
		}
		l := leaf{join(parent.flat, "_", key), join(parent.dotted, ".", key), m}
		if m.isFlattened() {
			all = append(all, m.leaves(l, false, page)...)
		} else {
			all = append(all, l)
		}
	}
	return all
}

// survey is what the sample says.
type survey struct {
	root  field
	keyed bool
	// problem is the first text that is no record.
	problem error
}

func (f *jsonFormat) Infer(n int, open format.Opener) (batch.Schema, error) {
	var s survey
	count := min(n, sampleFiles)
	if f.source.Thorough {
		count = n
	} else if f.source.Sampled != nil {
		f.source.Sampled()
	}
	picked := make([]int, count)
	for i := range picked {
		picked[i] = i * (n - 1) / max(count-1, 1)
	}
	if err := f.sample(&s, picked, open); err != nil {
		return nil, err
	}
	// Where most files are empty, the sample may have missed the few that are not.
	for i := 0; i < n && n > count && s.isEmpty(); i++ {
		if err := f.sample(&s, []int{i}, open); err != nil {
			return nil, err
		}
	}
	switch {
	case s.isEmpty() && s.problem != nil:
		return nil, s.problem
	case s.isEmpty():
		return nil, format.ErrIncomplete
	}
	schema := s.schema(codePage(&f.source))
	if len(schema) > mostColumns {
		return nil, fault.Failure(f.source.Place, fmt.Sprintf("the records have more than the limit of %d columns", mostColumns),
			"If the keys are data, set "+f.source.Option("shape", "object")+". Otherwise declare the columns that you need.")
	}
	return f.adjust(schema), nil
}

func (s *survey) isEmpty() bool { return len(s.root.members) == 0 && s.root.others == 0 && !s.keyed }

// sample surveys the start of some files. If one of them is a wrapper around records, so are the
// others that have the same array or object, however few records they hold.
func (f *jsonFormat) sample(s *survey, files []int, open format.Opener) error {
	var wrappers []layout
	choices := make([][]candidate, len(files))
	err := eachFile(files, open, func(i int, in *feed) (err error) {
		if choices[i], err = f.candidates(in); err == nil && choices[i][0].shape != lines {
			wrappers = append(wrappers, choices[i][0].layout)
		}
		return err
	})
	if err != nil {
		return err
	}
	return eachFile(files, open, func(i int, in *feed) error {
		l := choices[i][0].layout
		wrapped := func(c candidate) bool { return len(c.path) > 0 && slices.ContainsFunc(wrappers, c.equal) }
		if same := slices.IndexFunc(choices[i], wrapped); same >= 0 && l.shape == lines {
			l = choices[i][same].layout
		}
		if i == 0 && len(l.path) > 0 && f.source.Records == "" {
			slog.Info("reading the records within a document", "file", in.Path, "path", strings.Join(l.path, "."),
				"otherwise", f.source.Option("shape", "lines"))
		}
		if f.source.Thorough {
			if in.Size > sampleBytes {
				slog.Info("reading all of a file in search of fields that the sample lacks", "file", in.Path)
			}
			return f.sampleFile(s, in, l, math.MaxInt)
		}
		return f.sampleFile(s, in, l, sampleBytes/len(files))
	})
}

func eachFile(files []int, open format.Opener, visit func(i int, in *feed) error) error {
	for i, number := range files {
		file, closer, err := open(number)
		if err != nil {
			return err
		}
		err = visit(i, &feed{File: file})
		if closer.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (f *jsonFormat) sampleFile(s *survey, in *feed, l layout, share int) error {
	fr, e, linesBefore := framer{layout: l, visitor: skipper{}, limit: f.sizes.record}, pauses, 0
	if f.bounded {
		e = ends
	}
	return in.walk(&fr, f.sizes.block, e, func(used int) bool {
		text := in.text()
		for _, r := range fr.records {
			// A member of a map may be tiny, and then says little that the others have not said.
			const leastCost = 64
			s.root.add(text[r.value:r.end], 0)
			s.keyed = s.keyed || r.keyed()
			if share -= max(int(r.end-r.start), leastCost); share <= 0 {
				return false
			}
		}
		for _, flaw := range fr.flaws {
			if share -= int(flaw.end - flaw.start); s.problem == nil {
				line := linesBefore + strings.Count(text[:flaw.start], "\n") + 1
				s.problem = &fault.Error{Place: fault.Place{File: in.Path, Line: line}, Message: flaw.reason, Excerpt: show(strings.Clone(flaw.of(text)))}
			}
		}
		linesBefore += strings.Count(text[:used], "\n")
		return share > 0 && !fr.skipAll
	})
}

func (s *survey) schema(page *charmap.Charmap) (schema batch.Schema) {
	if s.keyed {
		schema = batch.Schema{{Name: keyColumn, Type: vector.Varchar}}
	}
	if r := &s.root; len(r.members) == 0 || (s.keyed && !r.isFlattened()) {
		return append(schema, batch.Column{Name: valueColumn, Type: r.columnType()})
	}
	leaves, uses, taken := s.root.leaves(leaf{}, s.keyed, page), map[string]int{}, map[string]int{}
	for _, l := range leaves {
		uses[fold(l.flat)]++
	}
	for _, l := range leaves {
		if uses[fold(l.flat)] > 1 {
			l.flat = l.dotted
		}
		// Fields that share even their dotted name share a column.
		if i, again := taken[fold(l.flat)]; again {
			schema[i].Type = vector.Varchar
			continue
		}
		taken[fold(l.flat)] = len(schema)
		schema = append(schema, batch.Column{Name: l.flat, Type: l.field.columnType()})
	}
	return schema
}

// adjust applies the types that the user, or an earlier start of the run, has asked for.
func (f *jsonFormat) adjust(schema batch.Schema) batch.Schema {
	for i, c := range schema {
		if wider, ok := f.source.Widened[c.Name]; ok {
			schema[i].Type = wider
		} else if f.source.Text.AllText {
			schema[i].Type = vector.Varchar
		}
	}
	for _, c := range f.source.Text.Types {
		if i := schema.Index(c.Name); i >= 0 {
			schema[i].Type = c.Type
		} else {
			schema = append(schema, batch.Column{Name: c.Name, Type: c.Type})
		}
	}
	return schema
}
