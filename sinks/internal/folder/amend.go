package folder

import (
	"bytes"
	"context"
	"io"
	"path"
	"strconv"

	"streamd/internal/storage"
)

// Adopt makes the folder stand for whoever wrote the target, so that its files can be amended, and
// tells whether anybody has. A single file has no owner on record, and keeps the given one.
func (f *Folder) Adopt() (found bool, err error) {
	f.Resumed, f.Reset = true, false
	if f.Single {
		return f.Has(f.Name("", 0))
	}
	m, err := f.readManifest()
	if m != nil {
		f.Owner, f.tag, f.Mark.History = m.Owner, m.Tag, m.History
	}
	return m != nil, err
}

// Published lists the files of an adopted target.
func (f *Folder) Published() ([]string, error) {
	if f.Single {
		return []string{f.Name("", 0)}, nil
	}
	return f.shelf.published(f.tag)
}

// NumberOf gives the number in a published file's name.
func NumberOf(name string) (number uint64) {
	if match := partPattern.FindStringSubmatch(path.Base(name)); match != nil {
		number, _ = strconv.ParseUint(match[1], 10, 64)
	}
	return number
}

// Locate gives the path or the address of a published file.
func (f *Folder) Locate(name string) string {
	if f.remote != nil {
		return storage.Join(f.remote.top, name)
	}
	return f.FS.PathJoin(f.root, name)
}

// Read opens a published file.
func (f *Folder) Read(ctx context.Context, name string) (io.ReadCloser, error) {
	if f.remote == nil {
		return f.FS.Open(f.Locate(name))
	}
	data, err := storage.ReadAll(ctx, f.Store, f.Locate(name))
	return io.NopCloser(bytes.NewReader(data)), err
}
