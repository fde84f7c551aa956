package files

import (
	"errors"
	"fmt"
	"math/rand"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fsnotify/fsnotify"
)

// inEachMode runs a script live, live with no events, and as repeated catch-ups. step checks the
// rows that the changes so far have brought.
func inEachMode(t *testing.T, path string, script func(r *rig, step func(want ...string))) {
	for _, mode := range []string{"events", "polling", "catch-up"} {
		t.Run(mode+" "+path, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, path)
			if mode == "catch-up" {
				r.catchingUp()
			} else {
				r.following().tune.deaf, r.tune.quiet = mode == "polling", 300*time.Millisecond
				r.start()
			}
			script(r, func(want ...string) {
				r.t.Helper()
				if mode == "catch-up" {
					r.start()
				}
				r.expect(want...)
			})
			r.env.Wake = nil
			r.start().expect()
		})
	}
}

func TestNewFilesAndFolders(t *testing.T) {
	inEachMode(t, "deep/in", func(r *rig, step func(...string)) {
		step()
		r.write("deep/in/a.csv", "1,a\n")
		step("1,a")
		r.write("deep/in/x/y/b.csv", "1,a\n")
		r.write("deep/in/c.csv.tmp", "3,c\n")
		r.append("deep/in/a.csv", "2,b\n")
		step("1,a", "2,b")
		r.rename("deep/in/c.csv.tmp", "deep/in/c.csv")
		r.rename("deep/in/x", "deep/in/z")
		r.rename("deep/in/a.csv", "deep/in/z/moved.csv")
		step("3,c")
		r.append("deep/in/z/y/b.csv", "4,d\n")
		r.append("deep/in/z/moved.csv", "5,e\n")
		step("4,d", "5,e")
	})
}

func TestRenameRotation(t *testing.T) {
	for _, path := range []string{"in", "in/*.csv", "in/app.csv"} {
		inEachMode(t, path, func(r *rig, step func(...string)) {
			r.write("in/app.csv", "1,a\n")
			step("1,a")
			r.append("in/app.csv", "2,b\n")
			r.rename("in/app.csv", "in/app.csv.1")
			r.write("in/app.csv", "1,a\n")
			step("2,b", "1,a")
			r.append("in/app.csv.1", "3,late\n")
			step("3,late")
			r.append("in/app.csv", "4,d\n")
			r.rename("in/app.csv.1", "in/app.csv.2")
			r.rename("in/app.csv", "in/app.csv.1")
			r.write("in/app.csv", "5,e\n")
			step("4,d", "5,e")
		})
	}
}

func TestCopyAndTruncate(t *testing.T) {
	for _, path := range []string{"in", "in/*.csv"} {
		inEachMode(t, path, func(r *rig, step func(...string)) {
			r.write("in/app.csv", "1,a\n")
			step("1,a")
			r.append("in/app.csv", "2,b\n")
			r.copy("in/app.csv", "in/app.csv.1")
			r.write("in/app.csv", "3,c\n4,d\n5,e\n")
			step("2,b", "3,c", "4,d", "5,e")
			r.rename("in/app.csv.1", "in/app.csv.2")
			r.append("in/app.csv", "6,f\n")
			r.copy("in/app.csv", "in/app.csv.1")
			r.write("in/app.csv", "")
			step("6,f")
		})
	}
}

func TestLookBetweenCopyAndTruncate(t *testing.T) {
	r := newRig(t, "in").following()
	r.write("in/app.csv", "1,a\n")
	r.start().expect("1,a")
	r.copy("in/app.csv", "in/app-0131.csv")
	r.expect()
	r.append("in/app.csv", "2,not in the copy\n")
	r.expect("2,not in the copy")
	r.write("in/app.csv", "3,c\n")
	r.expect("3,c")
	r.tune.quiet = 0
	r.start().expect()
}

func TestFirstLookBetweenCopyAndTruncate(t *testing.T) {
	for _, name := range []string{"in/app-0131.csv", "in/app.csv.1"} {
		r := newRig(t, "in").following()
		r.write("in/app.csv", "1,a\n")
		r.copy("in/app.csv", name)
		r.start().expect("1,a")
		r.write("in/app.csv", "2,b\n")
		r.expect("2,b")
		r.tune.quiet = 0
		r.start().expect()
	}
}

func TestTruncateBetweenLookAndRead(t *testing.T) {
	r := newRig(t, "in/app.csv").following()
	r.write("in/app.csv", "1,a\n")
	r.start().expect("1,a")
	r.append("in/app.csv", "2,b\n")
	input := r.start().look()
	r.copy("in/app.csv", "in/app.csv.1")
	r.write("in/app.csv", "3,c\n4,d\n5,e\n")
	r.consume(input)
	r.expect("2,b", "3,c", "4,d", "5,e")
}

func TestLookalikesAreRead(t *testing.T) {
	inEachMode(t, "in", func(r *rig, step func(...string)) {
		rows, text := numbered(0, 2000)
		r.write("in/a.csv", text)
		step(rows...)
		r.write("in/a-copy.csv", text)
		step(rows...)
		time.Sleep(20 * time.Millisecond) // file times are coarse
		r.check(os.Remove(r.path("in/a-copy.csv")))
		r.write("in/b.csv", text) // most likely on the same inode
		step(rows...)
		r.write("in/.next", strings.Replace(text, "1999,x", "1999,y", 1))
		r.rename("in/.next", "in/b.csv")
		step(append(rows[:1999:1999], "1999,y")...)
	})
}

func TestMovedProject(t *testing.T) {
	r := newRig(t, "old/in").catchingUp()
	for _, name := range []string{"a.csv", "b.csv", "x/c.csv"} {
		r.write("old/in/"+name, "1,same\n")
	}
	r.start().expect("1,same", "1,same", "1,same")
	r.check(os.CopyFS(r.path("new/drops"), os.DirFS(r.path("old/in"))))
	r.append("new/drops/b.csv", "2,b\n")
	r.src.Path = r.path("new/drops")
	r.start().expect("2,b")
	r.rename("new/drops", "new/away")
	r.start().expect()
	r.rename("new/away", "new/drops")
	r.start().expect()
}

func TestRandomPiecesAndRestarts(t *testing.T) {
	for seed := range 8 {
		random := rand.New(rand.NewSource(int64(seed)))
		r := newRig(t, "in").following()
		r.tune.patience, r.tune.inputBytes = 0, int64(8<<random.Intn(8))
		var want []string
		unwritten, names := make([]string, 3), []string{"in/a.csv", "in/b.csv", "in/x/c.csv"}
		for n := range 150 {
			want = append(want, fmt.Sprintf("%d,a\n\"%d", n, seed))
			unwritten[n%3] += fmt.Sprintf("%d,\"a\n\"\"%d\"\n", n, seed)
		}
		r.start()
		for step := 0; strings.Join(unwritten, "") != ""; step++ {
			i := random.Intn(3)
			n := min(random.Intn(60), len(unwritten[i]))
			r.append(names[i], unwritten[i][:n])
			unwritten[i] = unwritten[i][n:]
			switch random.Intn(12) {
			case 0:
				r.start()
			case 1:
				r.look() // a crash before the commit
				r.start()
			case 2:
				renamed := fmt.Sprintf("in/%d.csv", step)
				r.rename(names[i], renamed)
				names[i] = renamed
			case 3, 4, 5, 6:
				if input := r.look(); input != nil {
					r.consume(input)
				}
			}
		}
		r.expect(want...)
		r.start().expect()
		r.stop()
	}
}

func TestLastLineWaitsForQuiet(t *testing.T) {
	r := newRig(t, "in").following()
	r.write("in/a.csv", "1,a\n2,b")
	r.start().expect("1,a")
	r.append("in/a.csv", "b")
	r.expect()
	r.tune.quiet = 50 * time.Millisecond
	r.start().expect("2,bb")
	r.append("in/a.csv", "\n3,c\n")
	r.expect("3,c")
}

func TestLastLineBelongsToItsDrop(t *testing.T) {
	for _, mode := range []func(*rig) *rig{(*rig).following, (*rig).catchingUp} {
		r := mode(newRig(t, "in"))
		r.tune.quiet, r.tune.patience = 100*time.Millisecond, time.Hour
		r.write("in/a.csv", "1,a\n2,b")
		r.start()
		for input := r.look(); input != nil && r.consume(input); {
			input = r.look()
		}
		if len(r.rows) != 2 {
			t.Errorf("the drop ended after %v", r.rows)
		}
	}
}

func TestGrowthKeepsTheDropOpen(t *testing.T) {
	r := newRig(t, "in").following()
	r.tune.patience = time.Hour
	r.write("in/a.csv", "1,a\n")
	input := r.start().look()
	r.append("in/a.csv", "2,b\n")
	if !r.consume(input) {
		t.Error("the drop ended while its file grew")
	}
	r.expect("1,a", "2,b")
}

func TestOlderFilesComeFirst(t *testing.T) {
	const files = 300
	r := newRig(t, "in").following()
	r.tune.patience, r.tune.tick = time.Hour, time.Millisecond
	r.start()
	done := make(chan struct{})
	go func() {
		defer close(done)
		for n := range files {
			r.write(fmt.Sprintf("in/%d/%d.csv", n*7%(1+n/20), n), fmt.Sprintf("%d,x\n", n))
		}
	}()
	r.until(func() bool {
		newest := -1
		for _, row := range r.rows {
			n, err := strconv.Atoi(strings.TrimSuffix(row, ",x"))
			r.check(err)
			newest = max(newest, n)
		}
		if newest != len(r.rows)-1 && runtime.GOOS == "linux" {
			t.Errorf("a drop ended with file %d and only %d in all", newest, len(r.rows))
		}
		return len(r.rows) >= files
	})
	<-done
}

func TestBacklogIsCut(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	r.request.MaxBytes = 1000
	rows, text := numbered(0, 1000)
	r.write("in/a.csv", text)
	r.write("in/b.parquet", parquetOf(t, 7))
	for range 3 {
		if input := r.start().look(); input.Size() != 1000 || !r.consume(input) {
			t.Fatalf("an Input of %d bytes, or one that ends the drop", input.Size())
		}
	}
	r.expect(append(rows, "7,p")...)
}

func TestALargeParquetFileIsCutAcrossRestarts(t *testing.T) {
	var numbers []int32
	var rows []string
	for n := range int32(1000) {
		numbers, rows = append(numbers, n), append(rows, fmt.Sprint(n, ",p"))
	}
	r, file := newRig(t, "in").catchingUp(), parquetOf(t, numbers...)
	r.request.MaxBytes = int64(len(file) / 7)
	r.write("in/a.parquet", file)
	r.write("in/b.csv", "5,c\n")
	for i := range 3 {
		if !r.consume(r.start().look()) || len(r.rows) > 150*(i+1) {
			t.Fatalf("%d inputs ended the drop, or held %d rows", i+1, len(r.rows))
		}
	}
	r.expect(append(rows, "5,c")...)
}

func TestCatchUpEnds(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	r.tune.quiet = 300 * time.Millisecond
	r.write("in/a.csv", "1,a\n2,")
	input := r.start().look()
	r.append("in/a.csv", "b\n3,c\n")
	r.write("in/b.csv", "4,d\n")
	r.consume(input)
	r.expect("1,a")
	r.start().expect("2,b", "3,c", "4,d")
}

func TestBadFilesHoldUpNoOthers(t *testing.T) {
	r := newRig(t, "in").following()
	r.tune.quiet = 0
	whole := parquetOf(t, 1)
	r.write("in/a.parquet", whole[:len(whole)/2])
	r.write("in/b.csv", "2,b\n")
	r.start().expect("2,b")
	r.expect()
	if log := r.logged(); strings.Count(log, "cannot read a file") != 1 {
		t.Error(log)
	}
	r.append("in/a.parquet", whole[len(whole)/2:])
	r.expect("1,p")
	r.write("in/.c", whole[:4]+"\xff\xff"+whole[6:])
	r.rename("in/.c", "in/c.parquet")
	r.until(func() bool { return len(r.rejected) > 0 })
	if reason := r.rejected[0].Reason; !strings.Contains(reason, "rows 1 to 1") {
		t.Error(reason)
	}
}

func TestOverflowRescans(t *testing.T) {
	r := newRig(t, "in").following()
	r.tune.tick = time.Hour
	r.write("in/a.csv", "1,a\n")
	r.start().expect("1,a")
	events := r.source.(*live).watcher.events
	r.check(events.Remove(r.path("in")))
	r.append("in/a.csv", "2,b\n")
	r.write("in/b.csv", "3,c\n")
	r.expect()
	events.Errors <- fsnotify.ErrEventOverflow
	r.expect("2,b", "3,c")
}

func TestInferredSchemaIsKept(t *testing.T) {
	r := newRig(t, "in").inferring().following()
	if err := r.open(); !errors.Is(err, ErrNoSchema) {
		t.Fatal(err)
	}
	r.write("in/k=1/b.csv", "n,s\n1,a\n")
	r.write("in/k=1/c.parquet", "PAR1")
	r.start().expect("1,a,1")
	r.write("in/k=2/a.csv", "s,n\nb,2\n")
	r.start().expect("2,b,2")
}

func TestRestartOpensNoUnchangedFile(t *testing.T) {
	r := newRig(t, "in").catchingUp()
	r.write("in/a.csv", "1,a\n")
	r.start().expect("1,a")
	info, err := os.Stat(r.path("in/a.csv"))
	r.check(err)
	r.put("in/a.csv", "2,b\n", 0) // only opening the file would show this
	r.check(os.Chtimes(r.path("in/a.csv"), time.Time{}, info.ModTime()))
	if r.start().look() != nil {
		t.Error("the file was examined")
	}
}
