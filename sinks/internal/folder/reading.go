package folder

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"streamd/internal/storage"
)

// Reader looks at a target from outside, beside whichever run is writing to it.
type Reader struct {
	Store   storage.Store
	options Options
}

// Shown is a published file.
type Shown struct {
	storage.Info
	// Dir is its partition.
	Dir    string
	Number uint64
}

// NewReader touches nothing.
func NewReader(o Options) *Reader {
	return &Reader{Store: cmp.Or(o.Store, storage.Local), options: o}
}

// Owner gives the sink that last claimed the folder, or the zero value if none has.
func (r *Reader) Owner(ctx context.Context) (Owner, error) {
	m, err := r.manifest(ctx)
	return m.Owner, err
}

func (r *Reader) manifest(ctx context.Context) (m manifest, err error) {
	if r.options.Single {
		return m, nil
	}
	location := storage.Join(r.options.Path, Hidden, manifestName)
	info, err := r.Store.Stat(ctx, location)
	var file storage.File
	if err == nil {
		file, err = r.Store.Open(ctx, info)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return m, nil
	} else if err != nil {
		return m, err
	}
	defer file.Close()
	if err := json.NewDecoder(io.NewSectionReader(file, 0, info.Size)).Decode(&m); err != nil {
		return m, fmt.Errorf("read %s: %w", location, err)
	}
	return m, nil
}

// List gives the files of the folder's owner, in the order of their names. A folder that has lost
// its manifest, as a copy may, has no owner, and all files that are named like a sink's count.
func (r *Reader) List(ctx context.Context) (files []Shown, err error) {
	if r.options.Single {
		info, err := r.Store.Stat(ctx, r.options.Path)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, nil
		}
		return []Shown{{Info: info}}, err
	}
	m, err := r.manifest(ctx)
	if err != nil {
		return nil, err
	}
	for info, err := range r.Store.List(ctx, r.options.Path, storage.Deep) {
		if err != nil {
			return nil, err
		}
		name, _ := storage.Rel(r.options.Path, info.Location)
		if file, tag := describe(name); tag != "" && (tag == m.Tag || m.Tag == "") && path.Ext(name) == r.options.Extension {
			file.Info = info
			files = append(files, file)
		}
	}
	slices.SortFunc(files, func(a, b Shown) int { return strings.Compare(a.Location, b.Location) })
	return files, nil
}

// describe reads a published name. The tag is empty if it is none.
func describe(name string) (file Shown, tag string) {
	dir, base := path.Split(name)
	file.Dir = strings.TrimSuffix(dir, "/")
	match := partPattern.FindStringSubmatch(base)
	if match == nil || strings.Count(dir, "=") != strings.Count(dir, "/") {
		return file, ""
	}
	file.Number, _ = strconv.ParseUint(match[1], 10, 64)
	return file, match[2]
}

// Dir gives the partition of the file that a move shows.
func (m Move) Dir() string {
	file, _ := describe(m.Name)
	return file.Dir
}

// OpenNumbered opens a live sink's file, which may be staged or be published by now.
func (r *Reader) OpenNumbered(ctx context.Context, dir string, number uint64) (storage.File, int64, error) {
	f := New(r.options)
	f.tag = f.chooseTag()
	file, size, err := open(ctx, storage.Local, f.stagedPath(number))
	if errors.Is(err, fs.ErrNotExist) && f.remote != nil && !f.remote.direct() {
		file, size, err = open(ctx, r.Store, f.remote.recordPath(f.stagedName(number)))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return open(ctx, r.Store, storage.Join(r.options.Path, f.Name(dir, number)))
	}
	return file, size, err
}

// OpenLatest opens a partition's file of a local, live snapshot: the one that a plan is about to
// show, or else the one that is shown.
func (r *Reader) OpenLatest(ctx context.Context, dir string, plan Plan) (storage.File, int64, error) {
	f := New(r.options)
	f.tag = f.chooseTag()
	name := f.Name(dir, 0)
	if i := slices.IndexFunc(plan.Show, func(m Move) bool { return m.Name == name }); i >= 0 {
		if file, size, err := open(ctx, storage.Local, f.stagedPath(plan.Show[i].Staged)); !errors.Is(err, fs.ErrNotExist) {
			return file, size, err
		}
	}
	return open(ctx, storage.Local, storage.Join(f.root, name))
}

func open(ctx context.Context, store storage.Store, location string) (storage.File, int64, error) {
	info, err := store.Stat(ctx, location)
	if err != nil {
		return nil, 0, err
	}
	file, err := store.Open(ctx, info)
	return file, info.Size, err
}
