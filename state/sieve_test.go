package state

import (
	"encoding/binary"
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

func TestBulkLoadsFindEveryKeyAndSpareReadsOfNewOnes(t *testing.T) {
	fs, count := vfs.NewMem(), 0
	key := func(i int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(i)) }
	// The second run starts with stored keys, and ends with a commit too small to make a sieve.
	for run, commits := range [][]int{{10, bulkWrites}, {bulkWrites, 10}} {
		store, err := Open(fs, "state", run == 0)
		if err != nil {
			t.Fatal(err)
		}
		space := store.Space("s")
		for _, writes := range commits {
			for range writes {
				space.Set(key(2*count), nil)
				count++
			}
			if err := store.Commit(); err != nil {
				t.Fatal(err)
			}
		}
		cursor, spared := space.NewCursor(), 0
		for i := range 2 * count {
			_, got, err := space.Get(key(i))
			if want := i%2 == 0; err != nil || got != want || cursor.Find(key(i)) != want {
				t.Fatalf("run %d: key %d is not found as it should be (%v)", run, i, err)
			}
			if store.sieve.Load().excludes(space.full(key(i))) {
				spared++
			}
		}
		if spared < count*9/10 {
			t.Errorf("run %d: only %d of %d absent keys needed no read", run, spared, count)
		}
		if err := errors.Join(cursor.Close(), store.Close()); err != nil {
			t.Fatal(err)
		}
	}
}
