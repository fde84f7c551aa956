package json

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"streamd/internal/jsontext"
)

// shape is what holds a file's records.
type shape uint8

const (
	lines  shape = iota // nothing: they follow each other
	array               // they are its elements
	object              // they are its members
	either              // whichever of those two lies at the path
)

func (s shape) opensWith(bracket byte) bool { return s == either || (s == array) == (bracket == '[') }

// layout says where a file's records are.
type layout struct {
	shape shape
	// path leads from the top of a document to the array or object.
	path []string
}

func (l layout) String() string {
	text := [...]string{"JSON lines", "a JSON array", "a JSON object of key to value", "a JSON array or object"}[l.shape]
	if len(l.path) > 0 {
		text += " at " + strings.Join(l.path, ".")
	}
	return text
}

func (l layout) equal(other layout) bool {
	return l.shape == other.shape && slices.EqualFunc(l.path, other.path, strings.EqualFold)
}

// inside gives the framer's state among the records.
func (l layout) inside() state {
	switch l.shape {
	case lines:
		return state{}
	case object:
		return state{closer: '}', depth: len(l.path), matched: len(l.path), found: true}
	default:
		return state{closer: ']', depth: len(l.path), matched: len(l.path), found: true}
	}
}

// candidate is a layout that a file could be read in.
type candidate struct {
	layout
	// holder is the array or object, or for lines the first record.
	holder *outline
}

// detect finds the layout in which a file has most of a table's columns, and in a tie the one that
// its look suggests. What it reads stays in the feed.
func (f *jsonFormat) detect(in *feed, t *table) (layout, error) {
	candidates, err := f.candidates(in)
	if err != nil {
		return layout{}, err
	}
	return slices.MaxFunc(candidates, func(a, b candidate) int { return cmp.Compare(t.fit(a), t.fit(b)) }).layout, nil
}

// candidates lists the layouts that the source's keys allow, the likeliest first.
func (f *jsonFormat) candidates(in *feed) ([]candidate, error) {
	wanted, fixed := map[string]shape{"lines": lines, "array": array, "object": object}[f.source.Shape]
	if fixed && wanted == lines {
		return []candidate{{}}, nil
	}
	first, followed, err := f.probe(in)
	if err != nil {
		return nil, err
	}
	all := first.holders(nil)
	if f.source.Records != "" {
		return []candidate{f.named(all, cmp.Or(wanted, either))}, nil
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.promise(first), a.promise(first)) })
	if fixed {
		all = slices.DeleteFunc(all, func(c candidate) bool { return c.shape != wanted })
		return append(all, candidate{layout: layout{shape: wanted}}), nil
	}
	extension := strings.ToLower(filepath.Ext(strings.TrimSuffix(strings.TrimSuffix(in.Path, ".gz"), ".zst")))
	byLine := followed || extension == ".jsonl" || extension == ".ndjson"
	asLines, rank := candidate{holder: first}, 0
	switch {
	case first.kind == '[' && (!followed || first.holdsObjects() || len(first.members) == 0):
		return all, nil
	case first.kind == '{' && !byLine && len(all) > 0 && all[0].promise(first) > 0:
		// Of two equally likely arrays, picking one would hide the other.
		if len(all) == 1 || all[1].promise(first) < all[0].promise(first) {
			rank = 1
		}
	}
	return slices.Insert(all, rank, asLines), nil
}

// named gives the layout at the source's path.
func (f *jsonFormat) named(all []candidate, s shape) candidate {
	c := candidate{layout: layout{shape: s}}
	steps, _ := jsontext.ParsePath(f.source.Records)
	for _, step := range steps {
		c.path = append(c.path, step.Key)
	}
	if s == either && slices.ContainsFunc(all, func(other candidate) bool { return other.equal(layout{object, c.path}) }) {
		c.shape = object
	}
	return c
}

// probe outlines the first value of a file, and tells whether more follows it.
func (f *jsonFormat) probe(in *feed) (first *outline, followed bool, err error) {
	for size := min(8<<10, f.sizes.probe); ; size = min(8*size, f.sizes.probe) {
		if err := in.more(max(size-len(in.held), 0)); err != nil {
			return nil, false, err
		}
		s := in.text()
		first = &outline{}
		end := first.scan(s, firstValue(s), 0)
		if end >= 0 {
			next := skipFiller(s, end)
			if next < len(s) || in.atEnd() || size == f.sizes.probe {
				return first, strings.ContainsAny(s[next:], "{["), nil
			}
		} else if ^end < len(s) {
			return first, strings.Contains(s, "\n{") && first.kind == '{', nil
		} else if in.atEnd() || size == f.sizes.probe {
			first.markHuge(!in.atEnd())
			return first, false, nil
		}
	}
}

// firstValue passes a title or comment above the JSON, which is rejected but must not hide the layout.
func firstValue(s string) int {
	start := skipFiller(s, 0)
	for at := start; at < len(s); at = skipFiller(s, lineEnd(s, at)) {
		if s[at] == '{' || s[at] == '[' {
			return at
		}
	}
	return start
}

// fit counts the columns that a layout would fill. One with no records in sight beats one that fills none.
func (t *table) fit(c candidate) (score int) {
	if c.holder == nil {
		return 0
	}
	records := c.holder.members
	switch {
	case c.shape == lines:
		records = []*outline{c.holder}
	case c.shape == object && len(t.named[keyColumn]) == 0 && !c.holder.isMap():
		return 0
	case len(records) == 0:
		return 1
	}
	filled := map[int]bool{}
	fill := func(targets []target) {
		for _, target := range targets {
			filled[target.column] = true
		}
	}
	if c.shape == object {
		fill(t.named[keyColumn])
	}
	var visit func(o *outline, parent *node)
	visit = func(o *outline, parent *node) {
		for i, member := range o.members {
			n := t.resolve(parent, member.key, o.kind == '[', i)
			if fill(n.targets); n.descends {
				visit(member, n)
			}
		}
	}
	for _, r := range records {
		if r.kind == '{' {
			visit(r, &node{keyed: c.shape == object})
		} else if t.bare {
			fill(t.named[valueColumn])
		}
	}
	return 2 * len(filled)
}
