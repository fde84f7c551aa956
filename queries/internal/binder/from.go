package binder

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

// relation is a part of a FROM clause. Its node may have more columns than it has fields.
type relation struct {
	node   plan.Node
	fields []field
}

// fieldsOf makes every column of a node a field of a table, with repeated names numbered.
func fieldsOf(n plan.Node, table string) relation {
	names := nameSet{}
	return relation{node: n, fields: mapped(n.Columns(), func(c plan.Column) field {
		return field{table: table, name: names.claim(c.Name), column: c}
	})}
}

func (b *binder) table(t syntax.Table, outer *block) relation {
	switch t := t.(type) {
	case *syntax.Named:
		if n := b.namedTable(t.Name, outer); n != nil {
			return fieldsOf(b.placed(n, t.Pos), t.Text)
		}
		if !t.Quoted || !strings.ContainsAny(t.Text, "./") {
			b.unknownTable(t.Name, outer)
		}
		return b.file(t.Pos, t.Text)
	case *syntax.File:
		return b.file(t.Pos, t.Path)
	case *syntax.TimeWindow:
		return b.timeWindow(t, outer)
	case *syntax.AsOf:
		b.fail(t.Pos, "FOR SYSTEM_TIME belongs on the right side of a join", lookupForm)
		return relation{}
	case *syntax.TableCall:
		return b.tableCall(t, outer)
	case *syntax.Aliased:
		return b.aliased(t, outer)
	case *syntax.Join:
		return b.joinTables(t, outer)
	default:
		return fieldsOf(b.query(t.(*syntax.Query), outer), "")
	}
}

// namedTable looks among the entries of WITH clauses, then the named queries, then the sources.
// It gives nil if there is no such table.
func (b *binder) namedTable(name syntax.Name, outer *block) plan.Node {
	for level := outer; level != nil; level = level.outer {
		if read := level.with[fold(name.Text)]; read != nil {
			return read()
		}
	}
	source, stream, isSource := b.findSource(name.Text)
	if q, ok := b.findQuery(name.Text); ok && (q.Name != b.name || !isSource) {
		if at := slices.Index(b.open, q.Name); at >= 0 {
			b.fail(name.Pos, "queries read each other in a circle: "+strings.Join(b.open[at:], " -> ")+" -> "+q.Name,
				"let one of them read a source instead")
		}
		return b.read(b.namedQuery(q))
	}
	if isSource {
		table, err := b.request.Catalog.Source(source)
		b.checkOpened(name.Pos, err)
		return b.scan(table, stream)
	}
	return nil
}

func (b *binder) unknownTable(name syntax.Name, outer *block) {
	var entries []string
	for level := outer; level != nil; level = level.outer {
		for entry := range level.with {
			entries = append(entries, entry)
		}
	}
	slices.Sort(entries)
	remedy := fault.Suggest(name.Text, append(entries, b.tableNames()...))
	if remedy == "" {
		remedy = "declare it as a source, or give a file's path in single quotes"
	}
	b.fail(name.Pos, fmt.Sprintf("unknown table %q", name.Text), remedy)
}

// checkOpened reports a table that cannot be opened, at pos unless the error has its own place.
func (b *binder) checkOpened(pos syntax.Pos, err error) {
	if cause, ok := errors.AsType[*fault.Error](err); ok && cause.Place == (fault.Place{}) {
		placed := b.source.Fault(pos, cause.Message, cause.Remedy)
		placed.Usage = cause.Usage
		err = placed
	}
	if err != nil {
		syntax.Abort(err)
	}
}

// file reads a path, as a table named after the file without its extensions.
func (b *binder) file(pos syntax.Pos, path string) relation {
	table, err := b.request.Catalog.File(path)
	b.checkOpened(pos, err)
	path = strings.TrimRight(path, `/\`)
	name, _, _ := strings.Cut(path[strings.LastIndexAny(path, `/\`)+1:], ".")
	return fieldsOf(b.placed(b.scan(table, plan.Rows), pos), name)
}

func (b *binder) aliased(t *syntax.Aliased, outer *block) relation {
	r := b.table(t.Table, outer)
	r.fields = slices.DeleteFunc(r.fields, func(f field) bool { return f.merged || f.spare })
	columns := b.columnAliases(t.Alias, len(r.fields))
	if call, ok := t.Table.(*syntax.TableCall); ok && isSeries(call.Name) && columns == nil {
		// The alias names the one column too, which also keeps its own name.
		own := field{table: t.Name.Text, name: call.Name, column: r.fields[0].column, spare: true}
		r.fields[0].table, r.fields[0].name = t.Name.Text, t.Name.Text
		if !strings.EqualFold(t.Name.Text, call.Name) {
			r.fields = append(r.fields, own)
		}
		return r
	}
	names := nameSet{}
	for i, f := range r.fields {
		if i < len(columns) {
			f.name = columns[i].Text
		}
		r.fields[i].table, r.fields[i].name = t.Name.Text, names.claim(f.name)
	}
	return r
}
