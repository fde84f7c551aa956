package folder

import (
	"context"
	"io"
	"path"

	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
	"streamd/internal/storage"
)

// upload copies a staged file to the store.
func (r *remote) upload(number uint64, location string) error {
	file, err := r.Open(number)
	if err != nil {
		return err
	}
	defer file.Close()
	return r.Store.Put(r.ctx, location, func(w io.Writer) error {
		_, err := io.Copy(w, file)
		return err
	})
}

// hide moves a staged file to the store's hidden folder.
func (r *remote) hide(number uint64) error {
	if err := r.upload(number, r.recordPath(r.stagedName(number))); err != nil {
		return err
	}
	r.uploaded.Store(number, true)
	if err := r.Discard(number); err != nil || !r.live() {
		return err
	}
	// Back after a power cut, the file would be shown a second time.
	return durable.SyncDirs(r.FS, r.work)
}

// apply takes partitions side by side, and the files of each in order.
func (r *remote) apply(plan Plan) error {
	if len(plan.Show)+len(plan.Remove) == 0 {
		return nil
	}
	if err := r.checkToken(); err != nil {
		return err
	}
	r.listed = nil
	if err := byPartition(plan.Show, func(m Move) string { return m.Name }, r.show); err != nil {
		return err
	}
	if len(plan.Show) > 0 && len(plan.Remove) > 0 {
		if err := r.checkToken(); err != nil {
			return err
		}
	}
	err := byPartition(plan.Remove, func(name string) string { return name }, func(name string) error {
		return r.Store.Remove(r.ctx, storage.Join(r.top, name))
	})
	if err != nil {
		return err
	}
	tried := map[string]bool{}
	for _, name := range plan.Remove {
		if dir := path.Dir(name); !tried[dir] {
			for tried[dir] = true; dir != "." && r.prune(storage.Join(r.top, dir)); {
				dir = path.Dir(dir)
			}
		}
	}
	if !r.live() {
		return nil
	}
	return durable.SyncDirs(r.FS, r.work)
}

func byPartition[T Move | string](items []T, name func(T) string, do func(T) error) error {
	partitions := map[string][]T{}
	for _, item := range items {
		dir := path.Dir(name(item))
		partitions[dir] = append(partitions[dir], item)
	}
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(requests)
	for _, items := range partitions {
		group.Go(func() (err error) {
			for i := 0; i < len(items) && err == nil && failed.Err() == nil; i++ {
				err = do(items[i])
			}
			return err
		})
	}
	return group.Wait()
}

func (r *remote) show(move Move) error {
	public, hidden := storage.Join(r.top, move.Name), r.recordPath(r.stagedName(move.Staged))
	local, err := r.Waiting(move)
	switch {
	case err != nil || r.direct() && !local:
		return err
	case r.direct():
		if err := r.upload(move.Staged, public); err != nil {
			return err
		}
		return r.Discard(move.Staged)
	case local:
		if err := r.hide(move.Staged); err != nil {
			return err
		}
	}
	// A file of this run must be there. One of an earlier run is gone if that run has shown it.
	if _, ours := r.uploaded.LoadAndDelete(move.Staged); !ours {
		if waiting, err := r.exists(hidden); !waiting {
			return err
		}
	}
	return r.Store.Move(r.ctx, hidden, public)
}
