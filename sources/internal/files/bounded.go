package files

import (
	"context"
	"math"
	"os"
	"slices"

	"streamd/engine"
	"streamd/internal/plan"
	"streamd/sources/internal/fetch"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
)

// bounded reads the files that were there when it was opened, up to the sizes that they had.
type bounded struct {
	*table
	tune  tuning
	files []listed
}

func openBounded(ctx context.Context, t *table, tune tuning) (engine.Source, error) {
	files, err := t.list(ctx)
	if err != nil {
		return nil, err
	}
	if !t.declared() {
		err = t.infer(files, files)
	} else if len(files) == 0 && !t.src.Optional && !t.folderExists() {
		err = t.noFiles()
	}
	if err != nil {
		return nil, err
	}
	return &bounded{table: t, tune: tune, files: files}, nil
}

// folderExists tells an empty input from a mistaken path.
func (t *table) folderExists() bool {
	if t.remote != nil {
		return t.remote.folderExists()
	}
	path := t.src.Path
	if _, fixed := t.pattern.start.only(); !t.pattern.literal && !fixed {
		path = t.pattern.base
	} else if !t.pattern.literal {
		tr := newTree(t)
		tr.scan(hints{})
		return len(tr.folders) > 1
	}
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Statistics gives estimates for the planner.
func (b *bounded) Statistics() plan.Statistics { return b.statistics(b.files) }

// Locations lists the files.
func (b *bounded) Locations() (locations []string) {
	for _, file := range b.files {
		locations = append(locations, b.pattern.path(file.name))
	}
	return locations
}

// Filters tells whether the source applies engine.Request.Filters.
func (b *bounded) Filters() bool {
	return !slices.ContainsFunc(b.files, func(f listed) bool { return f.kind != kindParquet })
}

func (b *bounded) Look(ctx context.Context, request engine.Request) (engine.Input, error) {
	in := &boundedInput{table: b.table}
	var files []listed
	for _, file := range b.files {
		constants, err := b.constants(file.name, b.partitionOf(file.name))
		if err != nil {
			return nil, err
		}
		if !outside(constants, request.Ranges) {
			files = append(files, file)
			in.size += file.size
		}
	}
	if len(files) == 0 {
		return nil, nil
	}
	readers := newReaders(b.table, request)
	unstarted, coming := in.size, b.ahead(files, fetch.BlockBytes)
	in.chain = chain{count: len(files), start: func(i int) (*reading, error) {
		coming.reach(i)
		unstarted -= files[i].size
		return b.start(ctx, files[i], readers, unstarted)
	}}
	return in, nil
}

// start opens a file, after which others of so many bytes follow.
func (b *bounded) start(ctx context.Context, file listed, readers *readers, following int64) (*reading, error) {
	raw, h, err := b.open(file)
	if err != nil {
		return nil, err
	}
	open := func(part format.Part) (format.Scan, error) { return readers.open(file.name, file.kind, part) }
	whole, err := b.isWhole(h, raw.Size)
	if err != nil {
		h.Close()
		return nil, err
	}
	if !whole {
		b.warnOnce("a file is still being written; only its whole records so far are read", raw.Path, nil)
	}
	packing, err := b.packingOf(raw, file.kind, true)
	if file.kind != kindParquet || !packing.Plain() {
		h.stream(0, raw.Size)
	}
	if err == nil && !packing.Plain() {
		text := b.unpack(h, raw, packing, unpack.Mark{})
		scan := &pieces{ctx: ctx, text: text, open: open, limit: math.MaxInt64, complete: whole, step: b.tune.pieceBytes, size: raw.Size}
		return &reading{scan: wholePieces{scan}, done: text.Close, alone: following >= raw.Size/2}, nil
	}
	var scan format.Scan
	if err == nil {
		scan, err = open(format.Part{File: raw, Complete: whole})
	}
	if err != nil {
		h.Close()
		return nil, err
	}
	return &reading{scan: scan, done: h.Close}, nil
}

func (b *bounded) Close() error {
	b.release()
	return nil
}

type boundedInput struct {
	chain
	table *table
	size  int64
}

func (in *boundedInput) Size() int64 { return in.size }

func (in *boundedInput) Finish() (bool, error) { return false, in.table.interrupted() }
