package folder

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/storage"
)

// requests is how many calls a sink has under way at a store.
const requests = 8

// remote is the shelf of a folder on S3 or HDFS. Files are staged on the local disk, since an object
// cannot grow, and a file is waiting for as long as it is there or in the store's hidden folder.
//
// A store has no lock. Instead each run writes a token into the manifest, and changes nothing once
// another has replaced it.
type remote struct {
	*Folder
	// ctx is never done: a checkpoint that has begun is finished, and the store limits its own retries.
	ctx         context.Context
	top, hidden string
	// renames says that the store has real folders, and an atomic Move.
	renames bool
	// token is this run's, once it is in the manifest.
	token        string
	uploads      errgroup.Group
	uploadFailed atomic.Bool
	// uploaded holds the numbers of the files that this run has put in the hidden folder.
	uploaded sync.Map
	// listed caches the published names for has.
	listed map[string]bool
}

func newRemote(f *Folder) *remote {
	at, _ := storage.Parse(f.Path) // whoever found the store has seen any error
	r := &remote{Folder: f, ctx: context.Background(), top: f.Path, hidden: storage.Join(f.Path, Hidden), renames: at.Scheme == storage.HDFS}
	if f.Single {
		r.top = storage.Dir(f.Path)
		r.hidden = storage.Join(r.top, "."+storage.Base(f.Path)+Hidden)
	}
	r.uploads.SetLimit(requests)
	return r
}

// direct tells whether files are uploaded straight to their public names. Without a rename, a stay
// in the hidden folder serves only a bounded run, which must have all its files there before it shows one.
func (r *remote) direct() bool { return !r.renames && (r.live() || r.Single) }

func (r *remote) check() error {
	info, err := r.Store.Stat(r.ctx, r.Path)
	switch {
	case durable.Missing(err):
		return nil
	case err == nil && r.Single && info.Folder:
		return r.refuseIrregular()
	case err == nil && !r.Single && !info.Folder:
		return fault.Failure(r.Place, fmt.Sprintf("cannot write to %s: it is a file, not a folder", r.Path), "choose another path")
	}
	return err
}

func (r *remote) recordPath(name string) string { return storage.Join(r.hidden, name) }

func (r *remote) read(name string) ([]byte, error) {
	data, err := storage.ReadAll(r.ctx, r.Store, r.recordPath(name))
	if errors.Is(err, storage.ErrChanged) {
		return storage.ReadAll(r.ctx, r.Store, r.recordPath(name))
	}
	return data, err
}

func (r *remote) write(name string, data []byte) error {
	if err := r.checkToken(); err != nil {
		return err
	}
	return storage.WriteAll(r.ctx, r.Store, r.recordPath(name), data)
}

func (r *remote) remove(name string) error {
	if err := r.checkToken(); err != nil {
		return err
	}
	return r.Store.Remove(r.ctx, r.recordPath(name))
}

// fence shuts out any earlier run. The folder keeps its owner, if it has one, until that one's files are gone.
func (r *remote) fence() error {
	if r.Single {
		return nil
	}
	m := r.ownManifest()
	if r.found != nil {
		m = *r.found
	}
	r.token, m.Run = "", rand.Text()
	err := writeRecord(r, manifestName, m)
	r.token = m.Run
	return err
}

var errFenced = errors.New("this run has stopped writing there")

func (r *remote) checkToken() error {
	if r.token == "" {
		return nil
	}
	m, err := r.readManifest()
	switch {
	case err != nil || m != nil && m.Run == r.token:
		return err
	case m == nil:
		return errors.Join(fault.Failure(r.Place, r.recordPath(manifestName)+" has been removed", ""), errFenced)
	}
	return errors.Join(fault.Usage(r.Place, fmt.Sprintf("another run, of pipeline %q, has taken %s over", m.Pipeline, r.Path),
		"let only one run write to a path"), errFenced)
}

func (r *remote) has(name string) (bool, error) {
	if r.Single {
		return r.exists(r.Path)
	}
	if r.listed == nil {
		names, err := r.published(r.tag)
		if err != nil {
			return false, err
		}
		r.listed = map[string]bool{}
		for _, name := range names {
			r.listed[name] = true
		}
	}
	return r.listed[name], nil
}

func (r *remote) exists(location string) (bool, error) {
	_, err := r.Store.Stat(r.ctx, location)
	if durable.Missing(err) {
		return false, nil
	}
	return err == nil, err
}

func (r *remote) published(tag string) (found []string, err error) {
	for file, err := range r.Store.List(r.ctx, r.top, storage.Deep) {
		if err != nil {
			return nil, err
		}
		if name, _ := storage.Rel(r.top, file.Location); hasTag(path.Base(name), tag) && inPartitions(name) {
			found = append(found, name)
		}
	}
	return found, nil
}

func inPartitions(name string) bool {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if !strings.Contains(path.Base(dir), "=") {
			return false
		}
	}
	return true
}

// prune removes a folder if it is empty. That is only tidying, so a failure is no error.
func (r *remote) prune(location string) bool {
	return r.renames && r.Store.Remove(r.ctx, location) == nil
}

// sweep empties the hidden folder of all but the manifest and the journal. It spares what
// [Folder.sweep] does.
func (r *remote) sweep() error {
	if r.Single && r.direct() {
		return nil
	}
	var litter []string
	for file, err := range r.Store.List(r.ctx, r.hidden, storage.Shallow) {
		if err != nil {
			return err
		}
		name := storage.Base(file.Location)
		if name != manifestName && name != journalName && (r.sweeps(name) || !strings.HasPrefix(name, livePrefix)) {
			litter = append(litter, file.Location)
		}
	}
	// A run that takes over writes its token before any file, so none of these can be its own.
	if len(litter) > 0 {
		if err := r.checkToken(); err != nil {
			return err
		}
	}
	var group errgroup.Group
	group.SetLimit(requests)
	for _, location := range litter {
		group.Go(func() error { return r.Store.Remove(r.ctx, location) })
	}
	return group.Wait()
}

// abortUploads drops the parts that a killed run has left on S3. A policy may forbid that, and then
// they are left to the bucket's lifecycle rules.
func (r *remote) abortUploads() {
	store, ok := r.Store.(storage.Uploader)
	if !ok || r.found == nil && !r.Single {
		return
	}
	prefix := r.Path
	if !r.Single {
		prefix = strings.TrimSuffix(r.Path, "/") + "/"
	}
	_ = store.AbortUploads(r.ctx, prefix, func(location string) bool {
		if r.Single {
			return location == r.Path
		}
		return storage.Dir(location) == r.hidden || hasTag(storage.Base(location), r.found.Tag)
	})
}

// withdraw removes what a run that another has shut out may have uploaded since.
func (r *remote) withdraw() (err error) {
	r.uploaded.Range(func(number, _ any) bool {
		err = r.Store.Remove(r.ctx, r.recordPath(r.stagedName(number.(uint64))))
		return err == nil
	})
	return err
}

// leave is the store's part of [Folder.Close].
func (r *remote) leave() (err error) {
	_ = r.uploads.Wait() // a failure has been reported, or no longer matters
	abandoned := r.abandoned()
	if abandoned || r.applied {
		err = r.sweep()
	}
	if err == nil && abandoned && !r.Single && r.found == nil {
		err = r.remove(manifestName)
	}
	if errors.Is(err, errFenced) {
		return r.withdraw()
	}
	if err == nil && (r.Single || abandoned && r.found == nil) && r.prune(r.hidden) && !r.Single {
		r.prune(r.top)
	}
	return err
}
