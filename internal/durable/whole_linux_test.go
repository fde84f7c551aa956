package durable

import (
	"os"
	"path/filepath"
	"testing"
)

func TestFewUnwritten(t *testing.T) {
	for meminfo, want := range map[string]bool{
		"MemTotal: 9 kB\nDirty:      1023 kB\nWriteback: 0 kB\n": true,
		"MemTotal: 9 kB\nDirty:      1024 kB\nWriteback: 0 kB\n": false,
		"MemTotal: 9 kB\nDirty: 4294967296 kB\n":                 false,
		"MemTotal: 9 kB\n":                                       false,
		"":                                                       false,
	} {
		if got := fewUnwritten(meminfo, 1<<20); got != want {
			t.Errorf("%q gives %v, want %v", meminfo, got, want)
		}
	}
}

func TestCheckWrittenTakesFoldersAndMissesNoFile(t *testing.T) {
	dir := t.TempDir()
	paths := []string{dir, filepath.Join(dir, "file")}
	if err := checkWritten(paths); !Missing(err) {
		t.Errorf("a missing file gives %v", err)
	}
	if err := os.WriteFile(paths[1], []byte("rows"), 0o444); err != nil {
		t.Fatal(err)
	}
	if err := checkWritten(paths); err != nil {
		t.Error(err)
	}
}
