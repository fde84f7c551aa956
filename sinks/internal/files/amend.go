package files

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/hive"
)

// amender rewrites the published files in which a review changes rows, one at a time. Each is
// staged and renamed into place, so it is wholly old or wholly new.
type amender struct {
	Config
	erasure.Review
	folder *folder.Folder
	router *hive.Router
	codec  Codec
	// staged is the number of the next staged file, and files how many are published.
	staged uint64
	files  int
}

// Codec says how a sink's files are read back.
type Codec struct {
	Format  string
	Guarded bool
}

// Amend takes a review through the files that a sink has published. A live sink must have none staged.
func Amend(ctx context.Context, c Config, codec Codec, review erasure.Review) (err error) {
	a := &amender{Config: c, Review: review, folder: folder.New(c.Target), codec: codec}
	a.router = hive.NewRouter(c.Schema, c.PartitionBy, c.Target.Place, a.folder.CaseBlind)
	if found, err := a.folder.Adopt(); !found || err != nil {
		return err
	}
	if review.Apply {
		// This also removes what a killed run has left unpublished.
		if err := a.folder.Claim(folder.Plan{}, nil); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, a.folder.Close()) }()
	}
	names, err := a.folder.Published()
	if err != nil {
		return err
	}
	// The numbers are above any that a checkpoint's plan may mention.
	a.staged, a.files = 1<<60+a.folder.FirstNumber(), len(names)
	for _, name := range slices.Sorted(slices.Values(names)) {
		// Not the whole name, since a partition's may be personal.
		if failure := a.amend(ctx, name); failure != nil && err == nil {
			err = fmt.Errorf("the file %s: %w", path.Base(name), failure)
		}
	}
	return errors.Join(err, context.Cause(ctx))
}

// edits is what a review does to one file.
type edits struct {
	// replaced has the rows that change, by their numbers. It is nil for those that leave the file.
	replaced map[int]erasure.Row
	// moved has the rows that go to other partitions.
	moved map[string][]erasure.Row
	left  int
	// stored has the file's own columns.
	stored batch.Schema
}

func (a *amender) review(ctx context.Context, name string) (*edits, error) {
	dir := strings.TrimSuffix(strings.TrimSuffix(name, path.Base(name)), "/")
	join, err := a.router.Join(dir)
	if err != nil {
		return nil, err
	}
	e, number := &edits{replaced: map[int]erasure.Row{}, moved: map[string][]erasure.Row{}}, -1
	e.stored, err = a.read(ctx, name, func(stored erasure.Row) {
		number++
		row := join(stored)
		fate := a.Edit(row)
		if fate == erasure.Kept {
			e.left++
			return
		}
		e.replaced[number] = nil
		if target, stored := a.router.Part(row); fate == erasure.Changed && target == dir {
			e.replaced[number], e.left = stored, e.left+1
		} else if fate == erasure.Changed {
			e.moved[target] = append(e.moved[target], stored)
		}
	})
	return e, err
}

func (a *amender) amend(ctx context.Context, name string) error {
	if ctx.Err() != nil {
		return nil
	}
	e, err := a.review(ctx, name)
	if err != nil || len(e.replaced) == 0 || !a.Apply {
		return err
	}
	var plan folder.Plan
	var numbers []uint64
	stage := func(name string, fill func(*rewrite) error) error {
		w := &rewrite{folder: a.folder, number: a.staged, encoder: a.Format(e.stored)()}
		a.staged, numbers, plan.Show = a.staged+1, append(numbers, w.number), append(plan.Show, folder.Move{Staged: w.number, Name: name})
		if err := fill(w); err != nil {
			return err
		}
		return w.end()
	}
	// Readers refuse a folder with no file, so a bounded result keeps one with no rows.
	if a.files += len(e.moved); e.left == 0 && a.files == 1 && a.folder.Owner.State == "" {
		e.moved[a.router.NullDir()], a.files = nil, 2
	}
	// Moved rows are shown first, under a name that a second try would give them again.
	for _, dir := range slices.Sorted(maps.Keys(e.moved)) {
		if err := stage(a.folder.Name(dir, a.movedNumber(name)), func(w *rewrite) error { return w.addRows(e.moved[dir]...) }); err != nil {
			return err
		}
	}
	if e.left > 0 {
		err = stage(name, func(w *rewrite) error { return a.copy(ctx, name, e.replaced, w) })
	} else if a.files--; !a.folder.Single {
		plan.Remove = []string{name}
	}
	if err == nil {
		err = a.folder.Sync(numbers)
	}
	if err != nil {
		return err
	}
	return a.folder.Publish(plan)
}

// movedNumber gives a number that no other file of any partition has. A live sink uses each just once.
func (a *amender) movedNumber(from string) uint64 {
	if a.folder.Owner.State != "" {
		return folder.NumberOf(from)
	}
	number, _ := strconv.ParseUint(a.Sum(from)[:15], 16, 64)
	return number
}

// Forget drops the names of the last published files from a live sink's state, since those of
// partitions can be personal. The files must have been shown.
func Forget(c Config) error {
	data, found, err := c.State.Get([]byte(ledgerKey))
	if !found {
		return err
	}
	var l ledger
	if err := decode(data, &l); err != nil {
		return err
	}
	l.Plan = folder.Plan{}
	return store(c, []byte(ledgerKey), l)
}
