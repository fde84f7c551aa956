package json

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"streamd/engine/batch"
	"streamd/internal/jsontext"
	"streamd/internal/spec"
)

// target is a column that a field fills.
type target struct {
	column int
	// name is the spelling that the column asks for.
	name string
	// rank decides between two fields of one record that would fill the column: the lower wins.
	rank int32
	// slot is the column's place in a worker's batch.
	slot int
}

// lastResort is the rank of a whole record as the column value.
const lastResort = 1 << 20

// table is what a source expects of its records.
type table struct {
	// columns follows the schema.
	columns []spec.Column
	// named finds columns by a field's name in lower case, and parents holds the names that lead to some.
	named   map[string][]target
	parents map[string]bool
	// whole are the columns that take all of a record.
	whole []target
	// bare says that there are no columns but the key and the value.
	bare     bool
	inferred bool
	page     *charmap.Charmap
}

func newTable(schema batch.Schema, src *spec.Source) *table {
	t := &table{named: map[string][]target{}, parents: map[string]bool{}, inferred: len(src.Columns) == 0, page: codePage(src)}
	declared := map[string]spec.Column{}
	for _, c := range slices.Concat(src.Columns, src.Text.Types) {
		declared[fold(c.Name)] = c
	}
	for i, column := range schema {
		c, found := declared[fold(column.Name)]
		c.Name, c.Type, c.Inferred = column.Name, column.Type, c.Inferred || !found
		c.Optional = c.Optional || c.Inferred
		c.Spelling = spec.Spelling{
			DateOrder:   cmp.Or(c.Spelling.DateOrder, src.Text.DateOrder),
			DecimalMark: cmp.Or(c.Spelling.DecimalMark, src.Text.DecimalMark),
			Epoch:       cmp.Or(c.Spelling.Epoch, src.Text.Epoch),
		}
		t.columns, t.inferred = append(t.columns, c), t.inferred || c.Inferred
		names := append([]string{c.Name}, c.Names...)
		if c.Path != "" {
			if names[0] = dottedPath(c.Path); names[0] == "" {
				t.whole = append(t.whole, target{column: i})
				continue
			}
		}
		for rank, name := range names {
			t.add(target{column: i, name: name, rank: int32(2 * rank)})
		}
	}
	t.bare = len(t.named[valueColumn]) > 0 && len(t.named[keyColumn])+len(t.named[valueColumn])+len(t.whole) == len(schema)
	return t
}

func (t *table) add(to target) {
	name := fold(to.name)
	if slices.ContainsFunc(t.named[name], func(other target) bool { return other.column == to.column }) {
		return
	}
	t.named[name] = append(t.named[name], to)
	for i := range len(name) {
		if name[i] == '.' || name[i] == '_' || name[i] == '[' {
			t.parents[name[:i]] = true
		}
	}
}

// fold gives what two spellings of one name have in common.
func fold(name string) string { return strings.ToLower(name) }

// dottedPath spells a path as nodes do.
func dottedPath(path string) (name string) {
	steps, _ := jsontext.ParsePath(path)
	for _, step := range steps {
		if step.HasIndex {
			name += "[" + strconv.Itoa(step.Index) + "]"
		} else {
			name = join(name, ".", step.Key)
		}
	}
	return name
}

func join(parent, separator, key string) string {
	if key = cmp.Or(strings.TrimSpace(key), "unnamed"); parent == "" {
		return key
	}
	return parent + separator + key
}

// fieldName keeps a field from being taken for the key of its record.
func fieldName(key string, keyed bool) string {
	if keyed && fold(key) == keyColumn {
		return valueColumn + "_" + key
	}
	return key
}

// twinName is the column of a key that differs only in letter case from one beside it.
func twinName(name string) string { return name + "_1" }

// resolve finds the columns of a member, or else of an element, of the value at parent. The
// member c of a.b answers to a.b.c, and to a_b_c.
func (t *table) resolve(parent *node, key string, indexed bool, index int) *node {
	n := &node{}
	if indexed {
		n.dotted = parent.dotted + "[" + strconv.Itoa(index) + "]"
		n.flat = n.dotted
	} else {
		key = fieldName(keyText(key, t.page), parent.keyed)
		n.dotted, n.flat = join(parent.dotted, ".", key), join(parent.flat, "_", key)
	}
	n.descends = t.parents[fold(n.dotted)] || t.parents[fold(n.flat)]
	for _, name := range slices.Compact([]string{n.dotted, n.flat}) {
		found := t.named[fold(name)]
		if twins := t.named[fold(twinName(name))]; t.inferred && len(found) > 0 && len(twins) > 0 &&
			found[0].name != name && twins[0].name == twinName(name) {
			name, found = twinName(name), twins
		}
		for _, to := range found {
			c := &t.columns[to.column]
			if name != n.dotted && c.Inferred && len(n.targets) > 0 {
				continue
			}
			// An inferred column has no favourite: two values for it are refused, so neither is lost.
			if (to.name != name || name != n.dotted) && !c.Inferred {
				to.rank++
			}
			n.targets = append(n.targets, to)
		}
	}
	n.unknown = t.inferred && len(n.targets) == 0 && !indexed
	return n
}
