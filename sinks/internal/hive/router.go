// Package hive sorts rows into Hive-style partition folders, such as "year=2024/month=5".
package hive

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// maxRemembered bounds the partitions that a router keeps between batches.
const maxRemembered = 1 << 16

// Group is the rows of one batch that belong in one folder.
type Group struct {
	// Dir is relative, with slashes. It is empty when there are no partition columns.
	Dir  string
	Rows []int32
}

// Router splits batches by their partition columns.
type Router struct {
	// Stored is the schema of the files: every column that is not in the path.
	Stored batch.Schema

	schema         batch.Schema
	keyAt, storeAt []int
	place          fault.Place
	caseBlind      func() bool

	byKey, byDir map[string]*Group
	byFoldedDir  map[string]string

	keys, stored []*batch.Vector
	groups       []*Group
	starts       []bool
	key          []byte
}

// NewRouter partitions by the columns at the given positions. caseBlind tells whether the file
// system takes names that differ only in letter case for the same.
func NewRouter(schema batch.Schema, by []int, place fault.Place, caseBlind func() bool) *Router {
	r := &Router{
		schema: schema, keyAt: by, place: place, caseBlind: caseBlind,
		byKey: map[string]*Group{}, byDir: map[string]*Group{}, byFoldedDir: map[string]string{},
	}
	for i, column := range schema {
		if !slices.Contains(by, i) {
			r.Stored, r.storeAt = append(r.Stored, column), append(r.storeAt, i)
		}
	}
	return r
}

// NullDir gives the folder of rows whose partition columns are all NULL.
func (r *Router) NullDir() string {
	names := make([]string, len(r.keyAt))
	for i, at := range r.keyAt {
		names[i] = prefix(r.schema[at].Name) + nullValue
	}
	return strings.Join(names, "/")
}

// Route gives the stored columns of b and its groups of rows, valid until the next call.
func (r *Router) Route(b *batch.Batch) ([]*batch.Vector, []*Group, error) {
	r.reset()
	r.keys, r.stored = pick(r.keys, b.Columns, r.keyAt), pick(r.stored, b.Columns, r.storeAt)
	r.markStarts(b.Len)
	for from := 0; from < b.Len; {
		group, err := r.groupOf(from)
		if err != nil {
			return nil, nil, err
		}
		if len(group.Rows) == 0 {
			r.groups = append(r.groups, group)
		}
		rows := append(group.Rows, int32(from))
		for from++; from < b.Len && !r.starts[from]; from++ {
			rows = append(rows, int32(from))
		}
		group.Rows = rows
	}
	return r.stored, r.groups, nil
}

func (r *Router) reset() {
	const small = 32
	for _, group := range r.groups {
		// Of many partitions, none may keep room for a whole batch.
		if group.Rows = group.Rows[:0]; len(r.byDir) > small && cap(group.Rows) > small {
			group.Rows = nil
		}
	}
	r.groups = r.groups[:0]
	if len(r.byKey) > maxRemembered {
		clear(r.byKey)
		clear(r.byDir)
		clear(r.byFoldedDir)
	}
}

func pick(dst, columns []*batch.Vector, positions []int) []*batch.Vector {
	dst = dst[:0]
	for _, at := range positions {
		dst = append(dst, columns[at])
	}
	return dst
}

// markStarts finds the rows whose key may differ from the row before, so that a run of equal keys
// costs one look-up.
func (r *Router) markStarts(rows int) {
	r.starts = vector.Sized(r.starts, rows)
	clear(r.starts)
	for _, v := range r.keys {
		markChanges(r.starts, v.Nulls)
		switch v.Type.Layout() {
		case batch.Strings:
			markChanges(r.starts, v.Strings)
		case batch.Bools:
			markChanges(r.starts, v.Bools)
		case batch.Wides:
			markChanges(r.starts, v.Wides)
		default:
			markChanges(r.starts, v.Ints)
		}
	}
}

func markChanges[T comparable](starts []bool, values []T) {
	for i := 1; i < min(len(values), len(starts)); i++ {
		if values[i] != values[i-1] {
			starts[i] = true
		}
	}
}

func (r *Router) groupOf(row int) (*Group, error) {
	r.key = rowcode.Append(r.key[:0], r.keys, row)
	if group := r.byKey[string(r.key)]; group != nil {
		return group, nil
	}
	dir, err := r.dirOf(row)
	if err != nil {
		return nil, err
	}
	if r.byDir[dir] == nil {
		r.byDir[dir] = &Group{Dir: dir}
	}
	r.byKey[string(r.key)] = r.byDir[dir]
	return r.byDir[dir], nil
}

// dirOf refuses a folder that could not be made, now rather than after its rows are committed.
func (r *Router) dirOf(row int) (string, error) {
	names := make([]string, len(r.keys))
	for i, v := range r.keys {
		if names[i] = folderName(r.schema[r.keyAt[i]].Name, v, row); len(names[i]) > longestName {
			return "", fault.Failure(r.place,
				fmt.Sprintf("the partition folder %.60q... has a name of %d bytes, and the limit is %d", names[i], len(names[i]), longestName),
				"partition by a shorter value, such as left(value, 20)")
		}
	}
	dir := strings.Join(names, "/")
	folded := strings.ToLower(dir)
	if other, seen := r.byFoldedDir[folded]; seen && other != dir && r.caseBlind() {
		return "", fault.Failure(r.place,
			fmt.Sprintf("the partitions %q and %q would be one folder on this file system", other, dir),
			"partition by lower(value)")
	}
	r.byFoldedDir[folded] = dir
	return dir, nil
}
