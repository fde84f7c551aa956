package files

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/sources/internal/fetch"
)

// remote stands in for the disk when a source's files are on S3 or HDFS. The latest listing answers
// what a stat would, so a file costs no request but those for its bytes.
type remote struct {
	table *table
	store storage.Store
	// sorted is set for S3, whose objects appear whole and are never renamed, and appendable for HDFS.
	sorted     storage.Sorted
	appendable storage.Appendable
	cache      *fetch.Cache
	// ctx outlasts a live run's request to stop, after which the engine still finishes its input.
	ctx    context.Context
	cancel context.CancelFunc
	// outage is set for good once the store has failed to answer. Many steps pass over a file that
	// they cannot read, so it is checked before any of their results counts. A daemon then starts
	// over from its last checkpoint, and no window closes meanwhile.
	outage atomic.Pointer[error]

	mu     sync.Mutex
	latest *inventory
	// followed holds files that the pattern does not match, but that continue one which it did.
	followed map[string]struct{}
	// unlisted says that the last listing was refused.
	unlisted bool
}

func openRemote(ctx context.Context, t *table) (*remote, error) {
	store, err := storage.For(t.src.Path)
	if err != nil {
		return nil, placed(err, t.src.Place)
	}
	r := &remote{table: t, store: store, followed: map[string]struct{}{}}
	r.sorted, _ = store.(storage.Sorted)
	r.appendable, _ = store.(storage.Appendable)
	if r.latest, err = r.relist(ctx, &inventory{}); err != nil {
		return nil, err
	}
	if t.live {
		ctx = context.WithoutCancel(ctx)
	}
	r.ctx, r.cancel = context.WithCancel(ctx)
	r.cache = fetch.NewCache(r.ctx, r.read)
	return r, nil
}

// ListRemote gives the files that a source on S3 or HDFS would read, by names that stay the same
// if its folder is moved.
func ListRemote(ctx context.Context, src spec.Source, env Env) (map[string]storage.Info, error) {
	t, err := newTable(ctx, src, Env{Logger: slog.New(slog.DiscardHandler), Exclude: env.Exclude})
	if err != nil {
		return nil, err
	}
	defer t.release()
	found := map[string]storage.Info{}
	for name, info := range t.remote.latest.files {
		found[t.pattern.portable(name)] = info
	}
	return found, nil
}

// placed gives a fault of the settings the place of the source that met it.
func placed(err error, place fault.Place) error {
	if f, ok := errors.AsType[*fault.Error](err); ok && f.Place == (fault.Place{}) {
		f.Place = place
	}
	return err
}

func (r *remote) close() {
	r.cancel()
	r.cache.Close()
}

// interrupted gives the error of a remote store that has been away, and otherwise nil.
func (t *table) interrupted() error {
	if t.remote == nil || t.remote.outage.Load() == nil {
		return nil
	}
	return *t.remote.outage.Load()
}

// request makes none once the store has been away.
func (r *remote) request(do func() error) error {
	if outage := r.outage.Load(); outage != nil {
		return *outage
	}
	err := do()
	if fault.IsAway(err) {
		r.outage.CompareAndSwap(nil, &err)
	}
	return err
}

func (r *remote) read(ctx context.Context, file storage.Info, p []byte, offset int64) error {
	err := r.request(func() error {
		f, err := r.store.Open(ctx, file)
		if err != nil {
			return err
		}
		defer f.Close()
		_, err = f.ReadAt(p, offset)
		return err
	})
	if !r.table.live || !errors.Is(err, storage.ErrChanged) {
		return err
	}
	// If rows of the old version are out already, only a new start takes them back.
	_, _ = r.refresh(r.table.pattern.name(file.Location))
	return changedError{&fault.Error{
		Place: fault.Place{File: file.Location}, Message: storage.ErrChanged.Error(),
		Remedy: "A run goes on from its last checkpoint, and reads the file as it is then.", Away: true,
	}}
}

// changedError is a fault that also counts as errChanged.
type changedError struct{ error }

func (e changedError) Unwrap() []error { return []error{e.error, errChanged} }

// refresh asks the store about one file, and corrects the listing.
func (r *remote) refresh(name string) (info storage.Info, err error) {
	err = r.request(func() (err error) {
		info, err = r.store.Stat(r.ctx, r.table.pattern.path(name))
		return err
	})
	if err == nil && info.Folder {
		err = fs.ErrNotExist
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		r.latest.files[name] = info
	} else if isAbsent(err) {
		delete(r.latest.files, name)
	}
	return info, err
}

// info describes a file as it was last listed.
func (r *remote) info(name string) (storage.Info, error) {
	r.mu.Lock()
	info, ok := r.latest.files[name]
	r.mu.Unlock()
	switch {
	case ok:
		return info, nil
	case r.appendable != nil && !r.table.pattern.matches(name):
		return r.refresh(name) // rotation may have renamed a file to this
	}
	return info, fs.ErrNotExist
}

// stampOf makes do for an inode with the file's id on HDFS. An ETag tells only of content, which a
// new object may share with one that is gone, so on S3 the name counts too.
func (r *remote) stampOf(name string, info storage.Info) stamp {
	identity := info.Version
	if r.sorted != nil {
		identity += "/" + r.table.pattern.portable(name)
	}
	return stamp{inode: xxh3.HashString(identity), size: info.Size, modified: info.Modified.UnixNano()}
}

// folderExists has to ask where a glob's listing covered only a part of its folder.
func (r *remote) folderExists() bool {
	p := r.table.pattern
	if _, fixed := p.start.only(); fixed || r.known().exists {
		return r.known().exists
	}
	return r.request(func() error {
		_, err := r.store.Stat(r.ctx, p.base)
		return err
	}) == nil
}

// names gives what a folder holds, for a file that may have been renamed.
func (r *remote) names(folder string) (names []string) {
	if r.appendable == nil {
		return nil
	}
	_ = r.request(func() error { // a folder that cannot be listed has no relatives
		for info, err := range r.store.List(r.ctx, r.table.pattern.path(folder), storage.Shallow) {
			if err != nil {
				return err
			}
			names = append(names, storage.Base(info.Location))
		}
		return nil
	})
	return names
}

// appearsWhole tells whether a file is finished as soon as it shows.
func (t *table) appearsWhole() bool { return t.remote != nil && t.remote.sorted != nil }

// isWhole tells whether a file may be taken to end at size. On HDFS a writer's bytes show a block at
// a time, and the file's time stands still meanwhile.
func (t *table) isWhole(h *handle, size int64) (whole bool, err error) {
	r := t.remote
	if r == nil || r.appendable == nil {
		return true, nil
	}
	err = r.request(func() (err error) {
		whole, err = r.appendable.EndsAt(r.ctx, h.Name(), size)
		return err
	})
	if isAbsent(err) && t.live {
		_, _ = r.refresh(h.name) // it corrects the listing
	}
	return whole, err
}
