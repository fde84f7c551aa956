package storage_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
)

func TestLocal(t *testing.T) { conform(t, t.TempDir(), 20) }

func TestS3(t *testing.T) { conform(t, storagetest.S3(t).Root, storage.PageSize+5) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// names lists a folder in order, with a slash after each folder.
func names(t *testing.T, folder string, depth storage.Depth) (all []string) {
	t.Helper()
	for info, err := range storagetest.Store(t, folder).List(t.Context(), folder, depth) {
		must(t, err)
		name, _ := storage.Rel(folder, info.Location)
		if info.Folder {
			name += "/"
		}
		all = append(all, name)
	}
	slices.Sort(all)
	return all
}

func wantNames(t *testing.T, folder string, depth storage.Depth, want ...string) {
	t.Helper()
	if got := names(t, folder, depth); !slices.Equal(got, want) {
		t.Errorf("%s holds %q, want %q", folder, got, want)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// conform holds a store to the contract of storage.Store. many is how many files one listing gets.
func conform(t *testing.T, root string, many int) {
	store, ctx := storagetest.Store(t, root), t.Context()
	at := func(name string) string { return storage.Join(root, name) }

	t.Run("listing", func(t *testing.T) {
		const odd = "k=a b+c%20é&?#.csv"
		for _, name := range []string{"list/a", "list/sub/deep/b", "list/sub/" + odd, "list2/c"} {
			storagetest.Write(t, at(name), name)
		}
		wantNames(t, at("list"), storage.Shallow, "a", "sub/")
		wantNames(t, at("list")+"/", storage.Deep, "a", "sub/deep/b", "sub/"+odd)
		wantNames(t, at("lis"), storage.Deep)
		for listed, err := range store.List(ctx, at("list"), storage.Deep) {
			must(t, err)
			info, err := store.Stat(ctx, listed.Location)
			if err != nil || info.Version != listed.Version || info.Size != listed.Size || info.Modified.Sub(listed.Modified).Abs().Seconds() > 1 {
				t.Errorf("listed as %+v, described as %+v, %v", listed, info, err)
			}
			if got := storagetest.Read(t, listed.Location); at(got) != listed.Location {
				t.Errorf("%s holds %q", listed.Location, got)
			}
		}
		for _, folder := range []string{root, at("list"), at("list/sub") + "/"} {
			if info, err := store.Stat(ctx, folder); err != nil || !info.Folder {
				t.Errorf("%s: %+v, %v", folder, info, err)
			}
		}
		if _, err := store.Stat(ctx, at("lis")); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("a missing file gives %v", err)
		}
	})

	t.Run("pages", func(t *testing.T) {
		var group errgroup.Group
		group.SetLimit(8)
		var want []string
		for i := range many {
			name := fmt.Sprintf("%05d", i)
			want = append(want, name)
			group.Go(func() error { return storage.WriteAll(ctx, store, at("pages/"+name), nil) })
		}
		must(t, group.Wait())
		wantNames(t, at("pages"), storage.Shallow, want...)
		wantNames(t, at("pages"), storage.Deep, want...)
	})

	t.Run("ranges", func(t *testing.T) {
		data := noise(17 << 20)
		must(t, storage.WriteAll(ctx, store, at("large"), data))
		info, err := store.Stat(ctx, at("large"))
		must(t, err)
		var whole bytes.Buffer
		if must(t, storage.CopyTo(ctx, &whole, store, info)); !bytes.Equal(whole.Bytes(), data) {
			t.Fatal("the content differs")
		}
		f, err := store.Open(ctx, info)
		must(t, err)
		defer f.Close()
		var group errgroup.Group
		for _, offset := range []int{0, 1, 8<<20 - 500, len(data) - 1000, len(data) - 1, len(data), len(data) + 1} {
			group.Go(func() error {
				got, want := make([]byte, 1000), data[min(offset, len(data)):min(offset+1000, len(data))]
				n, err := f.ReadAt(got, int64(offset))
				if !bytes.Equal(got[:n], want) || (n < 1000 && !errors.Is(err, io.EOF)) || (n == 1000 && err != nil) {
					return fmt.Errorf("at %d: %d bytes, %w", offset, n, err)
				}
				return nil
			})
		}
		must(t, group.Wait())
	})

	t.Run("a failed put changes nothing", func(t *testing.T) {
		storagetest.Write(t, at("put/file"), "old")
		broken := errors.New("broken")
		for _, size := range []int{10, 9 << 20} {
			err := store.Put(ctx, at("put/file"), func(w io.Writer) error {
				_, err := w.Write(make([]byte, size))
				if must(t, err); storagetest.Read(t, at("put/file")) != "old" {
					t.Error("the new content shows early")
				}
				return broken
			})
			if !errors.Is(err, broken) || storagetest.Read(t, at("put/file")) != "old" {
				t.Errorf("got %v", err)
			}
		}
		wantNames(t, at("put"), storage.Deep, "file")
	})

	t.Run("move and remove", func(t *testing.T) {
		storagetest.Write(t, at("move/a b+c"), "first")
		storagetest.Write(t, at("move/second"), "second")
		must(t, store.Move(ctx, at("move/second"), at("move/new/target")))
		must(t, store.Move(ctx, at("move/a b+c"), at("move/new/target")))
		must(t, store.Move(ctx, at("move/new/target"), at("move/new/target")))
		if err := store.Move(ctx, at("move/second"), at("move/new/target")); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("moving a missing file gives %v", err)
		}
		if wantNames(t, at("move"), storage.Deep, "new/target"); storagetest.Read(t, at("move/new/target")) != "first" {
			t.Error("the target was not replaced")
		}
		for _, name := range []string{"move/new/target", "move/new/target", "move/new"} {
			must(t, store.Remove(ctx, at(name)))
		}
		wantNames(t, at("move"), storage.Shallow)
	})

	t.Run("versions never mix", func(t *testing.T) {
		storagetest.Write(t, at("version"), "aaaa")
		info, err := store.Stat(ctx, at("version"))
		must(t, err)
		f, err := store.Open(ctx, info)
		must(t, err)
		defer f.Close()
		for _, change := range []func(){
			func() { storagetest.Write(t, at("version"), "bbbb") },
			func() { storagetest.Write(t, at("version"), "b") },
			func() { must(t, store.Remove(ctx, at("version"))) },
		} {
			change()
			got := make([]byte, 2)
			if _, err := f.ReadAt(got, 2); !errors.Is(err, storage.ErrChanged) && string(got) != "aa" {
				t.Errorf("read %q, %v", got, err)
			}
		}
	})
}
