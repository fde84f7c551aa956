package checkpoints

import (
	"errors"

	"streamd/internal/durable"
	"streamd/state"
)

// A renewal copies the database to newName, moves it to oldName, puts the copy in its place, and
// removes it. If it is cut short while there is no database, the old one counts.
const newName, oldName = databaseName + ".new", databaseName + ".old"

// Renew replaces the database with a copy of what is committed, so that no byte of a deleted entry
// is left in the folder. The folder then has another Store.
func (f *Folder) Renew() (err error) {
	defer func() { err = f.explain(err) }()
	if err := f.removeCopies(); err != nil {
		return err
	}
	if err := f.Store.RewriteTo(f.fs, f.path(newName)); err != nil {
		return err
	}
	store := f.Store
	f.Store = nil
	if err := store.Close(); err != nil {
		return err
	}
	if err := f.rename(databaseName, oldName); err != nil {
		return err
	}
	if err := f.rename(newName, databaseName); err != nil {
		return err
	}
	if err := f.resume(func(dir string) (*state.Store, error) { return state.OpenWithin(f.fs, dir, false, f.memoryLimit) }); err != nil {
		return err
	}
	return errors.Join(f.removeCopies(), durable.SyncDirs(f.fs, f.dir))
}

func (f *Folder) rename(from, to string) error {
	if err := f.fs.Rename(f.path(from), f.path(to)); err != nil {
		return err
	}
	return durable.SyncDirs(f.fs, f.dir)
}

func (f *Folder) removeCopies() error {
	return errors.Join(f.fs.RemoveAll(f.path(newName)), f.fs.RemoveAll(f.path(oldName)))
}

// findDatabase gives the database's path, which is empty if there is none.
func (f *Folder) findDatabase() (string, error) {
	if exists, err := durable.Exists(f.fs, f.path(databaseName)); exists || err != nil {
		return f.path(databaseName), err
	}
	switch exists, err := durable.Exists(f.fs, f.path(oldName)); {
	case !exists:
		return "", err
	case f.readOnly:
		return f.path(oldName), nil
	}
	return f.path(databaseName), f.rename(oldName, databaseName)
}
