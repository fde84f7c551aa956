package folder

import (
	"fmt"
	"io"
	"path"
	"strings"

	"streamd/internal/durable"
	"streamd/internal/fault"
)

// disk is the shelf of a local folder, where staged files are a rename away from their public names.
type disk struct{ *Folder }

func (d disk) path(relative string) string { return d.FS.PathJoin(d.root, relative) }

func (d disk) check() error {
	if err := durable.CanCreateIn(d.FS, d.work); err != nil {
		return fault.Failure(d.Place, fmt.Sprintf("cannot write to %s: %v", d.Path, err), "make it a folder that this user can write to, or choose another path")
	}
	if !d.Single {
		return nil
	}
	info, err := d.FS.Stat(d.Path)
	switch {
	case durable.Missing(err):
		return nil
	case err == nil && !info.Mode().IsRegular():
		return d.refuseIrregular()
	}
	return err
}

func (d disk) recordPath(name string) string { return d.workPath(name) }

func (d disk) read(name string) ([]byte, error) { return durable.Read(d.FS, d.workPath(name)) }

func (d disk) write(name string, data []byte) error {
	return durable.Replace(d.FS, d.workPath(name), func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

func (d disk) remove(name string) error {
	if err := durable.Remove(d.FS, d.workPath(name)); err != nil {
		return err
	}
	return durable.SyncDirs(d.FS, d.work)
}

func (d disk) has(name string) (bool, error) { return durable.Exists(d.FS, d.path(name)) }

func (d disk) published(tag string) ([]string, error) { return d.publishedIn("", tag) }

func (d disk) publishedIn(dir, tag string) (found []string, err error) {
	names, err := d.FS.List(d.path(dir))
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		relative := path.Join(dir, name)
		if hasTag(name, tag) {
			found = append(found, relative)
		}
		if !strings.Contains(name, "=") {
			continue
		}
		info, err := d.FS.Stat(d.path(relative))
		var below []string
		if err == nil && info.IsDir() {
			below, err = d.publishedIn(relative, tag)
		}
		if err != nil && !durable.Missing(err) {
			return nil, err
		}
		found = append(found, below...)
	}
	return found, nil
}

// apply syncs even if all was done before, since a killed run may have stopped short of that.
func (d disk) apply(plan Plan) error {
	for _, move := range plan.Show {
		if err := d.show(move); err != nil {
			return err
		}
	}
	for _, name := range plan.Remove {
		if err := durable.Remove(d.FS, d.path(name)); err != nil {
			return err
		}
		for dir := path.Dir(name); dir != "." && d.removeIfEmpty(d.path(dir)); {
			dir = path.Dir(dir)
		}
	}
	var changed []string
	for _, name := range plan.names() {
		for name != "." {
			name = path.Dir(name)
			changed = append(changed, d.path(name))
		}
	}
	return durable.SyncDirs(d.FS, changed...)
}

func (d disk) show(move Move) error {
	if waiting, err := d.Waiting(move); !waiting {
		return err
	}
	if dir := path.Dir(move.Name); dir != "." {
		if err := d.FS.MkdirAll(d.path(dir), 0o777); err != nil {
			return err
		}
	}
	return d.FS.Rename(d.stagedPath(move.Staged), d.path(move.Name))
}
