// Package forget erases a person from CSV and Parquet files.
//
// It reads every file before it writes any, so an id that is absent or in doubt, or a row that cannot
// be erased safely, changes nothing.
package forget

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"

	"streamd/internal/pseudonym"
	"streamd/internal/rowedit"
	"streamd/internal/rowschema"
	"streamd/internal/spec"
	"streamd/internal/storage"
)

// Request says whom to erase, and where.
type Request struct {
	ID, IDColumn string
	// Personal names the columns that are hashed.
	Personal []string
	// Hash gives what replaces personal values, and is called only when there is something to write.
	// If it is nil, the person's rows are deleted.
	Hash func() (pseudonym.Func, error)
	// Input is a file or a folder. Output is a folder, or empty to replace the files.
	Input, Output string
	// All accepts an id that occurs more than once.
	All, DryRun bool
	Schema      *rowschema.Schema
	Options     spec.Source
	// Receipt is told what changed, and Warnings what deserves a look.
	Receipt, Warnings io.Writer
}

// erasure is a request under way.
type erasure struct {
	Request
	person   person
	from, to storage.Store
	root     storage.Info
	// files are those that may be tables, and markers the empty or descriptive files beside them.
	files, markers []*file
	// summaries are Spark's _metadata files, which repeat the statistics of a folder's files.
	summaries []*file
	traces    rowedit.Traces
	// unread counts the hidden files and folders, and the other entries, that listing passed over.
	unread int
}

// Run carries out a request.
func Run(ctx context.Context, request Request) error {
	e := &erasure{Request: request, person: newPerson(request.ID), traces: rowedit.Traces{}}
	if err := e.list(ctx); err != nil {
		return err
	}
	if err := e.checkOutput(ctx); err != nil {
		return err
	}
	if err := e.sweep(ctx); err != nil {
		return err
	}
	err := e.each(ctx, e.search)
	for _, f := range e.files {
		for _, warning := range f.warnings {
			e.warn("%s", warning)
		}
	}
	if err != nil {
		return err
	}
	if err := e.judge(ctx); err != nil {
		return err
	}
	var hash pseudonym.Func
	if e.Hash != nil {
		if hash, err = e.Hash(); err != nil {
			return err
		}
	}
	if err := e.trace(ctx, hash); err != nil {
		return err
	}
	return e.write(ctx, hash)
}

// each works on several files at a time.
func (e *erasure) each(ctx context.Context, work func(context.Context, *file) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), 16))
	for _, f := range e.files {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return work(ctx, f)
		})
	}
	return group.Wait()
}

// trace finds the files that store a value of the person's which none of their rows use.
func (e *erasure) trace(ctx context.Context, hash pseudonym.Func) error {
	traced := func(ctx context.Context, f *file, use func(rowedit.Traced) error) error {
		if !f.traced {
			return nil
		}
		return e.read(ctx, f, func(table rowedit.Table) error { return use(table.(rowedit.Traced)) })
	}
	for _, f := range e.holders() {
		if err := traced(ctx, f, func(t rowedit.Traced) error { return t.Collect(ctx, e.editOf(f, hash)) }); err != nil {
			return err
		}
	}
	if len(e.traces) == 0 {
		return nil
	}
	err := e.each(ctx, func(ctx context.Context, f *file) error {
		return traced(ctx, f, func(t rowedit.Traced) (err error) {
			if f.mentions = t.Mentions(e.traces); len(f.rows) == 0 {
				f.harbours, err = t.Harbours(ctx, e.traces)
			}
			return err
		})
	})
	for _, f := range e.files {
		if f.mentions != nil {
			e.warn("%s has the same text as the person's %s; metadata stays as it is", f.Location, strings.Join(f.mentions, ", and "))
		}
	}
	return err
}

func (e *erasure) editOf(f *file, hash pseudonym.Func) rowedit.Edit {
	return rowedit.Edit{Rows: f.rows, Hash: hash, Columns: f.personal, Traces: e.traces}
}

// holders gives the files with rows of the person.
func (e *erasure) holders() (files []*file) {
	for _, f := range e.files {
		if len(f.rows) > 0 {
			files = append(files, f)
		}
	}
	return files
}

func (e *erasure) inPlace() bool { return e.Output == "" }

func (e *erasure) warn(format string, args ...any) {
	fmt.Fprintf(e.Warnings, "warning: %s\n", printable(fmt.Sprintf(format, args...)))
}
