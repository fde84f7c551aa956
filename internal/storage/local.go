package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
)

// Local is the machine's own file system.
var Local Store = local{}

type local struct{}

// draftName gives the name under which a file is written before it is put in place. Readers of
// folders pass over names that start with a dot.
func draftName() string { return ".streamd-" + rand.Text() + ".tmp" }

func localInfo(location string, info fs.FileInfo) Info {
	if info.IsDir() {
		return Info{Location: location, Folder: true, Modified: info.ModTime()}
	}
	return Info{Location: location, Size: info.Size(), Modified: info.ModTime()}
}

func (local) Stat(_ context.Context, location string) (Info, error) {
	info, err := os.Stat(location)
	if err != nil {
		return Info{}, err
	}
	return localInfo(location, info), nil
}

func (l local) List(ctx context.Context, folder string, depth Depth) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) { l.list(ctx, folder, depth, yield) }
}

// list follows links to files. A deep listing does not follow those to folders, which may form a loop.
func (l local) list(ctx context.Context, folder string, depth Depth, yield func(Info, error) bool) bool {
	entries, err := os.ReadDir(folder)
	if durable.Missing(err) {
		return true
	}
	if err = errors.Join(err, ctx.Err()); err != nil {
		yield(Info{}, err)
		return false
	}
	for _, entry := range entries {
		info, err := l.Stat(ctx, filepath.Join(folder, entry.Name()))
		switch {
		case durable.Missing(err):
		case err != nil:
			yield(Info{}, err)
			return false
		case depth == Shallow || !info.Folder:
			if !yield(info, nil) {
				return false
			}
		case entry.IsDir() && !l.list(ctx, info.Location, depth, yield):
			return false
		}
	}
	return true
}

func (local) Open(_ context.Context, file Info) (File, error) {
	f, err := os.Open(file.Location)
	if err != nil {
		return nil, err
	}
	return struct {
		io.ReaderAt
		io.Closer
	}{io.NewSectionReader(f, 0, file.Size), f}, nil
}

func (local) Put(ctx context.Context, location string, fill func(io.Writer) error) error {
	folders, err := makeFolderOf(location)
	if err != nil {
		return err
	}
	draft := filepath.Join(filepath.Dir(location), draftName())
	f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if err = fill(f); err == nil {
		err = errors.Join(ctx.Err(), f.Sync())
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(draft, location)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft))
	}
	return durable.SyncDirs(vfs.Default, folders...)
}

func (local) Move(_ context.Context, from, to string) error {
	folders, err := makeFolderOf(to)
	if err != nil {
		return err
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return durable.SyncDirs(vfs.Default, append(folders, filepath.Dir(from))...)
}

func (local) Remove(_ context.Context, location string) error {
	return durable.Remove(vfs.Default, location)
}

// makeFolderOf makes the folder of a file, and gives the folders to sync once the file is there.
func makeFolderOf(location string) (folders []string, err error) {
	created, err := durable.MakeDirs(vfs.Default, filepath.Dir(location))
	for _, path := range append(created, location) {
		folders = append(folders, filepath.Dir(path))
	}
	return folders, err
}
