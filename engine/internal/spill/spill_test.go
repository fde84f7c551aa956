package spill

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flowtest"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

func create(t *testing.T, dir string, types []batch.Type) *File {
	t.Helper()
	f, err := Create(dir, types)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

func TestBatchesComeBackAsWritten(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, types := range [][]batch.Type{flowtest.Types, nil} {
		var columns []plan.Column
		for _, columnType := range types {
			columns = append(columns, plan.Column{Type: columnType})
		}
		f := create(t, filepath.Join(t.TempDir(), "new"), types)
		var written []*batch.Batch
		for i, n := range []int{1, 3000, 7, 64} {
			b := flowtest.Batch(types, flowtest.Rows(r, columns, n, 50))
			b.Weights = slices.Repeat([]int64{-2}, n*(i%2))
			if err := f.Write(b); err != nil {
				t.Fatal(err)
			}
			written = append(written, b)
		}
		for range 2 {
			reader, err := f.NewReader()
			if err != nil {
				t.Fatal(err)
			}
			for _, want := range written {
				got, err := reader.Next()
				if err != nil || !slices.Equal(got.Weights, want.Weights) {
					t.Fatalf("error %v, or the weights differ", err)
				}
				flowtest.Same(t, flowtest.Lines(flowtest.Unpack(got)), flowtest.Lines(flowtest.Unpack(want)))
			}
			if b, err := reader.Next(); b != nil || err != nil {
				t.Fatalf("after the end: %v, %v", b, err)
			}
		}
	}
}

func TestNothingIsLeftBehind(t *testing.T) {
	dir := t.TempDir()
	f := create(t, dir, nil)
	if runtime.GOOS == "windows" {
		f.Close()
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != 0 {
		t.Fatalf("the folder holds %v (%v)", entries, err)
	}
}

func TestFailuresNameTheFolderAndRemedy(t *testing.T) {
	dir := t.TempDir()
	blocked := filepath.Join(dir, "file")
	if err := os.WriteFile(blocked, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, createErr := Create(blocked, nil)
	f := create(t, dir, nil)
	f.file.Close()
	for _, err := range []error{createErr, f.Write(&batch.Batch{Len: 1})} {
		e, ok := errors.AsType[*fault.Error](err)
		if !ok || !strings.Contains(e.Message, dir) || !strings.Contains(e.Remedy, "--memory-limit") {
			t.Errorf("got %v", err)
		}
	}
}

func TestShortBlockIsAnError(t *testing.T) {
	types := []batch.Type{vector.Varchar}
	block := encode(nil, flowtest.Batch(types, []flowtest.Row{{{String: "some longer text"}}}))
	for size := 0; size < len(block); size += wordSize {
		if err := decode(vector.NewBatch(types), block[:size]); !errors.Is(err, errDamaged) {
			t.Errorf("%d bytes: got %v", size, err)
		}
	}
}
