package main

import (
	"os"
	"strings"
	"testing"

	"streamd/pipeline"
)

func TestASecondStartGoesOn(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(".")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	main()
	main()
	var out strings.Builder
	query := pipeline.Query{SQL: "SELECT count(*) AS n, count(DISTINCT window_start) AS minutes, max(celsius) AS top FROM 'out/hottest'", Format: "csv"}
	if err := query.Run(t.Context(), pipeline.Options{Stdout: &out}); err != nil {
		t.Fatal(err)
	}
	// The sixth minute is still open.
	if want := "n,minutes,top\n10,5,29.9\n"; out.String() != want {
		t.Errorf("got\n%swant\n%s", out.String(), want)
	}
}
