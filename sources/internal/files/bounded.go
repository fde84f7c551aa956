package files

import (
	"context"
	"os"
	"slices"

	"streamd/engine"
	"streamd/internal/plan"
	"streamd/sources/internal/format"
)

// bounded reads the files that were there when it was opened, up to the sizes that they had.
type bounded struct {
	*table
	files []listed
}

func openBounded(ctx context.Context, t *table) (engine.Source, error) {
	files, err := t.list(ctx)
	if err != nil {
		return nil, err
	}
	if !t.declared() {
		err = t.infer(files, files)
	} else if len(files) == 0 && !t.folderExists() {
		err = t.noFiles()
	}
	if err != nil {
		return nil, err
	}
	return &bounded{table: t, files: files}, nil
}

// folderExists tells an empty input from a mistaken path.
func (t *table) folderExists() bool {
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

// Filters tells whether the source applies engine.Request.Filters.
func (b *bounded) Filters() bool {
	return !slices.ContainsFunc(b.files, func(f listed) bool { return f.kind != kindParquet })
}

func (b *bounded) Look(_ context.Context, request engine.Request) (engine.Input, error) {
	in := &boundedInput{}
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
	in.chain = chain{count: len(files), start: func(i int) (*reading, error) {
		file, h, err := b.open(files[i])
		if err != nil {
			return nil, err
		}
		scan, err := readers.open(files[i].name, files[i].kind, format.Part{File: file, Complete: true})
		if err != nil {
			h.Close()
			return nil, err
		}
		return &reading{scan: scan, done: h.Close}, nil
	}}
	return in, nil
}

func (b *bounded) Close() error {
	b.closeHandles()
	return nil
}

type boundedInput struct {
	chain
	size int64
}

func (in *boundedInput) Size() int64 { return in.size }

func (in *boundedInput) Finish() (bool, error) { return false, nil }
