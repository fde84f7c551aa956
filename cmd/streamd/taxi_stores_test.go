//go:build cluster

package main

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
	"streamd/internal/testenv"
)

// checkTaxiOnAStore runs the public day live from and to a store, in drops of more than a thousand
// files, while it kills one daemon after another. Halfway, the job moves by a backup on that store.
func checkTaxiOnAStore(t *testing.T, root string, kills int) {
	files, f, random := filesIn(t, testenv.Shared(t, "data", "taxi", "day")), newTaxiFolder(t), rand.New(rand.NewPCG(3, 3))
	if len(files) <= 1000 {
		t.Fatalf("%d files fit in one page of a listing", len(files))
	}
	f.rollEvery("0s")
	vars := []string{"--set", "input=" + root + "/drops", "--set", "output=" + root + "/out"}
	command := func(name string, more ...string) []string {
		return append(append([]string{name, f.dir}, vars...), more...)
	}
	upload := func(n int) {
		for _, file := range files[:n] {
			storagetest.Write(t, root+"/drops/"+filepath.Base(file), storagetest.Read(t, file))
		}
		files = files[n:]
	}
	outputs := func() (listing string) {
		for file, err := range storagetest.Store(t, root).List(t.Context(), root+"/out/trending_arrivals", storage.Shallow) {
			if must(t, err); !file.Folder {
				listing += file.Location + file.Version
			}
		}
		return listing
	}
	for left := kills; left > 0; left-- {
		daemon, before := start(t, "streamd", command("run", "--listen", "off")...), outputs()
		// Each round's files close windows. Most kills come just as one sink has published them.
		if upload(len(files) / left); left%4 != 0 {
			daemon.await(t, "following")
			eventually(t, daemon, func() bool { return outputs() != before })
		}
		if left == kills/2 {
			streamd(t, command("backup", root+"/backup")...)
		}
		if time.Sleep(time.Duration(random.IntN(5000)) * time.Microsecond); daemon.stop(os.Kill) != -1 {
			t.Fatalf("the daemon ended by itself:\n%s", daemon)
		}
		if left == kills/2-2 {
			f = newTaxiFolder(t)
			streamd(t, command("restore", root+"/backup")...)
			f.rollEvery("0s")
		}
	}
	streamd(t, command("run", "--drain")...)
	for _, name := range fetch(t, root+"/out", f.path("out")) {
		if !strings.HasSuffix(name, ".parquet") && !strings.HasSuffix(name, "/.streamd-sink/manifest") {
			t.Errorf("%s is left over", name)
		}
	}
	f.checkKnownAnswers()
}

func TestTaxiDaySurvivesKillsOnS3(t *testing.T) { checkTaxiOnAStore(t, storagetest.S3(t).Root, 10) }

func TestWritingToHDFS(t *testing.T) {
	root := storagetest.HDFS(t).Root
	t.Run("taxi through kills", func(t *testing.T) { checkTaxiOnAStore(t, root+"/taxi", 10) })
	t.Run("bounded", func(t *testing.T) { checkBoundedOutputs(t, root+"/bounded") })
	t.Run("backup", func(t *testing.T) { checkBackupOfADaemon(t, root+"/backups/1") })
}
