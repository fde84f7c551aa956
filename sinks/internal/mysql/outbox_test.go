package mysql

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/internal/vector"
	"streamd/state"
)

func TestStoredFormat(t *testing.T) {
	store, err := state.Open(vfs.NewMem(), "state", true)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	o := outbox{layout: &layout{identity: byCopy}, space: store.Space("sink")}
	o.add(&batch.Batch{Len: 1, Columns: []*batch.Vector{{Type: vector.Varchar, Strings: []string{"a"}}}, Weights: []int64{3}})
	var got []string
	err = errors.Join(o.stage(o.net.Take()), o.record(), store.Commit(), o.space.Scan(nil, func(key, value []byte) error {
		got = append(got, string(key)+"="+string(value))
		return nil
	}))
	want := []string{
		"c\x01a\x00\x01=\x06",
		`l={"epoch":1,"open":true,"pieces":1,"entries":1}`,
		"o\x00\x00\x00\x00\x00\x00\x00\x01" + "\x01a\x00\x01" + "\x01a\x00\x01" + "\x04" + "\x00\x00\x00\x00\x00\x00\x00\x00=\x06\x00",
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("the state is %q, want %q: %v", got, want, err)
	}
	if id := shorten([]byte(strings.Repeat("a", 49))); fmt.Sprintf("%x", id[46:]) != "61618f9bec6a62dd28ebd36d1227745592de" {
		t.Errorf("a long ID is %x", id)
	}
}
