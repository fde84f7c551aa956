package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"streamd/checkpoints"
	"streamd/internal/accounts"
	"streamd/internal/backup"
	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/spec"
	"streamd/internal/statedir"
	"streamd/internal/storage"
	"streamd/sinks"
)

// Backup copies the last checkpoint, and all else in the state folder, to a new folder: a local one,
// or one on S3 or HDFS. The pipeline may be running, in this process or in another.
func (p *Pipeline) Backup(ctx context.Context, options Options, destination string) (err error) {
	o := options.withDefaults(p.spec)
	place, err := backup.At(destination)
	if err != nil {
		return err
	}
	if err := checkApart(o.StateDir, destination); err != nil {
		return err
	}
	if user := p.spec.FolderUser(destination); user != "" {
		return fault.Usage(fault.Place{File: destination}, "a backup cannot lie in the folder of "+user+", where its files would be taken for rows", "name a folder outside it")
	}
	if exists, err := durable.Exists(o.fs, filepath.Join(o.StateDir, statedir.Label)); err != nil {
		return err
	} else if !exists {
		return fault.Usage(fault.Place{File: o.StateDir}, "there is no state to back up", "run the pipeline first, or name its state folder with --state-dir")
	}
	if err := place.CheckVacant(ctx); err != nil {
		return err
	}
	request, err := backup.Ask(o.StateDir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, request.Close()) }()
	image, err := request.Await(ctx, p.captureAlone(o))
	if err != nil {
		return err
	}
	if users, err := p.accounts().Export(); err != nil {
		return err
	} else if users != nil {
		if err := os.WriteFile(filepath.Join(image, usersName), users, 0o600); err != nil {
			return err
		}
	}
	m, err := place.Write(ctx, image, backup.Manifest{Pipeline: p.spec.Name, Taken: o.now().UTC().Truncate(time.Second)})
	if err == nil {
		o.Logger.Info("backed up", "pipeline", m.Pipeline, "to", place.Location, "files", len(m.Files), "bytes", m.Size())
	}
	return err
}

// usersName is the file in a backup that has the users of the query API, who are not kept in the state folder.
const usersName = "streamd.users"

func (p *Pipeline) accounts() *accounts.Store { return accounts.Open(filepath.Dir(p.spec.File)) }

func checkApart(stateDir, location string) error {
	if err := storage.RequireLocal("the state folder", stateDir); err != nil {
		return err
	}
	dir, _ := filepath.Abs(stateDir)
	path, _ := filepath.Abs(location)
	if _, inside := storage.Rel(dir, path); !storage.IsRemote(location) && (inside || dir == path) {
		return fault.Usage(fault.Place{File: location}, "a backup cannot lie in the state folder", "name a folder outside "+stateDir)
	}
	return nil
}

// captureAlone opens the state for as long as it takes to make an image.
func (p *Pipeline) captureAlone(o Options) backup.Capture {
	return func(ctx context.Context, image string) error {
		folder, err := checkpoints.Open(o.fs, o.StateDir, false)
		if errors.Is(err, checkpoints.ErrInUse) {
			return backup.ErrBusy
		} else if err != nil {
			return err
		}
		s := &storedSinks{planned: planned{pipeline: p.spec, options: o}, folder: folder}
		return errors.Join(s.capture(ctx, image, new(sync.Mutex)), folder.Close())
	}
}

// openState opens the state folder for a run. It waits for a backup, which takes the folder for a
// moment if it finds no run to ask.
func (r *run) openState(ctx context.Context) (*checkpoints.Folder, error) {
	const poll = 50 * time.Millisecond
	for o := r.options; ; {
		waits := durable.OnDisk(o.fs) && backup.UnderWay(o.StateDir)
		folder, err := checkpoints.OpenWithin(o.fs, o.StateDir, o.Reset, o.MemoryLimit)
		if !errors.Is(err, checkpoints.ErrInUse) || !waits && !backup.UnderWay(o.StateDir) || !pause(ctx, poll) {
			return folder, err
		}
	}
}

// serveBackups makes images on request until stop is called, each while it holds the lock that keeps checkpoints out.
func (r *run) serveBackups(ctx context.Context, folder *checkpoints.Folder) (stop func()) {
	if !durable.OnDisk(r.options.fs) {
		return func() {}
	}
	s := &storedSinks{planned: planned{pipeline: r.pipeline, options: r.options}, folder: folder}
	ctx, cancel := context.WithCancel(ctx)
	var serving sync.WaitGroup
	serving.Go(func() {
		backup.Serve(ctx, s.options.StateDir, func(ctx context.Context, image string) error { return s.capture(ctx, image, &r.committing) })
	})
	return func() {
		cancel()
		serving.Wait()
	}
}

// storedSinks is the sinks of a checkpoint. It needs no plan, and so no source.
type storedSinks struct {
	planned
	folder *checkpoints.Folder
}

// definition is empty if no live run has checkpointed.
func (s *storedSinks) definition() (definition, error) {
	encoded, found, err := s.folder.Store.Space(definitionSpace).Get(definitionKey)
	if !found {
		return definition{}, err
	}
	return parseDefinition(encoded)
}

// sink describes a stored sink as far as its state goes. A server is known only to the pipeline file.
func (s *storedSinks) sink(name string, d sinkDefinition) (spec.Sink, sinks.Env) {
	sink, _ := s.declared(name)
	sink.Name, sink.Type, sink.Mode, sink.Path = name, d.Type, d.Mode, s.located(d).Path
	o := s.options
	return sink, sinks.Env{
		FS: o.fs, Logger: o.Logger, Pipeline: s.pipeline.Name,
		State: s.folder.Store.Space(job.SinkSpace(name)), StateID: s.folder.ID, StateDir: o.StateDir,
	}
}

func (s *storedSinks) declared(name string) (spec.Sink, bool) {
	at := slices.IndexFunc(s.pipeline.Sinks, func(sink spec.Sink) bool { return sink.Name == name })
	if at < 0 {
		return spec.Sink{}, false
	}
	return s.pipeline.Sinks[at], true
}

// capture makes an image. It holds committing only while it links files and starts to read tables.
func (s *storedSinks) capture(ctx context.Context, image string, committing sync.Locker) error {
	return backup.MakeImage(ctx, image, func() error {
		committing.Lock()
		rest, err := s.freeze(ctx, image)
		committing.Unlock()
		for _, finish := range rest {
			err = errors.Join(err, finish())
		}
		return err
	})
}

func (s *storedSinks) freeze(ctx context.Context, image string) (rest []func() error, err error) {
	d, err := s.definition()
	if err != nil {
		return nil, err
	}
	if err := backup.LinkFiles(s.options.StateDir, image); err != nil {
		return nil, err
	}
	if err := s.folder.Store.CopyTo(filepath.Join(image, statedir.Database)); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(d.Sinks)) {
		sink, env := s.sink(name, d.Sinks[name])
		if sink.Type == "mysql" && sink.Mode == "snapshot" && qualified(sink.Server, sink.Table) != d.Sinks[name].Table {
			return rest, fault.Usage(fault.Place{File: s.pipeline.File}, fmt.Sprintf("the state has a sink %q for the table %s, and the pipeline has not", name, d.Sinks[name].Table),
				"give the pipeline file and the vars of the last run")
		}
		finish, err := sinks.Carry(ctx, sink, env, image)
		if err != nil {
			return rest, err
		}
		rest = append(rest, finish)
	}
	return rest, nil
}
