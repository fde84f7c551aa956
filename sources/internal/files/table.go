package files

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"streamd/engine/batch"
	"streamd/internal/exports"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/internal/vector"
	"streamd/sources/internal/fetch"
	"streamd/sources/internal/format"
)

// table is what bounded and live sources share: where the files are, and their columns.
type table struct {
	src     spec.Source
	pattern *pattern
	log     *slog.Logger
	exclude []string
	live    bool
	// remote is nil for local files.
	remote *remote

	schema batch.Schema
	// stored is how many of the columns files can hold. The rest come from folder names only.
	stored   int
	variants map[variantKey]*variant
	formats  map[kind]format.Format

	conventions format.Conventions

	warned sync.Map
	// handles maps each open file to its io.Closer, so that Close can release those of a failed run.
	handles sync.Map
}

// listed is a file with the size that it had when it was found.
type listed struct {
	name string
	size int64
	kind kind
	// limit, if limited, is how much of the text a sample may hold.
	limit   int64
	limited bool
}

func (f listed) upTo(limit int64) listed {
	if !f.limited || limit < f.limit {
		f.limit, f.limited = limit, true
	}
	return f
}

func newTable(ctx context.Context, src spec.Source, env Env) (*table, error) {
	if _, err := storage.Parse(src.Path); err != nil {
		return nil, placed(err, src.Place)
	}
	p, err := parsePattern(src.Path)
	if err != nil {
		return nil, fault.Usage(src.Place, fmt.Sprintf("the path %q is not a valid glob: %v", src.Path, err),
			"A glob may use *, ?, [a-z], ** and {a,b}.")
	}
	if _, ok := kindNames[src.Format]; !ok && src.Format != "" {
		return nil, fault.Usage(src.Place, fmt.Sprintf("unknown format %q", src.Format), "The formats are csv, tbl, parquet and json.")
	}
	t := &table{
		src: src, pattern: p, log: env.Logger.With("source", src.Name), live: env.State != nil,
		stored: len(src.Columns), variants: map[variantKey]*variant{}, formats: map[kind]format.Format{},
	}
	for _, path := range env.Exclude {
		t.exclude = append(t.exclude, absolute(path))
	}
	for _, column := range src.Columns {
		t.schema = append(t.schema, batch.Column{Name: column.Name, Type: column.Type})
	}
	if t.excludes(src.Path) {
		return nil, fault.Usage(src.Place, fmt.Sprintf("the path %q is a folder that this pipeline writes to", src.Path),
			"Give the source a folder of its own.")
	}
	if p.remote {
		t.remote, err = openRemote(ctx, t)
	}
	return t, err
}

// Schema implements engine.Source.
func (t *table) Schema() batch.Schema { return t.schema }

func (t *table) declared() bool { return len(t.src.Columns) > 0 }

func (t *table) excludes(path string) bool {
	return len(t.exclude) > 0 && slices.Contains(t.exclude, absolute(path))
}

// excludesFile looks at the name first, since files are many and resolving a path is slow.
func (t *table) excludesFile(path string) bool {
	path = exports.AsExcluded(path)
	base := filepath.Base(path)
	return slices.ContainsFunc(t.exclude, func(excluded string) bool { return strings.HasSuffix(excluded, base) }) && t.excludes(path)
}

func (t *table) warnOnce(message, path string, err error) {
	if _, again := t.warned.LoadOrStore(message+path, true); again {
		return
	}
	if err != nil {
		t.log.Warn(message, "path", path, "error", err)
	} else {
		t.log.Warn(message, "path", path)
	}
}

// list gives the files in name order. In a live run it leaves out those that it cannot examine.
func (t *table) list(ctx context.Context) ([]listed, error) {
	found, err := t.scan()
	if err != nil && !t.live {
		return nil, t.unreadable(err)
	}
	names := slices.Sorted(maps.Keys(found))
	if t.src.LatestPartition {
		if names, err = t.latest(names, found); err != nil {
			return nil, err
		}
	}
	var files []listed
	unsure := &ahead{table: t, count: len(names), wanted: fetch.GlanceBytes, file: func(i int) (listed, int64) {
		if k := kindOf(t.src.Format, names[i]); k != kindUnsure && k != kindForeign {
			return listed{}, 0
		}
		return listed{name: names[i]}, 0
	}}
	for i, name := range names {
		unsure.reach(i)
		file := listed{name: name, size: found[name].stamp.size, kind: kindOf(t.src.Format, name)}
		if found[name].stamp == (stamp{}) || (t.live && file.size == 0) {
			continue
		}
		if err := t.sniff(&file); err == nil {
			files = append(files, file)
		} else if !t.live {
			return nil, err
		}
	}
	return files, ctx.Err()
}

func (t *table) sniff(file *listed) error {
	if file.kind != kindUnsure && file.kind != kindForeign {
		return nil
	}
	opened, closer, err := t.open(*file)
	if err != nil {
		return err
	}
	defer closer.Close()
	file.kind, _, err = t.identify(opened, !t.live)
	return err
}

func (t *table) unreadable(err error) error {
	return fault.Failure(t.src.Place, err.Error(), "Make it readable, or narrow the source's path to leave it out.")
}

func (t *table) open(file listed) (format.File, *handle, error) {
	h, err := t.openHandle(file.name)
	if err != nil {
		return format.File{}, nil, t.unreadable(err)
	}
	return format.File{Path: h.Name(), Data: h.content, Size: file.size}, h, nil
}

// infer sets the schema from the content of the witnesses, and from the folders of all files.
func (t *table) infer(witnesses, files []listed) error {
	var schema batch.Schema
	for _, k := range []kind{kindParquet, kindCSV, kindTbl, kindJSON} {
		group := slices.DeleteFunc(slices.Clone(witnesses), func(f listed) bool { return f.kind != k })
		if len(group) == 0 {
			continue
		}
		columns, err := t.format(k).Infer(len(group), t.opener(group))
		if err != nil && (!errors.Is(err, format.ErrIncomplete) || (k == kindParquet && !t.live)) {
			return err
		}
		if k == kindCSV {
			columns = t.withRareColumns(columns, group)
		}
		// JSON that has nothing in common with the tables beside it is not more of their rows.
		if k == kindJSON && len(schema) > 0 && !slices.ContainsFunc(columns, func(c batch.Column) bool { return schema.Index(c.Name) >= 0 }) {
			continue
		}
		schema = merge(schema, columns)
	}
	if len(schema) == 0 {
		return t.noSchema(len(files))
	}
	for _, c := range t.src.Text.Types {
		if schema.Index(c.Name) < 0 {
			names := make([]string, len(schema))
			for i := range schema {
				names[i] = schema[i].Name
			}
			return fault.Usage(t.src.Place, fmt.Sprintf("types names %q, which is not a column of the files", c.Name), fault.Suggest(c.Name, names))
		}
	}
	t.stored = len(schema)
	t.schema = t.withPartitions(schema, files)
	return nil
}

// merge adds the columns of text files to those found so far, whose types are the better known.
func merge(schema, more batch.Schema) batch.Schema {
	if len(schema) == 0 {
		return slices.Clone(more)
	}
	for _, column := range more {
		if i := schema.Index(column.Name); i < 0 {
			schema = append(schema, column)
		} else if wider, ok := format.Widen(schema[i].Type, column.Type); ok && schema[i].Type.Kind != batch.Decimal {
			schema[i].Type = wider
		}
	}
	return schema
}

// noSchemaError is a fault that also counts as ErrNoSchema.
type noSchemaError struct{ error }

func (e noSchemaError) Unwrap() []error { return []error{e.error, ErrNoSchema} }

func (t *table) noSchema(files int) error {
	if files == 0 {
		return noSchemaError{t.noFiles()}
	}
	return noSchemaError{fault.Failure(t.src.Place, fmt.Sprintf("no file of %q holds enough to tell its columns", t.src.Path),
		"Add a file with data, or declare the source's columns.")}
}

func (t *table) noFiles() error {
	remedy := "Check the path. In a folder, names that start with . or _ or end in .tmp or .part are left alone."
	if info, err := os.Stat(t.src.Path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		remedy = "It is a pipe or a device. Save its content to a file first."
	}
	return fault.Failure(t.src.Place, fmt.Sprintf("no file to read matches %q", t.src.Path), remedy)
}

// statistics adds up the estimates of each sort of file. Those of columns come from the largest.
func (t *table) statistics(files []listed) plan.Statistics {
	groups := map[*variant][]listed{}
	var order []*variant
	for _, file := range files {
		v := t.variantOf(file.kind, t.partitionOf(file.name))
		if groups[v] == nil {
			order = append(order, v)
		}
		groups[v] = append(groups[v], file)
	}
	total := plan.Statistics{Columns: make([]plan.ColumnStatistics, len(t.schema))}
	for i, column := range t.schema {
		unknown := vector.Value{Type: column.Type, Null: true}
		total.Columns[i] = plan.ColumnStatistics{Min: unknown, Max: unknown}
	}
	var most int64
	for _, v := range order {
		part := t.estimate(v, groups[v])
		total.Rows += part.Rows
		if part.Rows < most || len(part.Columns) == 0 {
			continue
		}
		most = part.Rows
		for i, inner := range v.inner {
			if inner >= 0 {
				total.Columns[i] = part.Columns[inner]
			}
		}
	}
	t.partitionStatistics(files, total.Columns)
	return total
}
