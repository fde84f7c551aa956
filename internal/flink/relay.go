package flink

import (
	"context"
	"slices"
	"time"

	"streamd/internal/storage"
)

// retention is how much older than the newest of its folder a staged file must be to go. When a job
// recovers, it looks again for the files of its last checkpoint.
const retention = 10 * time.Minute

// relay has new staged files published, and removes old ones.
type relay struct {
	*follower
	pace time.Duration
	last time.Time
	seen map[string]bool
}

func (r *relay) pass(ctx context.Context, final bool) error {
	if !final && time.Since(r.last) < r.pace {
		return nil
	}
	seen, news := map[string]bool{}, false
	var spent []storage.Info
	for _, result := range r.Script.Results {
		files, err := list(ctx, result.Dir)
		if err != nil {
			return err
		}
		spent = append(spent, expired(files)...)
		for _, file := range files {
			seen[file.Location] = true
		}
		files = slices.DeleteFunc(files, func(file storage.Info) bool { return r.seen[file.Location] })
		if err := r.countRejected(ctx, result, files); err != nil {
			return err
		}
		news = news || len(files) > 0
	}
	if !news {
		return nil
	}
	if !r.record.Published {
		r.record.Published = true
		if err := r.save(r.record); err != nil {
			return err
		}
	}
	if err := r.Publish(ctx); err != nil {
		return err
	}
	r.seen, r.last = seen, time.Now()
	return remove(ctx, spent)
}

func expired(files []storage.Info) (old []storage.Info) {
	if len(files) == 0 {
		return nil
	}
	newest := slices.MaxFunc(files, func(a, b storage.Info) int { return a.Modified.Compare(b.Modified) })
	return slices.DeleteFunc(slices.Clone(files), func(file storage.Info) bool { return newest.Modified.Sub(file.Modified) < retention })
}

func remove(ctx context.Context, files []storage.Info) error {
	for _, file := range files {
		store, err := storage.For(file.Location)
		if err != nil {
			return err
		}
		if err := store.Remove(ctx, file.Location); err != nil {
			return err
		}
	}
	return nil
}
