package results

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func TestAReaderStartsOverAfterAPublication(t *testing.T) {
	gate := Gate(filepath.Join(t.TempDir(), "new", "gate"))
	gate.Publishing()()
	if _, err := os.Stat(filepath.Dir(string(gate))); err == nil {
		t.Error("a run with no reader has made a gate")
	}
	var counts []uint64
	_, err := gate.between(t.Context(), func(count uint64) (*pinned, error) {
		// The last of these finds the reader's lock, and goes ahead when its patience ends.
		if counts = append(counts, count); len(counts) <= freeTries+1 {
			gate.Publishing()()
			return nil, errors.New("a file has gone")
		}
		return &pinned{}, nil
	})
	if err != nil || !slices.Equal(counts, []uint64{0, 2, 4, 6, 8}) {
		t.Errorf("got %v, %v", counts, err)
	}
}

func TestAHalfPublishedCommitIsNotRead(t *testing.T) {
	gate := Gate(filepath.Join(t.TempDir(), "gate"))
	// Format version 1, left by a run that was killed while it published.
	if err := os.WriteFile(string(gate), []byte{1, 7, 0, 0, 0, 0, 0, 0, 0}, 0o666); err != nil {
		t.Fatal(err)
	}
	var counts []uint64
	pin := func(count uint64) (*pinned, error) { counts = append(counts, count); return nil, nil }
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := gate.between(ctx, pin); err == nil {
		t.Error("the gate was open")
	}
	gate.Publishing()()
	if _, err := gate.between(t.Context(), pin); err != nil || !slices.Equal(counts, []uint64{10}) {
		t.Errorf("after the recovery: %v, %v", counts, err)
	}
}
