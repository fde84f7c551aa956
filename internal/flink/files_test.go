package flink_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"streamd/internal/erasure"
	"streamd/internal/fault"
	"streamd/internal/flink/survey"
	"streamd/internal/pseudonym"
	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
	"streamd/pipeline"
)

func copying(path string) string {
	return "name: p\nsources: {s: {path: \"" + path + "\", subject: k}}\nsinks: {s: {path: out}}\n"
}

func TestFilesAreThoseOfTheFileSource(t *testing.T) {
	wanted := []string{"a.csv", "b.csv-20240131", "license.csv", "linked/c.csv"}
	files := map[string]string{"pipeline.yaml": copying("in"), "elsewhere/c.csv": "k\n1\n"}
	for _, name := range append([]string{".a.csv", "_b/a.csv", "d.TMP/a.csv", "~$a.csv", "README.txt", "a-schema.json"}, wanted[:3]...) {
		files["in/"+name] = "k\n1\n"
	}
	_, dir := load(t, nil, files)
	if err := os.Symlink(filepath.Join(dir, "elsewhere"), filepath.Join(dir, "in", "linked")); err != nil {
		wanted = wanted[:3] // Windows may not allow it.
	}
	for path, wanted := range map[string][]string{"in": wanted, "in/*": wanted, "in/*.json": {"a-schema.json"}, "in/*a.csv": {"a.csv"}} {
		selection, err := survey.Select(t.Context(), filepath.Join(dir, path), "", nil)
		if err != nil {
			t.Fatal(err)
		}
		found, _, err := selection.List(t.Context())
		var names []string
		for _, file := range found {
			name, _ := storage.Rel(selection.Root, file.Location)
			names = append(names, name)
		}
		if err != nil || !slices.Equal(names, wanted) {
			t.Errorf("%s gives %q, %v; want %q", path, names, err, wanted)
		}
	}
}

func TestHiddenInputIsRefused(t *testing.T) {
	for path, file := range map[string]string{"_a.csv": "_a.csv", ".in": ".in/a.csv", "in/_*.csv": "in/_a.csv", "in/*.part": "in/a.part"} {
		p, _ := load(t, nil, map[string]string{"pipeline.yaml": copying(path), file: "k\n1\n"})
		if err := p.RunOnFlink(t.Context(), options(pipeline.Once), nowhere); !fault.IsUsage(err) || !strings.Contains(err.Error(), "that Flink passes over") {
			t.Errorf("%s gives %v", path, err)
		}
	}
}

func TestFilesOnS3(t *testing.T) {
	root := storagetest.S3(t).Root
	storagetest.Write(t, root+"/in/a.csv", "k,v\n1,2\n")
	storagetest.Write(t, root+"/in/more/b.csv", "v,k\n2,1\n")
	p, _ := load(t, nil, map[string]string{"pipeline.yaml": copying("s3n://bucket/in/")})
	sql, err := p.ExplainFlink(t.Context(), options(pipeline.Once), pipeline.FlinkOptions{Dir: root + "/shared"})
	for _, part := range []string{"'path' = 's3://bucket/in'", "^(/in(/", "'/in/a.csv'", "'v,k'", "'path' = 's3://bucket/shared/streamd-p/once/staged/0'"} {
		if err != nil || !strings.Contains(sql, part) {
			t.Fatalf("want %s, got %v:\n%s", part, err, sql)
		}
	}
}

func TestErasure(t *testing.T) {
	p, dir := load(t, nil, map[string]string{"pipeline.yaml": copying("s.csv"), "s.csv": "k\n1\n", "state/flink/job.json": "{}"})
	t.Setenv("STREAMD_FORGET_KEY", strings.Repeat("5a", 32))
	o := options(pipeline.Once)
	o.StateDir = filepath.Join(dir, "state")
	receipt, err := p.Forget(t.Context(), o, erasure.Request{ID: "1", NewKey: func() (pseudonym.Key, error) { return pseudonym.LoadKey("", false) }})
	if err != nil || !strings.Contains(strings.Join(receipt.Unreached(), "\n"), "the live job on Flink") {
		t.Fatalf("the erasure gives %+v, %v", receipt, err)
	}
	if err := p.RunOnFlink(t.Context(), o, nowhere); !fault.IsUsage(err) || !strings.Contains(err.Error(), "`streamd forget` has erased") {
		t.Errorf("the run gives %v", err)
	}
}
