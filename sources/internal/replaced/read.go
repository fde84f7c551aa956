package replaced

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/suppress"
	"streamd/internal/vector"
)

// content is one version, read whole.
type content struct {
	// keys holds each row's stored key, in order.
	keys     []string
	rejected []engine.Rejection
	// fruitful holds the files that have given a row.
	fruitful map[string]bool
	size     int64
}

// collector is one worker's engine.Receiver.
type collector struct {
	content
	screen *suppress.Filter
	arena  vector.Arena
	key    []byte
	// located says that the morsel at hand, which lies in one file, has given a row.
	located bool
}

func (c *collector) Rows(b *batch.Batch, origin engine.Origin) error {
	if !c.located && b.Len > 0 {
		c.located, c.fruitful[origin.Locate(0).File] = true, true
	}
	b, _ = c.screen.Apply(b)
	for row := range b.Len {
		c.key = rowcode.Append(append(c.key[:0], tagRow), b.Columns, row)
		c.keys = append(c.keys, c.arena.Keep(vector.View(c.key)))
	}
	return nil
}

func (c *collector) Reject(row engine.Rejection) error {
	row.Raw, row.Reason = strings.Clone(row.Raw), strings.Clone(row.Reason)
	c.rejected = append(c.rejected, row)
	return nil
}

func (c *collector) Progress(bytes int64) { c.size += bytes }

func (s *source) read(ctx context.Context, v *version, workers int) (all *content, err error) {
	if err := s.refusal(v); err != nil {
		return nil, err
	}
	files, err := s.open(s.src)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, files.Close()) }()
	request := engine.Request{Workers: max(1, workers)}
	for column := range s.schema {
		request.Columns = append(request.Columns, column)
	}
	input, err := files.Look(ctx, request)
	if input == nil || err != nil {
		return &content{}, err
	}
	collectors := make([]collector, request.Workers)
	for i := range collectors {
		collectors[i].fruitful, collectors[i].screen = map[string]bool{}, s.src.Erased.Filter(s.schema, nil)
	}
	if err := readMorsels(ctx, input, collectors); err != nil {
		return nil, err
	}
	all = &content{fruitful: map[string]bool{}}
	for _, c := range collectors {
		maps.Copy(all.fruitful, c.fruitful)
		all.keys, all.rejected, all.size = append(all.keys, c.keys...), append(all.rejected, c.rejected...), all.size+c.size
	}
	slices.Sort(all.keys)
	slices.SortFunc(all.rejected, func(a, b engine.Rejection) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	_, err = input.Finish()
	return all, err
}

func readMorsels(ctx context.Context, input engine.Input, collectors []collector) error {
	var (
		mu    sync.Mutex
		ended bool
	)
	group, ctx := errgroup.WithContext(ctx)
	next := func() (morsel engine.Morsel, err error) {
		mu.Lock()
		defer mu.Unlock()
		if err = ctx.Err(); err == nil && !ended {
			morsel, err = input.Next()
			ended = morsel == nil || err != nil
		}
		return morsel, err
	}
	for worker := range collectors {
		group.Go(func() error {
			for {
				morsel, err := next()
				if morsel == nil || err != nil {
					return err
				}
				collectors[worker].located = false
				if err := morsel.Read(ctx, worker, &collectors[worker]); err != nil {
					return err
				}
			}
		})
	}
	return group.Wait()
}
