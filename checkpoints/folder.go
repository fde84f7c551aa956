package checkpoints

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/release"
	"streamd/internal/statedir"
	"streamd/state"
)

const formatVersion = release.StateFormat

// All that this package puts in a state folder.
const (
	lockName     = statedir.Lock
	labelName    = statedir.Label
	databaseName = statedir.Database
)

// The database repeats the label's ID, so that the two are known to belong together.
const identitySpace, identityKey = "checkpoints.folder", "id"

// ErrInUse is wrapped by the error for a state folder that a running pipeline holds.
var ErrInUse = errors.New("the state folder is in use by another streamd")

// label lies beside the database and says what must be found in it.
type label struct {
	Format int `json:"format"`
	// ID is empty while the database is being replaced. Whatever is there then counts for nothing.
	ID string `json:"id"`
	// Commits is how many commits the database had when it was last closed.
	Commits uint64 `json:"commits"`
}

const blankLabel = `{"format":1,"id":"","commits":0}`

// Folder is an open state folder. No other run can open it until it is closed.
type Folder struct {
	Store *state.Store
	// ID is random, and stays the same until the folder is reset.
	ID string

	fs       vfs.FS
	dir      string
	lock     io.Closer
	label    label
	readOnly bool

	memoryLimit int64
}

// Open opens the state in dir, or creates it if there has never been any. With reset, it discards
// the state first. Files that streamd did not put in dir are left alone.
func Open(fs vfs.FS, dir string, reset bool) (*Folder, error) { return OpenWithin(fs, dir, reset, 0) }

// OpenWithin is Open for a run with a memory limit, by which the store sizes its cache.
func OpenWithin(fs vfs.FS, dir string, reset bool, memoryLimit int64) (*Folder, error) {
	f := &Folder{fs: fs, dir: dir, memoryLimit: memoryLimit}
	if err := f.open(reset); err != nil {
		return nil, errors.Join(f.explain(err), f.release())
	}
	return f, nil
}

// Inspect opens the state in dir for reading, and changes nothing. It gives nil if there is no
// state, and an error that wraps [ErrInUse] if a run has it open.
func Inspect(fs vfs.FS, dir string) (*Folder, error) {
	f := &Folder{fs: fs, dir: dir, readOnly: true}
	if err := f.inspect(); err != nil || f.Store == nil {
		return nil, errors.Join(f.explain(err), f.release())
	}
	return f, nil
}

// Close drops what is not committed, and lets other runs in.
func (f *Folder) Close() error {
	var err error
	if store := f.Store; store != nil && !f.readOnly && store.Commits() > f.label.Commits {
		last := label{ID: f.ID, Commits: store.Commits()}
		var closing errgroup.Group
		closing.Go(store.Close)
		f.Store, err = nil, errors.Join(f.writeLabel(last), closing.Wait())
	}
	return errors.Join(f.explain(err), f.release())
}

func (f *Folder) release() (err error) {
	if f.Store != nil {
		err = f.Store.Close()
	}
	if f.lock != nil {
		err = errors.Join(err, f.lock.Close())
	}
	f.Store, f.lock = nil, nil
	return err
}

func (f *Folder) open(reset bool) (err error) {
	if _, err = durable.MakeDirs(f.fs, f.dir); err != nil {
		return err
	}
	if f.lock, err = durable.Lock(f.fs, f.path(lockName)); err != nil {
		return err
	}
	if !reset {
		if err := f.readLabel(); err != nil {
			return err
		}
	}
	if f.label.ID == "" {
		return f.create()
	}
	// The run that wrote the label may have been killed before it synced the folder.
	if err := durable.SyncDirs(f.fs, f.dir); err != nil {
		return err
	}
	return f.resume(func(dir string) (*state.Store, error) { return state.OpenWithin(f.fs, dir, false, f.memoryLimit) })
}

func (f *Folder) inspect() (err error) {
	if f.lock, err = durable.Share(f.fs, f.path(lockName)); err != nil && !durable.Missing(err) {
		return err
	}
	if err := f.readLabel(); err != nil || f.label.ID == "" {
		return err
	}
	return f.resume(func(dir string) (*state.Store, error) { return state.OpenReadOnly(f.fs, dir) })
}

// create makes a new database in place of any other.
func (f *Folder) create() (err error) {
	if err := f.writeLabel(label{}); err != nil {
		return err
	}
	if err := errors.Join(f.removeCopies(), f.fs.RemoveAll(f.path(databaseName))); err != nil {
		return err
	}
	if f.Store, err = state.OpenWithin(f.fs, f.path(databaseName), true, f.memoryLimit); err != nil {
		return err
	}
	f.ID = strings.ToLower(rand.Text())
	f.Store.Space(identitySpace).Set([]byte(identityKey), []byte(f.ID))
	var syncs errgroup.Group
	syncs.Go(f.Store.Commit)
	syncs.Go(func() error { return durable.SyncParents(f.fs, f.path(databaseName)) })
	if err := syncs.Wait(); err != nil {
		return err
	}
	return f.writeLabel(label{ID: f.ID, Commits: f.Store.Commits()})
}

// resume opens the database that the label describes.
func (f *Folder) resume(open func(dir string) (*state.Store, error)) error {
	dir, err := f.findDatabase()
	if dir == "" || err != nil {
		return cmp.Or(err, f.damaged(databaseName+" is missing"))
	}
	if f.Store, err = open(dir); err != nil {
		return f.unreadable(err)
	}
	id, _, err := f.Store.Space(identitySpace).Get([]byte(identityKey))
	switch {
	case err != nil:
		return f.unreadable(err)
	case string(id) != f.label.ID:
		return f.damaged(databaseName + " is not the database that " + labelName + " describes")
	case f.Store.Commits() < f.label.Commits:
		return f.damaged(fmt.Sprintf("it holds %d of its %d checkpoints", f.Store.Commits(), f.label.Commits))
	}
	f.ID = f.label.ID
	return nil
}

// readLabel leaves the label empty if the folder has never held state.
func (f *Folder) readLabel() error {
	data, err := durable.Read(f.fs, f.path(labelName))
	if durable.Missing(err) {
		exists, err := durable.Exists(f.fs, f.path(databaseName))
		if exists {
			return f.damaged(labelName + " is missing")
		}
		return err
	}
	if err != nil {
		return err
	}
	// A newer label may give the other fields other types, so the version is judged first.
	err = json.Unmarshal(data, &f.label)
	if f.label.Format > formatVersion {
		return fault.Failure(fault.Place{File: f.dir},
			fmt.Sprintf("the state has format version %d, and this streamd reads up to version %d", f.label.Format, formatVersion),
			"use the newer streamd that wrote it, or run with --reset to start again from the beginning")
	}
	// A label whose ID is empty has the database replaced, so it must be just as create writes it.
	if err != nil || f.label.Format < 1 || f.label.ID == "" && string(bytes.TrimSpace(data)) != blankLabel {
		return f.damaged(labelName + " is damaged")
	}
	return nil
}

func (f *Folder) writeLabel(l label) error {
	l.Format = formatVersion
	f.label = l
	return durable.WriteJSON(f.fs, f.path(labelName), l)
}

func (f *Folder) path(name string) string { return f.fs.PathJoin(f.dir, name) }

func (f *Folder) damaged(reason string) error {
	return fault.Failure(fault.Place{File: f.dir}, "the checkpoint cannot be read: "+reason, statedir.Remedy)
}

// unreadable does not call a checkpoint damaged, and so invite a reset, when its disk is merely full.
func (f *Folder) unreadable(err error) error {
	if explained, ok := errors.AsType[*fault.Error](err); ok {
		return explained
	} else if _, passing := durable.Diagnose(err); passing {
		return err
	}
	detail := strings.NewReplacer("open state in "+f.path(databaseName)+": ", "", "pebble: ", "", "pebble/record: ", "").Replace(err.Error())
	return f.damaged(fmt.Sprintf("a file in %s is damaged or missing (%s)", databaseName, detail))
}

// explain adds the folder's name to errors that lack it.
func (f *Folder) explain(err error) error {
	if _, explained := errors.AsType[*fault.Error](err); explained || err == nil {
		return err
	}
	if errors.Is(err, durable.ErrLocked) {
		return fmt.Errorf("%s: %w\n  stop that run first, or give this one its own --state-dir", f.dir, ErrInUse)
	}
	return fmt.Errorf("state folder %s: %w", f.dir, err)
}
