package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The pinned text is what the benchmark suite `hive` has run in Spark. Run that after changing it.
func TestHiveStatementsForEveryType(t *testing.T) {
	dir, err := filepath.Abs("testdata/hive")
	must(t, err)
	want, err := os.ReadFile(filepath.Join(dir, "tables.sql"))
	must(t, err)
	got := streamd(t, "hive", dir, "--database", "types", "--replace", "--location-prefix", "hdfs://cluster/it's; $x/")
	heading, got, _ := strings.Cut(got, "\n")
	if got != string(want) || !strings.HasSuffix(heading, "out") {
		t.Errorf("got\n%s\n%s", heading, got)
	}
}
