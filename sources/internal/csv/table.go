package csv

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/spelling"
)

// shape says where the schema's columns are in a record.
type shape struct {
	// tag is the first field of the records that a layout is for.
	tag string
	key uint64
	// fields holds each column's position, or -1 if it has none.
	fields []int
	// width is how many fields a record has; for a layout, the least.
	width uint32
}

// table is what a source expects of its files.
type table struct {
	schema   batch.Schema
	inferred bool
	// nameless says that the schema was inferred from files with no header.
	nameless bool
	// columns follows the schema.
	columns []spec.Column
	// known holds the key of every header name that stands for a column.
	known map[string]bool
	// headerless are the shapes of a file with no header: the layouts, or else the columns in order.
	headerless []shape
	tagged     bool
}

func (f *csvFormat) newTable(schema batch.Schema) *table {
	source := &f.source
	t := &table{schema: schema, inferred: len(source.Columns) == 0, known: map[string]bool{}, tagged: len(source.Layouts) > 0}
	t.nameless = t.inferred
	inOrder := shape{width: uint32(len(schema))}
	for _, layout := range source.Layouts {
		t.headerless = append(t.headerless, shape{
			tag:   layout.Tag,
			key:   tagKey(append([]byte(layout.Tag), make([]byte, 8)...), uint32(len(layout.Tag))),
			width: uint32(slices.Max(append([]int{0}, layout.Fields...))) + 1,
		})
	}
	for i, c := range schema {
		column := spec.Column{Name: c.Name, Type: c.Type, Optional: true, Inferred: t.inferred}
		declared := slices.IndexFunc(source.Columns, func(d spec.Column) bool { return d.Name == c.Name })
		if declared >= 0 {
			column = source.Columns[declared]
		}
		if chosen, ok := f.chosen(c.Name); ok {
			column.Spelling, column.Inferred = chosen.Spelling, chosen.Type != c.Type
		}
		own, general := &column.Spelling, source.Text.Spelling
		own.DateOrder, own.DecimalMark = cmp.Or(own.DateOrder, general.DateOrder), cmp.Or(own.DecimalMark, general.DecimalMark)
		own.Epoch = cmp.Or(own.Epoch, general.Epoch)
		t.columns, inOrder.fields = append(t.columns, column), append(inOrder.fields, i)
		t.nameless = t.nameless && c.Name == positionalName(i, len(schema))
		for _, name := range namesOf(column) {
			t.known[key(name)] = true
		}
		for l, layout := range source.Layouts {
			field := -1
			if declared >= 0 {
				field = layout.Fields[declared]
			}
			t.headerless[l].fields = append(t.headerless[l].fields, field)
		}
	}
	if !t.tagged {
		t.headerless = []shape{inOrder}
	}
	return t
}

func namesOf(c spec.Column) []string { return append([]string{c.Name}, c.Names...) }

// key is what two spellings of one name have in common.
func key(name string) string { return strings.ToLower(spelling.Trim(name)) }

// hasTag tells whether a record is one that a layout describes.
func (t *table) hasTag(fields []string) bool {
	return t.tagged && slices.ContainsFunc(t.headerless, func(s shape) bool { return s.tag == fields[0] })
}

// named counts the fields that name a column.
func (t *table) named(fields []string) (count int) {
	for _, field := range fields {
		if t.known[key(field)] {
			count++
		}
	}
	return count
}

// likeness ranks the ways of splitting a file's first record.
func (t *table) likeness(fields []string) [3]int {
	if t.hasTag(fields) {
		return [3]int{len(t.known) + len(fields), 1, len(fields)}
	}
	rightWidth := 0
	if len(fields) == len(t.schema) {
		rightWidth = 1
	}
	return [3]int{t.named(fields), rightWidth, len(fields)}
}

// isHeader tells whether a file's first record holds names, and not values.
func (t *table) isHeader(fields []string) bool {
	if t.hasTag(fields) {
		return false
	}
	switch named := t.named(fields); {
	case named == len(fields):
		return true
	case named > 0:
		return t.tagged || !t.provesData(fields)
	case t.tagged || t.nameless:
		return false
	}
	// Words where other types belong are names, if not the expected ones.
	required, typed := 0, false
	for _, c := range t.columns {
		typed = typed || c.Type.Layout() != batch.Strings
		if !c.Optional {
			required++
		}
	}
	return (typed || t.inferred) && len(fields) >= required && couldBeNames(fields) && !t.provesData(fields)
}

// isRow tells whether a record of a file with no header would be read as a row, and is full enough
// not to be a title.
func (t *table) isRow(fields []string) bool {
	if t.tagged {
		return t.hasTag(fields)
	}
	allText := !slices.ContainsFunc(t.schema, func(c batch.Column) bool { return c.Type.Layout() != batch.Strings })
	return fits(fields, len(t.schema)) && 2*filled(fields) > len(t.schema) && (allText || t.provesData(fields))
}

// provesData tells whether fields can be read by position, and one is of a type other than text.
func (t *table) provesData(fields []string) (proven bool) {
	if !fits(fields, len(t.schema)) {
		return false
	}
	for i, c := range t.schema {
		if c.Type.Layout() == batch.Strings || kindOf(fields[i]) == batch.Null {
			continue
		}
		spelt := kindOf(fields[i])
		if widen(spelt, c.Type.Kind) == batch.Varchar && (!spelling.IsTime(c.Type.Kind) || !spelling.IsNumber(spelt)) &&
			!parseValue(fields[i], vector.Repeat(vector.Value{Type: c.Type}, 1), 0) {
			return false
		}
		proven = true
	}
	return proven
}

// match finds the columns among a header's names. lacking says why no row can be read, if so.
func (t *table) match(names []string) (s shape, lacking string) {
	positions := make(map[string]int, len(names))
	for i, name := range names {
		positions[key(name)] = i
	}
	s.width = uint32(len(names))
	for _, c := range t.columns {
		field := -1
		for _, name := range namesOf(c) {
			if i, ok := positions[key(name)]; ok && field < 0 {
				field = i
			}
		}
		if s.fields = append(s.fields, field); field < 0 && !c.Optional && lacking == "" {
			lacking = fmt.Sprintf("the file has no column %q (%s); add the file's name for it under `names:`, or set `optional: true`",
				c.Name, nearestName(c, names))
		}
	}
	if lacking == "" && t.named(names) == 0 {
		lacking = fmt.Sprintf("the file has none of the source's columns, such as %q (%s); declare them, with the file's names under `names:`",
			t.columns[0].Name, nearestName(t.columns[0], names))
	}
	return s, lacking
}

// nearestName points to the header name that may have been meant for a column.
func nearestName(c spec.Column, names []string) string {
	for _, wanted := range namesOf(c) {
		if nearest, ok := fault.Nearest(wanted, names); ok {
			return "the nearest in its header is " + quote(nearest)
		}
	}
	for _, name := range names {
		if strings.Contains(key(name), key(c.Name)) {
			return "the nearest in its header is " + quote(name)
		}
	}
	return "its header has " + quote(strings.Join(names, ", "))
}

// uniqueNames turns a header's fields into column names: trimmed, never empty and never repeated.
func uniqueNames(fields []string) []string {
	names, uses := make([]string, len(fields)), make(map[string]int, len(fields))
	for i, field := range fields {
		name := strings.Clone(strings.ToValidUTF8(spelling.Trim(field), "\uFFFD"))
		if name == "" {
			name = positionalName(i, len(fields))
		}
		for uses[key(name)] > 0 {
			uses[key(name)]++
			name += "_" + strconv.Itoa(uses[key(name)]-1)
		}
		names[i], uses[key(name)] = name, 1
	}
	return names
}

// positionalName is the name of column i of n when a file gives it none.
func positionalName(i, n int) string { return fmt.Sprintf("column%0*d", len(strconv.Itoa(n-1)), i) }
