package sinks

import (
	"context"
	"errors"
	"io"
	"iter"
	"path"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/storage"
)

var errStore = errors.New("the store has failed")

// brittleStore keeps s3://b/PATH and hdfs://b/PATH at PATH on a disk in memory, where the checks of
// local outputs find them. It can fail before, within and after each call.
type brittleStore struct {
	disk *vfs.MemFS
	// Steps fail from failAt on, which is also what kill -9 leaves, or with blip only that one. 0 is never.
	steps, failAt atomic.Int32
	blip          bool
}

func useStore(t *testing.T, disk *vfs.MemFS) *brittleStore {
	s := &brittleStore{disk: disk}
	storeFor = func(string) (storage.Store, error) { return s, nil }
	t.Cleanup(func() { storeFor = storage.For })
	return s
}

func onDisk(location string) string {
	at, _ := storage.Parse(location)
	return at.Path
}

func isS3(location string) bool { return strings.HasPrefix(location, "s3:") }

func (s *brittleStore) failed() bool { return s.steps.Load() >= s.failAt.Load() }

// do has a chance to fail before each action. A last nil action stands for an answer that is lost.
func (s *brittleStore) do(actions ...func() error) error {
	for _, action := range actions {
		if n, at := s.steps.Add(1), s.failAt.Load(); n == at || at > 0 && n > at && !s.blip {
			return errStore
		}
		if action == nil {
			continue
		}
		if err := action(); err != nil {
			return err
		}
	}
	return nil
}

func (s *brittleStore) info(location string) (storage.Info, error) {
	info, err := s.disk.Stat(onDisk(location))
	if err != nil {
		return storage.Info{}, err
	}
	return storage.Info{Location: location, Folder: info.IsDir(), Size: info.Size()}, nil
}

func (s *brittleStore) Stat(_ context.Context, location string) (storage.Info, error) {
	if err := s.do(nil); err != nil {
		return storage.Info{}, err
	}
	return s.info(location)
}

func (s *brittleStore) List(_ context.Context, folder string, depth storage.Depth) iter.Seq2[storage.Info, error] {
	return func(yield func(storage.Info, error) bool) {
		if err := s.do(nil); err != nil {
			yield(storage.Info{}, err)
			return
		}
		for folders := []string{folder}; len(folders) > 0; folders = folders[1:] {
			names, _ := s.disk.List(onDisk(folders[0]))
			for _, name := range names {
				if info, err := s.info(storage.Join(folders[0], name)); info.Folder && depth == storage.Deep {
					folders = append(folders, info.Location)
				} else if !yield(info, err) {
					return
				}
			}
		}
	}
}

func (s *brittleStore) Open(_ context.Context, file storage.Info) (storage.File, error) {
	if err := s.do(nil); err != nil {
		return nil, err
	}
	return s.disk.Open(onDisk(file.Location))
}

func (s *brittleStore) create(name string, fill func(io.Writer) error) error {
	if err := s.disk.MkdirAll(path.Dir(name), 0o777); err != nil {
		return err
	}
	return durable.Replace(s.disk, name, fill)
}

func (s *brittleStore) Put(_ context.Context, location string, fill func(io.Writer) error) error {
	name := onDisk(location)
	if isS3(location) {
		return s.do(func() error { return s.create(name, fill) }, nil)
	}
	draft := path.Join(path.Dir(name), ".draft-"+path.Base(name))
	return s.do(func() error { return s.create(draft, fill) }, func() error { return s.disk.Rename(draft, name) }, nil)
}

func (s *brittleStore) Move(_ context.Context, from, to string) error {
	source, target := onDisk(from), onDisk(to)
	if err := s.disk.MkdirAll(path.Dir(target), 0o777); err != nil {
		return err
	}
	if isS3(from) {
		return s.do(func() error { return vfs.Copy(s.disk, source, target) }, func() error { return s.disk.Remove(source) }, nil)
	}
	return s.do(func() error { return s.disk.Rename(source, target) }, nil)
}

func (s *brittleStore) Remove(_ context.Context, location string) error {
	return s.do(func() error { return durable.Remove(s.disk, onDisk(location)) }, nil)
}
