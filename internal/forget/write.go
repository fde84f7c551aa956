package forget

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"path"
	"slices"
	"strings"

	"streamd/internal/durable"
	"streamd/internal/pseudonym"
	"streamd/internal/rowedit"
	"streamd/internal/storage"
)

// write changes the files one at a time, and says so after each.
func (e *erasure) write(ctx context.Context, hash pseudonym.Func) error {
	// Files with the person's rows go last: only while they are there can a new run know the traces.
	files := slices.DeleteFunc(slices.Clone(e.files), func(f *file) bool { return f.foreign })
	slices.SortStableFunc(files, func(a, b *file) int { return cmp.Compare(min(len(a.rows), 1), min(len(b.rows), 1)) })
	verb := "deleted"
	if hash != nil {
		verb = "hashed"
	}
	if e.DryRun {
		verb = "would be " + verb
	}
	if err := e.dropNotes(ctx); err != nil {
		return err
	}
	rows := 0
	for _, f := range files {
		if !e.DryRun {
			if err := e.writeFile(ctx, f, hash); err != nil {
				return fmt.Errorf("writing %s: %w", e.target(f), err)
			}
		}
		name := printable(e.target(f))
		switch rows += len(f.rows); {
		case e.vanishes(f):
			fmt.Fprintf(e.Receipt, "%s: %s %s, and with them the file\n", name, count(len(f.rows), "row"), verb)
		case len(f.rows) > 0:
			fmt.Fprintf(e.Receipt, "%s: %s %s (%s)\n", name, count(len(f.rows), "row"), verb, f.positions())
		case f.harbours:
			fmt.Fprintf(e.Receipt, "%s: no row, but values in its dictionaries %s\n", name, strings.Replace(verb, "hashed", "deleted", 1))
		}
		e.warnOfLinks(f)
	}
	// _SUCCESS says that a folder is complete, so it comes last.
	for _, marker := range e.markers {
		if !e.DryRun && !e.inPlace() {
			if err := e.writeFile(ctx, marker, nil); err != nil {
				return err
			}
		}
	}
	if unread := e.unread + len(e.files) - len(files); unread > 0 {
		fmt.Fprintf(e.Receipt, "%s: part of it %s; see %s\n", printable(e.Input), e.passedOver(), count(unread, "warning"))
	}
	ending := ", in place"
	if e.DryRun {
		ending = "; nothing was written"
	} else if !e.inPlace() {
		ending = ", written to " + e.Output + "; the input still holds the person"
	}
	_, err := fmt.Fprintf(e.Receipt, "%s %s in %d of %s%s\n", count(rows, "row"), verb, len(e.holders()), count(len(files), "file"), ending)
	return err
}

func (f *file) positions() string {
	var numbers []string
	for _, row := range f.rows[:min(len(f.rows), mostShown)] {
		numbers = append(numbers, fmt.Sprint(row.Number))
	}
	if len(f.rows) > mostShown {
		numbers = append(numbers, "...")
	}
	noun := "row"
	if f.layout.Text {
		noun = "line"
	}
	if len(f.rows) > 1 {
		noun += "s"
	}
	return noun + " " + strings.Join(numbers, ", ")
}

func (e *erasure) target(f *file) string {
	if e.inPlace() {
		return f.Location
	}
	return storage.Join(e.Output, f.name)
}

func (f *file) changes() bool { return len(f.rows) > 0 || f.harbours }

// vanishes tells whether a file goes altogether, since its folder's name would give the person away.
func (e *erasure) vanishes(f *file) bool {
	return e.Hash == nil && f.named && len(f.rows) > 0 && len(f.rows) == f.total
}

// checksumOf gives the file in which Hadoop keeps a local file's checksums. One that is stale
// makes Spark refuse the file, and one that is absent does no harm.
func checksumOf(location string) string {
	return storage.Join(storage.Dir(location), "."+storage.Base(location)+".crc")
}

// dropNotes removes what would be untrue while the files change: the summaries above a Parquet file
// that is replaced, or the marks of an earlier run's success in the output.
func (e *erasure) dropNotes(ctx context.Context) error {
	notes := slices.DeleteFunc(slices.Clone(e.summaries), func(summary *file) bool {
		folder := strings.TrimSuffix(summary.name, path.Base(summary.name))
		return e.inPlace() && !slices.ContainsFunc(e.files, func(f *file) bool {
			return f.traced && f.changes() && strings.HasPrefix(f.name, folder)
		})
	})
	for _, summary := range notes {
		e.warn("%s repeats the old files' statistics, and is left out; readers do without it", summary.Location)
	}
	if e.DryRun {
		return nil
	}
	if !e.inPlace() {
		notes = append(notes, e.markers...)
	}
	for _, note := range notes {
		for _, location := range []string{checksumOf(e.target(note)), e.target(note)} {
			if err := e.to.Remove(ctx, location); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *erasure) writeFile(ctx context.Context, f *file, hash pseudonym.Func) error {
	if e.inPlace() && !f.changes() {
		return nil
	}
	fill := func(w io.Writer) (err error) {
		if f.changes() {
			err = e.read(ctx, f, func(table rowedit.Table) error { return table.Rewrite(ctx, w, e.editOf(f, hash)) })
		} else {
			err = storage.CopyTo(ctx, w, e.from, f.Info)
		}
		return cmp.Or(e.checkUnchanged(ctx, f), err)
	}
	for _, name := range f.withTwins() {
		if err := e.dropChecksums(ctx, name); err != nil {
			return err
		}
	}
	if e.vanishes(f) {
		return e.remove(ctx, f)
	}
	if e.inPlace() && f.stat != nil {
		return replaceLinked(ctx, f, fill)
	}
	for _, name := range f.withTwins() {
		if err := e.put(ctx, e.target(name), f, fill); err != nil {
			return err
		}
	}
	return nil
}

// put writes a file that is as private as the one that it comes from, if both are in one store.
func (e *erasure) put(ctx context.Context, target string, from *file, fill func(io.Writer) error) error {
	if !storage.IsRemote(target) {
		return replace(ctx, target, from.stat, false, fill)
	}
	imitator, ok := e.to.(storage.Imitator)
	if !ok {
		return e.to.Put(ctx, target, fill)
	}
	like := ""
	if e.to == e.from {
		like = from.Location
	}
	return imitator.PutLike(ctx, target, like, draftTag, fill)
}

func (e *erasure) dropChecksums(ctx context.Context, f *file) error {
	locations := []string{e.target(f)}
	if e.inPlace() && f.stat != nil {
		locations = append(locations, f.real)
	}
	for _, location := range locations {
		// Asking first spares a name that is too long, or a store that forbids removing, an error.
		if _, err := e.to.Stat(ctx, checksumOf(location)); err == nil {
			if err := e.to.Remove(ctx, checksumOf(location)); err != nil {
				return err
			}
		}
	}
	return nil
}

// remove takes a file away with the partition folders that it leaves empty.
func (e *erasure) remove(ctx context.Context, f *file) error {
	if err := e.checkUnchanged(ctx, f); err != nil {
		return err
	}
	for _, name := range f.withTwins() {
		doomed := []string{e.target(name)}
		if e.inPlace() && f.stat != nil {
			doomed = append(doomed, name.real)
		}
		for _, location := range doomed {
			if err := e.to.Remove(ctx, location); err != nil {
				return err
			}
		}
		dir := storage.Dir(e.target(name))
		for ; strings.Contains(storage.Base(dir), "=") && e.isEmpty(ctx, dir); dir = storage.Dir(dir) {
			if err := e.to.Remove(ctx, dir); err != nil {
				return err
			}
		}
		if err := syncLocal(dir, storage.Dir(name.real)); err != nil {
			return err
		}
	}
	return nil
}

// isEmpty is false for a folder that cannot be listed, which then stays.
func (e *erasure) isEmpty(ctx context.Context, dir string) bool {
	next, stop := iter.Pull2(e.to.List(ctx, dir, storage.Shallow))
	defer stop()
	_, err, found := next()
	return err == nil && !found
}

var errChanged = errors.New("the input changed after it was searched; stop what writes to it, and run this again")

// checkUnchanged keeps the rows that another program, or another erasure, wrote since the search.
func (e *erasure) checkUnchanged(ctx context.Context, f *file) error {
	now, err := e.from.Stat(ctx, f.Location)
	if err != nil && !durable.Missing(err) {
		return err
	}
	if err != nil || now.Size != f.Size || now.Version != f.Version || f.stat != nil && !isStill(f.Location, f.stat) {
		return errChanged
	}
	return nil
}
