// Package parquet reads the flat columns of Parquet files into vectors.
//
// A morsel is a row group, or a slice of a large one. It is read in windows of rows: first the
// columns of each filter, for the rows that have passed so far, then the others. A page is
// decompressed only when one of its rows is wanted, and is then put in a form that gives any of
// its values by number, so that picking rows costs no more than reading them all.
package parquet

import (
	"fmt"
	"slices"
	"sync"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

type parquetFormat struct {
	source spec.Source
	// footers maps a path to its *footer. It is nil if files may change.
	footers *sync.Map
}

// New gives the Parquet format with a source's options. fixed promises that no file changes, so
// that each footer is parsed only once.
func New(src spec.Source, fixed bool) format.Format {
	f := &parquetFormat{source: src}
	if fixed {
		f.footers = &sync.Map{}
	}
	return f
}

func (f *parquetFormat) footer(file format.File) (*footer, error) {
	if f.footers == nil {
		return readFooter(file)
	}
	if known, ok := f.footers.Load(file.Path); ok {
		return known.(*footer), nil
	}
	read, err := readFooter(file)
	if err == nil {
		f.footers.Store(file.Path, read)
	}
	return read, err
}

// visit calls use with file i and its footer.
func (f *parquetFormat) visit(open format.Opener, i int, use func(format.File, *footer) error) error {
	file, closer, err := open(i)
	if err != nil {
		return err
	}
	defer closer.Close()
	read, err := f.footer(file)
	if err != nil {
		return err
	}
	return use(file, read)
}

// Infer joins the files' columns by name. A column that cannot be read is listed as VARCHAR, so
// that a query which names it gets the reason.
func (f *parquetFormat) Infer(n int, open format.Opener) (batch.Schema, error) {
	var u union
	for i := range n {
		if err := f.visit(open, i, u.add); err != nil {
			return nil, err
		}
	}
	for i := range u.schema {
		if u.schema[i].Type == vector.Null {
			u.schema[i].Type = vector.Integer
		}
	}
	return u.schema, nil
}

type union struct {
	schema batch.Schema
	// witness names, for each column, a file that has values of it.
	witness []string
}

func (u *union) add(file format.File, read *footer) error {
	for n, leaf := range read.leaves {
		empty := leaf.unsupported == "" && read.allNull(n)
		i := n
		if i >= len(u.schema) || u.schema[i].Name != leaf.name {
			i = u.schema.Index(leaf.name)
		}
		if i < 0 {
			i = len(u.schema)
			u.schema, u.witness = append(u.schema, batch.Column{Name: leaf.name}), append(u.witness, "")
		}
		had := u.schema[i].Type
		wider, ok := format.Widen(had, leaf.natural)
		switch {
		case ok:
			u.schema[i].Type = wider
		case empty:
		case u.witness[i] == "":
			u.schema[i].Type = leaf.natural
		default:
			return fault.Failure(fault.Place{File: file.Path},
				fmt.Sprintf("column %q is %s here but %s in %s", leaf.name, leaf.natural, had, u.witness[i]),
				"Declare the source's columns, or narrow its path to files that agree.")
		}
		if !empty && u.witness[i] == "" {
			u.witness[i] = file.Path
		}
	}
	return nil
}

// binding ties a column of the schema to a file.
type binding struct {
	name   string
	target batch.Type
	// leaf is nil if the column is NULL throughout the file. Otherwise it is number index.
	leaf  *leaf
	index int
	// declared forbids the rounding that joining the types of several files allows.
	declared bool
	// missing says that the file lacks a column that it must have.
	missing bool
}

func (f *parquetFormat) bind(schema batch.Schema, read *footer) []binding {
	bindings := make([]binding, len(schema))
	for i, column := range schema {
		b := binding{name: column.Name, target: column.Type, declared: len(f.source.Columns) > 0}
		names := []string{column.Name}
		if b.declared {
			names = append(names, f.source.Columns[i].Names...)
			b.missing = !f.source.Columns[i].Optional
		}
		if at := slices.IndexFunc(names, func(name string) bool { return read.find(name) >= 0 }); at >= 0 {
			b.index, b.missing = read.find(names[at]), false
			if leaf := &read.leaves[b.index]; leaf.natural != vector.Null {
				b.leaf = leaf
			}
		}
		bindings[i] = b
	}
	return bindings
}

// check reports why a file cannot serve a request for some columns.
func check(path string, read *footer, bindings []binding, columns []int) error {
	for i, b := range bindings {
		if b.missing {
			var names []string
			for _, leaf := range read.leaves {
				names = append(names, leaf.name)
			}
			return fault.Failure(fault.Place{File: path}, fmt.Sprintf("the file has no column %q; it has %q", b.name, names),
				"List the file's name for it under names, or mark the column optional.")
		}
		if b.leaf != nil && b.leaf.unsupported != "" && slices.Contains(columns, i) {
			return fault.Failure(fault.Place{File: path}, fmt.Sprintf("column %q is %s, which is not supported", b.name, b.leaf.unsupported),
				"Select only the other columns.")
		}
	}
	return nil
}
