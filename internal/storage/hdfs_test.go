//go:build cluster

package storage_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
)

func TestHDFS(t *testing.T) {
	cluster := storagetest.HDFS(t)
	conform(t, cluster.Root, storage.PageSize+5)
	storagetest.Write(t, cluster.Root+"/known", "text")

	useSettings := func(t *testing.T, properties map[string]string) {
		dir, text := t.TempDir(), ""
		for name, value := range properties {
			text += fmt.Sprintf("<property><name>%s</name><value>\n%s\n</value></property>", name, value)
		}
		must(t, os.WriteFile(filepath.Join(dir, "core-site.xml"), []byte("<configuration>"+text+"</configuration>"), 0o644))
		t.Setenv("HADOOP_CONF_DIR", dir)
	}

	t.Run("a name service fails over", func(t *testing.T) {
		dead, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		defer dead.Close()
		go func() {
			for conn, err := dead.Accept(); err == nil; conn, err = dead.Accept() {
				conn.Close()
			}
		}()
		// The library tries addresses in sorted order. The service's own name leads to loopback too.
		useSettings(t, map[string]string{
			"fs.defaultFS": "hdfs://${dfs.nameservices}", "dfs.nameservices": "localhost", "dfs.ha.namenodes.localhost": "a, b",
			"dfs.namenode.rpc-address.localhost.a": dead.Addr().String(),
			"dfs.namenode.rpc-address.localhost.b": strings.Replace(cluster.Root, "hdfs://127.0.0.1", "localhost", 1),
		})
		for _, location := range []string{"hdfs://localhost/known", "hdfs:///known"} {
			if got := storagetest.Read(t, location); got != "text" {
				t.Errorf("%s holds %q", location, got)
			}
		}
	})

	t.Run("another user is denied", func(t *testing.T) {
		t.Setenv("HADOOP_USER_NAME", "guest")
		if err := storage.WriteAll(t.Context(), storagetest.Store(t, cluster.Root), cluster.Root+"/new", nil); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("got %v", err)
		}
	})

	t.Run("Kerberos needs a ticket", func(t *testing.T) {
		useSettings(t, map[string]string{"hadoop.security.authentication": "kerberos", "dfs.namenode.kerberos.principal": "nn/_HOST"})
		t.Setenv("KRB5CCNAME", filepath.Join(t.TempDir(), "none"))
		if _, err := storagetest.Store(t, cluster.Root).Stat(t.Context(), cluster.Root); err == nil || !strings.Contains(err.Error(), "kinit") {
			t.Errorf("got %v", err)
		}
	})
}
