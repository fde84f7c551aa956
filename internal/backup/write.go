package backup

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/storage"
)

// CheckVacant refuses a place that holds anything, so that no backup is ever damaged by a later one.
func (p Place) CheckVacant(ctx context.Context) error {
	const remedy = "name a new or empty folder, such as one with the time in its name"
	switch info, err := p.Store.Stat(ctx, p.Location); {
	case durable.Missing(err):
		return nil
	case err != nil:
		return err
	case !info.Folder:
		return fault.Usage(fault.Place{File: p.Location}, "this is a file, and a backup is a folder", remedy)
	}
	for entry, err := range p.Store.List(ctx, p.Location, storage.Shallow) {
		if err != nil {
			return err
		} else if storage.Base(entry.Location) != lostAndFound {
			return fault.Usage(fault.Place{File: p.Location}, "the folder is not empty", remedy)
		}
	}
	return nil
}

// Write stores the local folder image as a backup, and completes m with its files. If it fails, it
// removes what it can.
func (p Place) Write(ctx context.Context, image string, m Manifest) (_ Manifest, err error) {
	if err := filepath.WalkDir(image, func(path string, entry fs.DirEntry, err error) error {
		if name, _ := storage.Rel(image, path); err == nil && !entry.IsDir() {
			m.Files = append(m.Files, File{Name: name})
		}
		return err
	}); err != nil {
		return m, err
	}
	// State holds the users' rows and the pipeline's keys.
	if !storage.IsRemote(p.Location) {
		if err := errors.Join(os.MkdirAll(p.Location, 0o777), os.Mkdir(storage.Join(p.Location, imageName), 0o700)); err != nil {
			return m, err
		}
	}
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(transfers)
	for i := range m.Files {
		group.Go(func() error { return p.upload(failed, image, &m.Files[i]) })
	}
	if err = group.Wait(); err == nil {
		err = p.writeManifest(ctx, m)
	}
	if err != nil && !fault.IsAway(err) {
		p.discard(context.WithoutCancel(ctx), m)
	}
	return m, err
}

// upload fills in what the manifest says of a file. One that grows meanwhile is cut where it was.
func (p Place) upload(ctx context.Context, image string, file *File) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	source, err := os.Open(filepath.Join(image, file.Name))
	if err != nil {
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	sum := sha256.New()
	err = p.Store.Put(ctx, p.of(*file), func(w io.Writer) (err error) {
		file.Size, err = io.Copy(io.MultiWriter(w, sum), io.LimitReader(source, info.Size()))
		return err
	})
	file.Mode, file.SHA256 = info.Mode().Perm(), hex.EncodeToString(sum.Sum(nil))
	return err
}

// discard is only tidying: what it leaves has no manifest, and is refused as unfinished.
func (p Place) discard(ctx context.Context, m Manifest) {
	if p.Store.Remove(ctx, p.manifest()) != nil {
		return
	}
	for _, file := range m.Files {
		if p.Store.Remove(ctx, p.of(file)) != nil {
			return
		}
	}
	for _, file := range m.Files {
		for dir := storage.Dir(p.of(file)); dir != p.Location && p.Store.Remove(ctx, dir) == nil; {
			dir = storage.Dir(dir)
		}
	}
}
