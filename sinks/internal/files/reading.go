package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/zeebo/xxh3"

	"streamd/internal/published"
	"streamd/internal/storage"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/hive"
)

// mostPinned bounds the files that a table holds open. Others are checked when their turn comes.
const mostPinned = 512

// Reader finds the rows of a file sink, and changes nothing. It is safe for concurrent use.
type Reader struct {
	Config
	*folder.Reader
	format     string
	newEncoder func() Encoder
}

// NewReader makes a reader for files of a format.
func NewReader(c Config, format string) *Reader {
	stored := hive.NewRouter(c.Schema, c.PartitionBy, c.Target.Place, nil).Stored
	return &Reader{Config: c, Reader: folder.NewReader(c.Target), format: format, newEncoder: c.Format(stored)}
}

// Shown adds the files that are published now.
func (r *Reader) Shown(ctx context.Context, to *published.Contents) error {
	files, err := r.List(ctx)
	if err != nil {
		return err
	}
	version := xxh3.New()
	for i, file := range files {
		fmt.Fprintln(version, file.Location, file.Size, file.Modified.UnixNano(), file.Version)
		part := r.part(ctx, file)
		if i >= mostPinned || storage.IsRemote(file.Location) {
			to.Parts = append(to.Parts, part)
			continue
		}
		opened, err := part.Open()
		if err != nil {
			return err
		}
		to.Pin(part, opened)
	}
	to.Version = fmt.Sprint(version.Sum128())
	return nil
}

func (r *Reader) part(ctx context.Context, file folder.Shown) published.Part {
	return published.Part{Format: r.format, Dir: file.Dir, Size: file.Size, Open: func() (published.File, error) {
		opened, err := r.Store.Open(ctx, file.Info)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, published.ErrChanged
		} else if err != nil || storage.IsRemote(file.Location) {
			return opened, err
		}
		// Only a remote store notices by itself that it has opened a successor.
		if now, err := r.Store.Stat(ctx, file.Location); err != nil || now.Size != file.Size || !now.Modified.Equal(file.Modified) {
			return nil, errors.Join(published.ErrChanged, opened.Close())
		}
		return opened, nil
	}}
}

// Appended adds a live append sink's rows as of a commit. Each file that had a number by then was
// shown before, is shown by that commit, or is a draft whose later rows must be left out.
func (r *Reader) Appended(ctx context.Context, scan published.Scanner, to *published.Contents) error {
	var l ledger
	var drafts []heldDraft
	err := scan([]byte(ledgerKey), func(_, value []byte) error { return decode(value, &l) })
	err = errors.Join(err, scan([]byte(heldPrefix), func(_, value []byte) error {
		drafts = append(drafts, heldDraft{})
		return decode(value, &drafts[len(drafts)-1])
	}))
	if err != nil || l.Next == 0 {
		return err
	}
	files, err := r.List(ctx)
	if err != nil {
		return err
	}
	recent := map[uint64]bool{}
	for _, move := range l.Plan.Show {
		recent[move.Staged] = true
	}
	for _, d := range drafts {
		recent[d.Number] = true
	}
	for _, file := range slices.DeleteFunc(files, func(f folder.Shown) bool { return f.Number >= l.Next || recent[f.Number] }) {
		to.Parts = append(to.Parts, r.part(ctx, file))
	}
	for _, move := range l.Plan.Show {
		file, size, err := r.OpenNumbered(ctx, move.Dir(), move.Staged)
		if err == nil {
			to.Pin(published.Part{Format: r.format, Dir: move.Dir(), Size: size}, file)
		} else if !errors.Is(err, fs.ErrNotExist) { // a consumer may have taken it
			return err
		}
	}
	for _, d := range drafts {
		if err := r.addDraft(ctx, scan, d, to); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) addDraft(ctx context.Context, scan published.Scanner, d heldDraft, to *published.Contents) error {
	if d.Size > 0 {
		encoder := r.newEncoder()
		defer encoder.Release()
		if err := encoder.Resume(d.Encoder); err != nil {
			return err
		}
		file, _, err := r.OpenNumbered(ctx, d.Dir, d.Number)
		if errors.Is(err, fs.ErrNotExist) {
			return published.ErrChanged
		} else if err != nil {
			return err
		}
		whole := ended{File: file, size: d.Size, end: encoder.End(nil)}
		to.Pin(published.Part{Format: r.format, Dir: d.Dir, Size: d.Size + int64(len(whole.end))}, whole)
	}
	pieces, size := numberedKey(piecePrefix, d.Number), int64(0)
	err := scan(pieces, func(_, rows []byte) error { size += int64(len(rows)); return nil })
	if size > 0 {
		to.Parts = append(to.Parts, published.Part{Format: published.Coded, Dir: d.Dir, Size: size,
			Rows: published.Chunked(func(add func([]byte) error) error {
				return scan(pieces, func(_, rows []byte) error { return add(rows) })
			})})
	}
	return err
}

// ended is the file that a draft would have become if it had ended at a size.
type ended struct {
	storage.File
	size int64
	end  []byte
}

func (e ended) ReadAt(p []byte, offset int64) (n int, err error) {
	if want := int(min(int64(len(p)), e.size-offset)); want > 0 {
		if n, err = e.File.ReadAt(p[:want], offset); n < want {
			return n, err
		}
	}
	if at := offset + int64(n) - e.size; at >= 0 && at < int64(len(e.end)) {
		n += copy(p[n:], e.end[at:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
