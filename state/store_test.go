package state

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t *testing.T, fs vfs.FS) *Store {
	t.Helper()
	s, err := Open(fs, "db", true)
	must(t, err)
	return s
}

func wantKeys(t *testing.T, s *Space, prefix string, want ...string) {
	t.Helper()
	var got []string
	must(t, s.Scan([]byte(prefix), func(key, _ []byte) error {
		got = append(got, string(key))
		return nil
	}))
	if !slices.Equal(got, want) {
		t.Errorf("keys under %q are %q, want %q", prefix, got, want)
	}
}

func TestSpacesAreSeparateAndShowOnlyCommits(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	a, ab := s.Space("a"), s.Space("ab")
	for _, key := range []string{"b1", "\xff", "\xff\xff", "b2", "c"} {
		a.Set([]byte(key), []byte("in a"))
	}
	ab.Set([]byte("1"), nil)
	wantKeys(t, a, "")
	must(t, s.Commit())
	wantKeys(t, a, "\xff", "\xff", "\xff\xff")
	a.DeletePrefix([]byte("b"))
	a.Delete([]byte("\xff"))
	must(t, s.Commit())
	must(t, s.Commit())
	wantKeys(t, a, "", "c", "\xff\xff")
	wantKeys(t, ab, "", "1")
	if value, ok, err := a.Get([]byte("c")); string(value) != "in a" || !ok || err != nil {
		t.Errorf("Get = %q, %v, %v", value, ok, err)
	}
	if s.Commits() != 2 || s.Size() == 0 {
		t.Errorf("%d commits and %d bytes, want 2 and some", s.Commits(), s.Size())
	}
}

func TestDeleteNowLeavesPendingWritesOut(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	s.Space("a").Set([]byte("done"), nil)
	must(t, s.Commit())
	s.Space("a").Set([]byte("pending"), nil)
	must(t, s.Space("a").DeleteNow([]byte("done")))
	must(t, s.Close())
	s = mustOpen(t, fs)
	defer s.Close()
	wantKeys(t, s.Space("a"), "")
}

func TestFailingDiskGivesAnError(t *testing.T) {
	writes := []errorfs.OpKind{errorfs.OpFileWrite}
	syncs := []errorfs.OpKind{errorfs.OpFileSync, errorfs.OpFileSyncData}
	creates := []errorfs.OpKind{errorfs.OpCreate, errorfs.OpReuseForWrite}
	for _, c := range []struct {
		name, file string
		kinds      []errorfs.OpKind
		size       int
	}{
		{"log write", ".log", writes, 10},
		{"log sync", ".log", syncs, 10},
		{"log write of a large batch", ".log", writes, 3 << 20},
		{"log sync of a large batch", ".log", syncs, 3 << 20},
		{"new log", ".log", creates, 300 << 10},
		{"flush", ".sst", creates, 1 << 20},
		{"folder sync", "db", syncs[:1], 300 << 10},
		{"manifest write", "MANIFEST", writes, 3 << 20},
	} {
		t.Run(c.name, func(t *testing.T) {
			var failing atomic.Bool
			disk := vfs.NewMem()
			s := mustOpen(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
				if failing.Load() && strings.Contains(op.Path, c.file) && slices.Contains(c.kinds, op.Kind) {
					return errorfs.ErrInjected
				}
				return nil
			})))
			failing.Store(true)
			var err error
			commits := 0
			for ; commits < 100; commits++ {
				s.Space("a").Set(fmt.Append(nil, commits), make([]byte, c.size))
				if err = s.Commit(); err != nil {
					break
				}
			}
			if !errors.Is(err, errorfs.ErrInjected) {
				t.Fatalf("Commit gave %v, want the disk's error", err)
			}
			s.Space("a").Set([]byte("later"), nil)
			if later := s.Commit(); !errors.Is(later, err) {
				t.Errorf("the next Commit gave %v, want %v", later, err)
			}
			s.Size()
			_ = s.Close() // must return, with or without an error

			s = mustOpen(t, disk)
			defer s.Close()
			if got := int(s.Commits()); got != commits && got != commits+1 {
				t.Errorf("%d commits survive, of %d that succeeded", got, commits)
			}
		})
	}
}
