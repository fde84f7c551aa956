package json

import (
	"slices"
	"strings"

	"streamd/internal/jsontext"
)

// mostNodes bounds the memory that keys which are data can take.
const mostNodes = 50_000

// node is a place within records, made when it is first met.
type node struct {
	// dotted and flat are its names.
	dotted, flat string
	targets      []target
	// filled are those of the targets that are requested.
	filled []target
	// descends says that some column may lie within it, and unknown that inference has not seen it.
	descends, unknown bool
	// keyed marks the root of records that have a key.
	keyed bool

	// label is its key, in quotes, and what stood between that and the value.
	label string
	// first is the member that came first in it last time, and next the one that came after it.
	// Records mostly repeat their order, so one comparison finds a key and passes it.
	first, next *node
	members     map[string]*node
	elements    []*node
}

// cell is the text of a column in a row.
type cell struct {
	span
	row, rank int32
}

// picker is the visitor that notes where the requested fields are.
type picker struct {
	table *table
	// slots gives each column's index in cells, or -1.
	slots []int
	// cells holds, for each requested column, the rows that have it, in order.
	cells [][]cell
	// conflicts are cells that disagree with an earlier one, and strangers the rows with no column at all.
	conflicts []conflict
	strangers []int32
	// sightings are values of unknown fields.
	sightings []sighting

	root, keyedRoot   node
	keys, values, all []target
	nodes             int

	row   int32
	known bool
}

type conflict struct {
	cell
	slot int
}

type sighting struct {
	node *node
	row  int32
}

func newPicker(t *table, columns []int) *picker {
	p := &picker{table: t, slots: slices.Repeat([]int{-1}, len(t.columns)), cells: make([][]cell, len(columns)), keyedRoot: node{keyed: true}}
	for slot, column := range columns {
		p.slots[column] = slot
	}
	p.keys, p.values, p.all = p.requested(t.named[keyColumn]), p.requested(t.named[valueColumn]), p.requested(t.whole)
	for i := range p.values {
		p.values[i].rank = lastResort
	}
	return p
}

func (p *picker) requested(targets []target) (filled []target) {
	for _, to := range targets {
		if to.slot = p.slots[to.column]; to.slot >= 0 {
			filled = append(filled, to)
		}
	}
	return filled
}

func (p *picker) drop(row int) {
	from := int32(row)
	for slot, cells := range p.cells {
		p.cells[slot] = before(cells, from, func(c cell) int32 { return c.row })
	}
	p.conflicts = before(p.conflicts, from, func(c conflict) int32 { return c.row })
	p.strangers = before(p.strangers, from, func(row int32) int32 { return row })
	p.sightings = before(p.sightings, from, func(s sighting) int32 { return s.row })
}

// before cuts the items of a row and later ones off a list in row order.
func before[T any](items []T, row int32, rowOf func(T) int32) []T {
	n := len(items)
	for row > 0 && n > 0 && rowOf(items[n-1]) >= row {
		n--
	}
	if row == 0 {
		n = 0
	}
	return items[:n]
}

func (p *picker) scan(s string, r record, row int) (end int) {
	at, root := int(r.value), &p.root
	if at >= len(s) {
		return ^len(s)
	}
	if p.row, p.known = int32(row), false; r.keyed() {
		root = &p.keyedRoot
		p.put(s, p.keys, span{r.start, r.keyEnd})
	}
	isObject := s[at] == '{'
	if isObject || (s[at] == '[' && p.table.parents[""]) {
		end = p.container(s, at, root, 0)
	} else {
		end = jsontext.Value(s, at, 0)
	}
	if end < 0 {
		return end
	}
	value := spanOf(at, end)
	p.put(s, p.all, value)
	switch {
	case p.known:
	case p.table.bare && (!isObject || r.keyed()):
		p.put(s, p.values, value)
	case len(p.table.whole) > 0 || value.of(s) == "null":
	case isObject && (jsontext.Space(s, at+1) == end-1 || (r.keyed() && len(p.table.named[keyColumn]) > 0)):
	case r.keyed() && len(p.table.named[keyColumn]) == len(p.table.columns):
	default:
		p.strangers = append(p.strangers, p.row)
	}
	return end
}

// container passes the array or object at a node.
func (p *picker) container(s string, i int, parent *node, depth int) int {
	if depth >= jsontext.MaxDepth {
		return ^i
	}
	closer, expected := jsontext.Closer(s[i]), &parent.first
	i = jsontext.Space(s, i+1)
	for index := 0; i >= len(s) || s[i] != closer; index++ {
		n := *expected
		switch {
		case closer == ']':
			n = p.element(parent, index)
		case n != nil && strings.HasPrefix(s[i:], n.label):
			i, expected = jsontext.Space(s, i+len(n.label)), &n.next
		default:
			keyEnd, value := jsontext.Key(s, i)
			if value < 0 {
				return value
			}
			n = p.member(parent, s[i:keyEnd], s[i:value])
			*expected, i = n, value
			expected = &n.next
		}
		if i = p.value(s, i, n, depth+1); i < 0 {
			return i
		}
		if i = jsontext.Next(s, i, closer); i < 0 {
			return i
		}
	}
	return i + 1
}

func (p *picker) value(s string, at int, n *node, depth int) (end int) {
	if at >= len(s) {
		return ^len(s)
	}
	switch c := s[at]; {
	case c == '"':
		end = jsontext.String(s, at)
	case n.descends && (c == '{' || c == '['):
		// What lies in a column of JSON text is not lost.
		seen := len(p.sightings)
		if end = p.container(s, at, n, depth); len(n.targets) > 0 {
			p.sightings = p.sightings[:seen]
		}
	default:
		end = jsontext.Value(s, at, depth)
	}
	if end < 0 {
		return end
	}
	if len(n.targets) > 0 {
		p.known = true
		p.put(s, n.filled, spanOf(at, end))
		return end
	}
	hollow := s[at:end] == "null" || (s[at] == '{' && n.descends)
	p.known = p.known || (n.descends && hollow)
	if n.unknown && !hollow && (len(p.sightings) == 0 || p.sightings[len(p.sightings)-1].node != n) {
		p.sightings = append(p.sightings, sighting{n, p.row})
	}
	return end
}

func (p *picker) put(s string, targets []target, value span) {
	for i := range targets {
		to := &targets[i]
		cells, c := p.cells[to.slot], cell{value, p.row, to.rank}
		if len(cells) == 0 || cells[len(cells)-1].row != p.row {
			p.cells[to.slot] = append(cells, c)
			continue
		}
		switch had := &cells[len(cells)-1]; {
		case value.of(s) == "null":
		case c.rank < had.rank || had.of(s) == "null":
			*had = c
		case c.rank == had.rank && had.of(s) != value.of(s):
			p.conflicts = append(p.conflicts, conflict{c, to.slot})
		}
	}
}

func (p *picker) member(parent *node, quoted, label string) *node {
	if n := parent.members[quoted]; n != nil {
		return n
	}
	label = strings.Clone(label)
	quoted = label[:len(quoted)]
	n := p.table.resolve(parent, jsontext.Unquote(quoted), false, 0)
	n.label, n.filled = label, p.requested(n.targets)
	if p.nodes++; p.nodes > mostNodes {
		p.root, p.keyedRoot, p.nodes = node{}, node{keyed: true}, 0
	}
	if parent.members == nil {
		parent.members = map[string]*node{}
	}
	parent.members[quoted] = n
	return n
}

func (p *picker) element(parent *node, index int) *node {
	if index < len(parent.elements) {
		return parent.elements[index]
	}
	n := p.table.resolve(parent, "", true, index)
	if n.filled = p.requested(n.targets); index < mostNodes {
		parent.elements = append(parent.elements, n)
		p.nodes++
	}
	return n
}
