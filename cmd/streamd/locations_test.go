package main

import (
	"os"
	"strings"
	"testing"

	"streamd/internal/storage/storagetest"
)

func TestNoLocationBecomesALocalFolder(t *testing.T) {
	storagetest.S3(t)
	c := newCounting(t)
	c.drop(1)
	t.Chdir(t.TempDir())
	const remote = "s3://bucket/x"
	for _, args := range [][]string{
		c.args("run", "--catch-up", "--state-dir", remote), c.args("run", "--once", "--log-file", remote), {"run", remote},
		{"gen", "taxi", remote}, {"gen", "bikes", remote}, {"init", "taxi", remote}, {"sql", "-f", remote},
		{"forget", "-s", "hasher", "-u", "1", "-i", c.input, "-o", "o", "--key-file", remote},
	} {
		refused(t, misused, args, "must be on this machine")
	}
	for _, args := range [][]string{
		c.args("run", "--once", "--set", "output=s3:/bucket/x"), {"sql", "-o", "s3:/bucket/x.csv", "SELECT 1"}, c.args("backup", "hdfs:/x"),
	} {
		refused(t, misused, args, "needs two slashes")
	}
	if made, _ := os.ReadDir("."); len(made) > 0 {
		t.Errorf("%v was made", made)
	}
}

func TestRemoteSinksInsideTheirSourceAreNotRead(t *testing.T) {
	root, c := storagetest.S3(t).Root, newCounting(t)
	c.write("pipeline.yaml", `
name: inside
vars: {input: in, output: out}
sources:
  rows: {path: "${input}/in"}
sinks:
  file: {from: rows, path: "${output}/in/copy.csv"}
  folder: {from: rows, path: "${output}/in/copies", format: csv}
`)
	c.input, c.output = root+"/lake/", strings.Replace(root, "s3:", "s3a:", 1)+"/lake/"
	storagetest.Write(t, root+"/lake/in/1.csv", "id\n1\n")
	c.do("run", "--once")
	c.do("run", "--once")
	if got := storagetest.Read(t, root+"/lake/in/copy.csv"); got != "id\n1\n" {
		t.Errorf("got %q", got)
	}
}

func TestForgetPassesOverNoKey(t *testing.T) {
	root := storagetest.S3(t).Root
	for _, key := range []string{"/in/1.csv", "/in//2.csv"} {
		storagetest.Write(t, root+key, "id\n1\n")
	}
	refused(t, failed, []string{"forget", "-s", "delete", "-u", "1", "--id-column", "id", "--all", "-i", root + "//in", "--in-place"}, "two slashes in a row")
}

func TestABackupIsKeptOutOfInputsAndOutputs(t *testing.T) {
	c := newCounting(t)
	c.drop(1)
	c.do("run", "--catch-up")
	refused(t, misused, c.args("backup", c.input+"/a/b"), `folder of source "events"`)
	refused(t, misused, c.args("backup", c.output+"/totals/b"), `folder of sink "totals"`)
	c.do("backup", c.input+"/_backups/b")
	refused(t, misused, c.args("restore", c.input+"/_backups/b/backup.json"), "there is no backup here")
	c.do("run", "--drain")
	c.check()
}
