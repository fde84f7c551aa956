//go:build cluster

package storagetest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/testenv"
)

// HDFSCluster is a NameNode and a DataNode, run by scripts/hdfs.
type HDFSCluster struct {
	// Root is hdfs://127.0.0.1:PORT.
	Root        string
	script, dir string
}

// HDFS starts an empty cluster, and points HADOOP_CONF_DIR at it until the test ends. That takes
// about 15 CPU seconds, so subtests should share one.
func HDFS(t testing.TB) *HDFSCluster {
	t.Helper()
	testenv.Program(t, "java")
	testenv.Program(t, "mvn")
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		t.Fatal(err)
	}
	c := &HDFSCluster{script: filepath.Join(filepath.Dir(string(module)), "scripts", "hdfs"), dir: t.TempDir()}
	clearEnvironment(t, "HADOOP_")
	t.Setenv("HADOOP_CONF_DIR", filepath.Join(c.dir, "conf"))
	t.Cleanup(func() { c.Stop(t) })
	c.Start(t)
	return c
}

// Start starts a stopped cluster again, with its files and on its port.
func (c *HDFSCluster) Start(t testing.TB) { c.Root = strings.TrimSpace(c.run(t, "start")) }

// Stop kills both servers.
func (c *HDFSCluster) Stop(t testing.TB) { c.run(t, "stop") }

// Shell runs Hadoop's own `hdfs dfs` with the arguments, and gives its output.
func (c *HDFSCluster) Shell(t testing.TB, args ...string) string { return c.run(t, "dfs", args...) }

func (c *HDFSCluster) run(t testing.TB, verb string, args ...string) string {
	t.Helper()
	cmd := exec.Command(c.script, append([]string{verb, c.dir}, args...)...)
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("scripts/hdfs %s: %v", verb, err)
	}
	return string(output)
}
