package state

import (
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

func TestCursorStaysWithinItsBounds(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	a, w := s.Space("a"), s.Space("a").NewWriter()
	for _, key := range []string{"b1", "b2", "b3", "c", "d1", "d2", "e"} {
		w.Set([]byte(key), []byte("of "+key))
	}
	w.Delete([]byte("b2"))
	w.Flush()
	a.DeleteRange([]byte("d"), []byte("d2"))
	s.Space("b").Set([]byte("a"), nil)
	must(t, s.Commit())
	a.Set([]byte("pending"), nil)

	c := a.NewCursor()
	expect := func(from, want string) {
		t.Helper()
		got := ""
		for more := c.SeekGE([]byte(from)); more; more = c.Next() {
			got += string(c.Key()) + " "
		}
		if got != want {
			t.Errorf("from %q: got %q, want %q", from, got, want)
		}
	}
	expect("b2", "b3 c d2 e ")
	c.Within([]byte("b"))
	expect("", "b1 b3 ")
	c.Between([]byte("b3"), []byte("e"))
	expect("", "b3 c d2 ")
	if !c.Last() || string(c.Value()) != "of d2" {
		t.Errorf("the last value is %q", c.Value())
	}
	must(t, c.Close())
}

func TestFindGivesExactKeysOnly(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	a := s.Space("a")
	for i := 0; i < 6000; i += 2 {
		a.Set(fmt.Append(nil, i), fmt.Append(nil, -i))
	}
	must(t, s.Commit())
	must(t, s.db.Compact(t.Context(), []byte("a"), []byte("b"), false))
	c := a.NewCursor()
	for i := range 6000 {
		if found := c.Find(fmt.Append(nil, i)); found != (i%2 == 0) || (found && string(c.Value()) != fmt.Sprint(-i)) {
			t.Fatalf("key %d: found %v, with %q", i, found, c.Value())
		}
	}
	must(t, c.Close())
}

func TestWritesDoNotAllocate(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	a, key := s.Space("a"), make([]byte, 100)
	if allocations := testing.AllocsPerRun(1000, func() { a.Set(key, key); a.Delete(key) }); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
