package forget

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"streamd/internal/pseudonym"
)

const with, without = header + "1,a,a,b\n42,Clio,,\n", header + "1,a,a,b\n"

func TestSparkFolder(t *testing.T) {
	files := tree{
		"_SUCCESS": "", "._SUCCESS.crc": "c", "y=1/p.csv": with, "y=1/.p.csv.crc": "c", "y=2/p.csv": without, "y=2/.p.csv.crc": "c",
		"y=2/empty.csv": "", "products.csv": "sku,price\n42,1\n", "book.xlsx": "PK", "_temporary/p.csv": with,
	}
	dir, out := files.write(t), tree{"y=1/.p.csv.crc": "old"}.write(t)
	succeed(t, Request{Input: dir, DryRun: true}, "1 row would be deleted")
	succeed(t, Request{Input: dir, Output: out}, "book.xlsx is neither CSV nor Parquet", "_temporary is hidden", "though the column sku at")
	files.check(t, dir)
	tree{"_SUCCESS": "", "y=1/p.csv": without, "y=2/p.csv": without, "y=2/empty.csv": "", "products.csv": files["products.csv"]}.check(t, out)

	succeed(t, Request{Input: dir})
	files["y=1/p.csv"] = without
	delete(files, "y=1/.p.csv.crc")
	files.check(t, dir)
}

func TestWhatIsLeftOutIsTold(t *testing.T) {
	dir, out := tree{"a.csv": with, "picture": strings.Repeat("\x02\x03\x04", 20), ".old.csv": with}.write(t), t.TempDir()
	if err := os.Symlink("unmounted/b.csv", filepath.Join(dir, "b.csv")); err != nil {
		t.Skip("links need privileges")
	}
	succeed(t, Request{Input: dir, Output: out}, "picture is neither CSV", "b.csv is a link to nothing", "neither searched nor copied; see 3 warnings")
	tree{"a.csv": without}.check(t, out)

	must(t, os.Rename(filepath.Join(dir, "picture"), filepath.Join(dir, "damaged.csv")))
	refuse(t, Request{Input: dir}, "binary data")
}

func TestPartitionsThatNameThePerson(t *testing.T) {
	const rows = "Nom,Prenom,Adresse\nClio,,\n"
	dir := tree{"IdentifiantClient=42/y=1/p.csv": rows, "IdentifiantClient=42/y=1/.p.csv.crc": "c", "IdentifiantClient=421/p.csv": rows}.write(t)
	succeed(t, Request{Input: dir, Hash: md5Hash})
	tree{"IdentifiantClient=42/y=1/p.csv": "Nom,Prenom,Adresse\n" + clio + ",,\n", "IdentifiantClient=421/p.csv": rows}.check(t, dir)
	succeed(t, Request{Input: dir}, "and with them the file")
	tree{"IdentifiantClient=421/p.csv": rows}.check(t, dir)

	dir = tree{"Nom=Clio/p.csv": "IdentifiantClient\n42\n", "Nom=Zoe/p.csv": "IdentifiantClient\n1\n"}.write(t)
	refuse(t, Request{Input: dir, Hash: md5Hash}, "in the name of a folder")
	succeed(t, Request{Input: dir})
	tree{"Nom=Zoe/p.csv": "IdentifiantClient\n1\n"}.check(t, dir)
}

func TestOutputNearTheInput(t *testing.T) {
	dir := tree{"a.csv": with, "2024/b.csv": without}.write(t)
	refuse(t, Request{Input: dir, Output: dir + "/."}, "--in-place")
	refuse(t, Request{Input: filepath.Join(dir, "a.csv"), Output: dir}, "--in-place")
	refuse(t, Request{Input: dir, Output: filepath.Join(dir, "a.csv")}, "takes a folder")
	refuse(t, Request{Input: dir, Output: filepath.Join(dir, "2024")}, "would not be searched")
	refuse(t, Request{Input: dir, Output: filepath.Join(dir, "none"), ID: "43"}, "not found")
	for range 2 {
		succeed(t, Request{Input: dir, Output: filepath.Join(dir, "out")})
		tree{"a.csv": with, "2024/b.csv": without, "out/a.csv": without, "out/2024/b.csv": without}.check(t, dir)
	}
}

func TestLinksAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need privileges")
	}
	dir := tree{"in/a.csv": with, "far/b.csv": with, "far/" + draftName: "left by a crash"}.write(t)
	at := func(name string) string { return filepath.Join(dir, name) }
	must(t, os.Chmod(at("in/a.csv"), 0o440))
	must(t, os.Link(at("in/a.csv"), at("in/hard.csv")))
	must(t, os.Link(at("in/a.csv"), at("backup.csv")))
	must(t, os.Symlink("a.csv", at("in/soft.csv")))
	must(t, os.Symlink("../far", at("in/folder")))
	must(t, os.Symlink(".", at("in/loop")))
	refuse(t, Request{Input: at("in")}, "occurs 2 times")
	succeed(t, Request{Input: at("in"), All: true}, "1 hard link outside the input")

	must(t, os.Remove(at("in/folder")))
	must(t, os.Remove(at("in/loop")))
	tree{"in/a.csv": without, "in/hard.csv": without, "in/soft.csv": without, "far/b.csv": without, "backup.csv": with}.check(t, dir)
	info, err := os.Stat(at("in/a.csv"))
	must(t, err)
	if _, err := os.Readlink(at("in/soft.csv")); err != nil || info.Mode() != 0o440 || !isStill(at("in/hard.csv"), info) {
		t.Fatalf("the mode is %v, or a link is lost (%v)", info.Mode(), err)
	}
}

func TestRowsWrittenMeanwhileAreKept(t *testing.T) {
	dir := tree{"a.csv": with}.write(t)
	refuse(t, Request{Input: dir, Hash: func() (pseudonym.Func, error) {
		return pseudonym.MD5, os.WriteFile(filepath.Join(dir, "a.csv"), []byte(with+"2,b,b,b\n"), 0o666)
	}}, "changed after it was searched")
	tree{"a.csv": with + "2,b,b,b\n"}.check(t, dir)
}
