//go:build cluster

package files

import (
	"os"
	"os/user"
	"strings"
	"testing"
	"time"

	"github.com/colinmarc/hdfs/v2"

	"streamd/internal/fault"
	"streamd/internal/storage/storagetest"
)

func TestHDFS(t *testing.T) {
	cluster := storagetest.HDFS(t)
	t.Run("paths", func(t *testing.T) { pathsMatchAsLocalOnesDo(t, "hdfs://") })
	t.Run("once", func(t *testing.T) { filesAreReadOnce(t, cluster.Root) })

	account, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	client, err := hdfs.NewClient(hdfs.ClientOptions{Addresses: []string{strings.TrimPrefix(cluster.Root, "hdfs://")}, User: account.Username})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	follow := func(t *testing.T, path string) *rig {
		r := newRig(t, "").at(cluster.Root+"/"+t.Name(), path).following()
		r.tune.quiet = 30 * time.Millisecond
		r.check(client.MkdirAll("/"+t.Name(), 0o755))
		return r.start()
	}

	t.Run("open", func(t *testing.T) {
		r := follow(t, "")
		w, err := client.Create("/" + t.Name() + "/a.csv")
		r.check(err)
		_, err = w.Write([]byte("1,a\n2,cut"))
		r.check(err)
		r.check(w.Hsync())
		r.expect("1,a")
		for began := time.Now(); time.Since(began) < 10*r.tune.quiet; time.Sleep(r.tune.tick) {
			r.expect()
		}
		bounded := newRig(t, "").at(r.dir, "")
		bounded.start().expect("1,a")
		_, err = w.Write([]byte(" short"))
		r.check(err)
		for err = w.Close(); hdfs.IsErrReplicating(err); err = w.Close() {
			time.Sleep(r.tune.tick)
		}
		r.check(err)
		r.expect("2,cut short")
	})

	t.Run("appended", func(t *testing.T) {
		r, local := follow(t, "*.csv"), t.TempDir()+"/rows"
		shell := func(verb, text string) {
			r.check(os.WriteFile(local, []byte(text), 0o644))
			cluster.Shell(t, verb, local, r.dir+"/log.csv")
		}
		shell("-put", "1,a\n")
		r.expect("1,a")
		shell("-appendToFile", "2,b\n")
		r.expect("2,b")
		r.stop()
		shell("-appendToFile", "3,c\n")
		r.check(client.Rename("/"+t.Name()+"/log.csv", "/"+t.Name()+"/log.csv.1"))
		r.upload("log.csv", "4,d\n")
		r.start().expect("3,c", "4,d")
		r.check(client.Rename("/"+t.Name()+"/log.csv", "/"+t.Name()+"/renamed.csv"))
		r.upload("z.csv", "5,e\n")
		r.expect("5,e")
	})

	t.Run("outage", func(t *testing.T) {
		r := follow(t, "")
		r.upload("a.csv", "1,a\n")
		r.expect("1,a")
		cluster.Stop(t)
		for err := r.failure(); !fault.IsAway(err); err = r.failure() {
			<-r.woken
		}
		cluster.Start(t)
		r.upload("b.csv", "2,b\n")
		r.start().expect("2,b")
	})
}
