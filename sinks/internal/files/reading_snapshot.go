package files

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/zeebo/xxh3"

	"streamd/internal/published"
	"streamd/internal/storage"
	"streamd/sinks/internal/changes"
)

// mostFromFiles bounds the files that each query opens, even one whose worker has the rows already.
const mostFromFiles = 16

// Snapshot adds a live snapshot's rows as of a commit, which its files may be behind. Where they are
// not, and are local Parquet, it adds them instead: they are read many times faster than the state.
func (r *Reader) Snapshot(ctx context.Context, scan published.Scanner, to *published.Contents) error {
	var l ledger
	rows, stale := map[string]int64{}, false
	err := scan([]byte(partPrefix), func(key, value []byte) error {
		var record partRecord
		err := decode(value, &record)
		if stale = stale || record.Stale; record.Rows > 0 {
			rows[string(key[len(partPrefix):])] = record.Rows
		}
		return err
	})
	if err == nil && !stale {
		err = scan([]byte(ledgerKey), func(_, value []byte) error { return decode(value, &l) })
	}
	if err != nil {
		return err
	}
	dirs := slices.Sorted(maps.Keys(rows))
	if !stale {
		// A change has either numbered a new file or removed a partition.
		to.Version = fmt.Sprint(l.Next, xxh3.HashString(fmt.Sprintf("%q", dirs)))
	}
	if !stale && l.Path == r.Target.Path && r.format == "parquet" && !storage.IsRemote(l.Path) && len(dirs) <= mostFromFiles {
		if err := r.pinLatest(ctx, dirs, l, to); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		to.Parts = nil // a consumer has taken a file
	}
	const bytesPerValue = 8
	for _, dir := range dirs {
		to.Parts = append(to.Parts, published.Part{
			Format: published.Coded, Dir: dir, Size: rows[dir] * bytesPerValue * int64(len(r.Schema)),
			Rows: published.Chunked(func(add func([]byte) error) error { return changes.StoredRows(scan, dir, add) }),
		})
	}
	return nil
}

func (r *Reader) pinLatest(ctx context.Context, dirs []string, l ledger, to *published.Contents) error {
	for _, dir := range dirs {
		file, size, err := r.OpenLatest(ctx, dir, l.Plan)
		if err != nil {
			return err
		}
		to.Pin(published.Part{Format: r.format, Dir: dir, Size: size}, file)
	}
	to.Fleeting = true
	return nil
}
