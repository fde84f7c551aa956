package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
)

const clientsHeader = "IdentifiantClient,Nom,Prenom,Adresse\r\n"

// TestForgetKilledInPlace kills each run when it has begun a draft, ever later, until one gets through.
func TestForgetKilledInPlace(t *testing.T) {
	const files = 5
	dir, others := t.TempDir(), strings.Repeat("7,Martin,Anne,\"1, rue Haute\"\r\n", 40_000)
	old, erased := clientsHeader+others+"42,Clio,a,b\r\n"+others, clientsHeader+others+others
	name := func(i int) string { return filepath.Join(dir, fmt.Sprintf("%d.csv", i)) }
	for i := range files {
		must(t, os.WriteFile(name(i), []byte(old), 0o600))
	}
	entries := func() int {
		list, err := os.ReadDir(dir)
		must(t, err)
		return len(list)
	}
	drafts := 0
	for delay, left := time.Duration(0), files; left > 0; delay += delay/2 + time.Millisecond {
		p := start(t, "streamd", "forget", "-s", "delete", "-u", "42", "-i", dir, "--in-place", "--all")
		deadline := time.Now().Add(time.Minute)
		for swept := false; !swept || entries() == files; time.Sleep(100 * time.Microsecond) {
			if swept = swept || entries() == files; strings.Contains(p.String(), "in place") {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("the run does not end:\n%s", p)
			}
		}
		time.Sleep(delay)
		p.stop(os.Kill)
		drafts, left = drafts+entries()-files, 0
		for i := range files {
			content, err := os.ReadFile(name(i))
			must(t, err)
			if string(content) == old {
				left++
			} else if string(content) != erased {
				t.Fatalf("file %d is neither old nor new", i)
			}
		}
	}
	if t.Logf("%d kills left a draft", drafts); entries() != files {
		t.Fatal("a draft remains")
	}
}

func TestForgetOnS3(t *testing.T) { forgetRemotely(t, storagetest.S3(t).Root) }

// forgetRemotely hashes the person from one folder of a store to another, and then deletes them there.
func forgetRemotely(t *testing.T, root string) {
	type client struct {
		IdentifiantClient    int64
		Nom, Prenom, Adresse string
	}
	const hashed, other = "edaae2d0dd3d807a40856298797e56be", "7,Martin,Anne,\r\n"
	var columnar bytes.Buffer
	must(t, parquet.Write(&columnar, []client{{7, "Martin", "Anne", ""}, {42, "Clio", "", ""}}))
	in, out := storage.Join(root, "in"), storage.Join(root, "out")
	for name, content := range map[string]string{
		"y=1/a.csv": clientsHeader + "42,Clio,,\r\n" + other, "y=2/b.csv": clientsHeader + other, "y=2/c.parquet": columnar.String(), "_SUCCESS": "",
	} {
		storagetest.Write(t, storage.Join(in, name), content)
	}
	check := func(folder, text string, want ...client) {
		t.Helper()
		read := func(name string) string { return storagetest.Read(t, storage.Join(folder, name)) }
		data := read("y=2/c.parquet")
		rows, err := parquet.Read[client](strings.NewReader(data), int64(len(data)))
		must(t, err)
		if got := read("y=1/a.csv"); got != clientsHeader+text+other || read("y=2/b.csv") != clientsHeader+other || read("_SUCCESS") != "" ||
			fmt.Sprint(rows[1:]) != fmt.Sprint(want) || rows[0].Nom != "Martin" {
			t.Fatalf("%s holds %q and %v", folder, got, rows)
		}
	}
	streamd(t, "forget", "-s", "hasher", "--hash", "md5", "-u", "42", "-i", in, "-o", out, "--all")
	check(out, "42,"+hashed+",,\r\n", client{42, hashed, "", ""})
	streamd(t, "forget", "-s", "delete", "-u", "42", "-i", out, "--in-place", "--all")
	check(out, "")
	check(in, "42,Clio,,\r\n", client{42, "Clio", "", ""})
}
