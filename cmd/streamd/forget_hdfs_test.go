//go:build cluster

package main

import (
	"os"
	"os/user"
	"strings"
	"testing"

	"github.com/colinmarc/hdfs/v2"

	"streamd/internal/storage/storagetest"
)

func TestForgetOnHDFS(t *testing.T) {
	root := storagetest.HDFS(t).Root
	forgetRemotely(t, root)

	// A replaced file stays private, and the draft of a run that crashed goes.
	account, err := user.Current()
	must(t, err)
	client, err := hdfs.NewClient(hdfs.ClientOptions{Addresses: []string{strings.TrimPrefix(root, "hdfs://")}, User: account.Username})
	must(t, err)
	defer client.Close()
	must(t, client.Chmod("/in/y=1/a.csv", 0o440))
	must(t, client.Chown("/in/y=1/a.csv", "crm", "sales"))
	storagetest.Write(t, root+"/in/y=1/.streamd-forget.streamd-A.tmp", "half")
	streamd(t, "forget", "-s", "delete", "-u", "42", "-i", root+"/in", "--in-place", "--all")
	files, err := client.ReadDir("/in/y=1")
	must(t, err)
	if status := files[0].Sys().(*hdfs.FileStatus); len(files) != 1 || files[0].Mode() != os.FileMode(0o440) || status.GetOwner() != "crm" || status.GetGroup() != "sales" {
		t.Fatalf("%d files, the first with %v", len(files), status)
	}
}
