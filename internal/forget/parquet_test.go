package forget

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"streamd/internal/rowedit"
	"streamd/internal/testenv"
	"streamd/sources"
)

func oracle(t *testing.T, args ...string) {
	t.Helper()
	if output, err := exec.Command(testenv.Python(t), append([]string{"testdata/oracle.py"}, args...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func TestParquetAgainstPeers(t *testing.T) {
	dir, out := t.TempDir(), t.TempDir()
	oracle(t, "make", dir)
	deleted, hashed := filepath.Join(out, "delete"), filepath.Join(out, "hasher")
	succeed(t, Request{Input: dir, Output: deleted, All: true}, "others.parquet: no row, but values in its dictionaries deleted")
	personal := []string{"Nom", "category", "tags", "home", "phones", "born", "height", "doc"}
	succeed(t, Request{Input: dir, Output: hashed, All: true, Hash: md5Hash, Personal: personal}, "born cannot hold a hash")
	oracle(t, "check", dir, deleted, hashed)
}

// TestParquetOfOtherWriters deletes by the first value of each file of the format's test suite.
func TestParquetOfOtherWriters(t *testing.T) {
	dir, out := testenv.Shared(t, "data", "parquet-testing"), t.TempDir()
	paths, err := filepath.Glob(filepath.Join(dir, "*.parquet"))
	must(t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		table, err := sources.OpenForEdit(rowedit.File{Path: path, Data: bytes.NewReader(data), Size: int64(len(data))})
		must(t, err)
		r := Request{Input: path, Output: out, All: true, IDColumn: table.Layout().Columns[0].Name}
		must(t, table.Scan(t.Context(), []int{0}, func(row *rowedit.Row) error {
			if r.ID == "" {
				r.ID = strings.Clone(row.Values[0].Text)
			}
			return nil
		}))
		if r.ID != "" {
			succeed(t, r)
		}
	}
	oracle(t, "deleted", dir, out)
}

type client struct {
	Key struct {
		ID int32 `parquet:"id"`
	} `parquet:"key"`
	Nom  string   `parquet:"Nom,dict"`
	Tags []string `parquet:"tags,list"`
}

func clients(t *testing.T) ([]client, string) {
	rows := make([]client, 300)
	for i := range rows {
		rows[i].Key.ID, rows[i].Nom, rows[i].Tags = int32(i), fmt.Sprintf("<%d>", i), slices.Repeat([]string{fmt.Sprintf("<%d>", i)}, i%4)
	}
	var file bytes.Buffer
	must(t, parquet.Write(&file, rows, parquet.MaxRowsPerRowGroup(100), parquet.PageBufferSize(128),
		parquet.BloomFilters(parquet.SplitBlockFilter(40, "Nom"))))
	return rows, file.String()
}

// TestParquetIndexes finds rows through the page index and Bloom filters of copied and rewritten chunks.
func TestParquetIndexes(t *testing.T) {
	rows, content := clients(t)
	dir := tree{"c.parquet": content, "_metadata": "<42>", "_common_metadata": "schema"}.write(t)
	succeed(t, Request{Input: dir, IDColumn: "key.id", ID: "042"}, "(row 43)", "_metadata repeats")
	rows = slices.Delete(rows, 42, 43)
	data, err := os.ReadFile(filepath.Join(dir, "c.parquet"))
	must(t, err)
	tree{"c.parquet": string(data), "_common_metadata": "schema"}.check(t, dir)
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	holds := func(group int, name string) bool {
		found, err := file.RowGroups()[group].ColumnChunks()[1].BloomFilter().Check(parquet.ValueOf(name))
		must(t, err)
		return found
	}
	if bytes.Contains(data, []byte("<42>")) || holds(0, "<42>") || !holds(0, "<43>") || !holds(2, "<299>") {
		t.Fatal("the person remains, or a Bloom filter has lost another")
	}
	reader := parquet.NewGenericReader[client](file)
	for at := len(rows) - 1; at >= 0; at -= 7 {
		got := make([]client, 1)
		must(t, reader.SeekToRow(int64(at)))
		if _, err := reader.Read(got); err != nil && !errors.Is(err, io.EOF) || fmt.Sprint(got[0]) != fmt.Sprint(rows[at]) {
			t.Fatalf("row %d is %v (%v), want %v", at, got[0], err, rows[at])
		}
	}
}

func TestMetadataThatNamesThePerson(t *testing.T) {
	file := func(id int32, name, key, value string) string {
		row := client{Nom: name}
		row.Key.ID = id
		var file bytes.Buffer
		must(t, parquet.Write(&file, []client{row}, parquet.KeyValueMetadata(key, value)))
		return file.String()
	}
	dir := tree{
		"attrs.parquet": file(42, "Zoé", "PANDAS_ATTRS", `{"best": "Zo\u00e9"}`),
		"enum.parquet":  file(1, "Bob", "ARROW:schema", base64.StdEncoding.EncodeToString([]byte("3;Bob4;Zoé"))),
		"other.parquet": file(2, "Eve", "author", "Eve"),
	}.write(t)
	printed, err := run(t, Request{Input: dir, IDColumn: "key.id"})
	must(t, err)
	for _, want := range []string{`attrs.parquet has the same text as the person's Nom in the metadata "PANDAS_ATTRS"`, `"ARROW:schema"`} {
		if !strings.Contains(printed, want) || strings.Contains(printed, "other.parquet") {
			t.Errorf("want %q, and no other.parquet, in\n%s", want, printed)
		}
	}
}

func TestIndexThatIsOnlyARange(t *testing.T) {
	folder := func(index string) string {
		rows := []client{{Nom: "Clio"}, {Nom: "Bob"}}
		rows[0].Key.ID = 42
		var file bytes.Buffer
		must(t, parquet.Write(&file, rows, parquet.KeyValueMetadata("pandas", `{"index_columns": [{"kind": "range", "start": 100, "step": 2, `+index+`}]}`)))
		return tree{"c.parquet": file.String()}.write(t)
	}
	dir := folder(`"name": "order", "stop": 103`)
	refuse(t, Request{Input: dir, IDColumn: "order", ID: "100"}, "cannot be searched")
	refuse(t, Request{Input: dir, IDColumn: "key.id"}, "would be lost")
	succeed(t, Request{Input: dir, IDColumn: "key.id", Personal: []string{"Nom"}, Hash: md5Hash})
	succeed(t, Request{Input: folder(`"name": null, "stop": 104`), IDColumn: "key.id"})
	succeed(t, Request{Input: folder(`"name": "order", "stop": 200`), IDColumn: "key.id"})
}

func TestDamagedParquetIsAnError(t *testing.T) {
	_, content := clients(t)
	dir, refused := t.TempDir(), 0
	for at := 0; at < len(content); at += 151 {
		damaged := []byte(content)
		damaged[at] ^= 0x5f
		must(t, os.WriteFile(filepath.Join(dir, "c.parquet"), damaged, 0o666))
		if _, err := run(t, Request{Input: dir, IDColumn: "key.id", DryRun: true}); err != nil {
			refused++
		}
	}
	if refused == 0 {
		t.Fatal("no damage was noticed")
	}
}
