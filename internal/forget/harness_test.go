package forget

import (
	"bytes"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/pseudonym"
	"streamd/internal/spec"
)

const header = "IdentifiantClient,Nom,Prenom,Adresse\n"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tree is the files of a folder, by name.
type tree map[string]string

func (files tree) write(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666))
	}
	return dir
}

// check compares with all that a folder holds. An empty folder counts as a file that ends in a slash.
func (files tree) check(t *testing.T, dir string) {
	t.Helper()
	found := tree{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var content []byte
			content, err = os.ReadFile(filepath.Join(dir, name))
			found[name] = string(content)
		} else if within, _ := os.ReadDir(filepath.Join(dir, name)); len(within) == 0 && name != "." {
			found[name+"/"] = ""
		}
		return err
	}))
	if !maps.Equal(found, files) {
		t.Fatalf("the folder holds\n%.3000q\nwant\n%.3000q", found, files)
	}
}

func md5Hash() (pseudonym.Func, error) { return pseudonym.MD5, nil }

func reading(t *testing.T, keys map[string]string) spec.Source {
	options, err := spec.AdHocSource(keys)
	must(t, err)
	return options
}

// run fills in the command's defaults and the id 42, and gives all that was printed.
func run(t *testing.T, r Request) (string, error) {
	var printed bytes.Buffer
	if r.Receipt, r.Warnings = &printed, &printed; r.ID == "" {
		r.ID = "42"
	}
	if r.IDColumn == "" {
		r.IDColumn = "IdentifiantClient"
	}
	if r.Personal == nil {
		r.Personal = []string{"Nom", "Prenom", "Adresse"}
	}
	err := Run(t.Context(), r)
	return printed.String(), err
}

func succeed(t *testing.T, r Request, says ...string) {
	t.Helper()
	printed, err := run(t, r)
	must(t, err)
	for _, want := range says {
		if !strings.Contains(printed, want) {
			t.Fatalf("want %q in\n%s", want, printed)
		}
	}
}

func refuse(t *testing.T, r Request, says string) {
	t.Helper()
	if _, err := run(t, r); err == nil || !strings.Contains(err.Error(), says) {
		t.Fatalf("the error is %v, want %q", err, says)
	}
}
