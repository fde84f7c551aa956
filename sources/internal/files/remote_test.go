package files

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"streamd/internal/fault"
	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
)

// at moves a rig's source to a remote folder.
func (r *rig) at(folder, path string) *rig {
	r.dir, r.src.Path = folder, folder+"/"+path
	return r
}

func (r *rig) upload(name, text string) { storagetest.Write(r.t, r.dir+"/"+name, text) }

func (r *rig) erase(name string) {
	r.check(storagetest.Store(r.t, r.dir).Remove(r.t.Context(), r.dir+"/"+name))
}

func gzipText(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	w.Close()
	return packed.String()
}

// failure reads all that the source has, and gives the first error.
func (r *rig) failure() error {
	request := r.request
	request.Workers, request.Columns = 1, []int{0, 1}
	input, err := r.source.Look(r.t.Context(), request)
	if input == nil {
		return err
	}
	for {
		morsel, err := input.Next()
		if err == nil && morsel == nil {
			_, err = input.Finish()
			return err
		}
		if err == nil {
			err = morsel.Read(r.t.Context(), 0, r)
		}
		if err != nil {
			return err
		}
	}
}

func TestS3PathsMatchAsLocalOnesDo(t *testing.T) { pathsMatchAsLocalOnesDo(t, storagetest.S3(t).Root) }

func pathsMatchAsLocalOnesDo(t *testing.T, root string) {
	local, remote := newRig(t, ""), newRig(t, "").at(root+"/paths", "")
	for i, name := range []string{
		"a.csv", "ab.csv", "b.csv.gz", "in.csv", "in/a.csv", "in/part-0", "in/notes.md", "in/_SUCCESS", "in/.a.csv.crc", "in/c.csv._COPYING_",
		"in/_temporary/0/a.csv", "in/x/a.csv", "in/x/y/b.csv", "in/out/a.csv", "in2/a.csv", "dir.csv/a.csv", "é a+%41/a.csv",
	} {
		text := fmt.Sprintf("%d,%s\n", i, name)
		if strings.HasSuffix(name, ".gz") {
			text = gzipText(text)
		}
		local.write(name, text)
		remote.upload(name, text)
	}
	local.env.Exclude, remote.env.Exclude = []string{local.path("in/out"), local.path("ab.csv")}, []string{remote.dir + "/in/out/", remote.dir + "//ab.csv"}
	for _, path := range []string{
		"", "in", "in/", "a.csv", "*.csv", "a*.csv", "*", "in*", "in/*", "*/a.csv", "**/b.csv", "in/**", "{in,in2}/a.csv", "{a,ab,none}.csv",
		"in/?/*.csv", "[ab].csv*", "in/_temporary", "in/notes.md", "é a+%41", "in/*/y", "none/*.csv", "none", "in/none*",
		"in//a.csv", "./in//*.csv", "in/../a.csv",
	} {
		local.src.Path, remote.src.Path = local.path(path), remote.dir+"/"+path
		want, got := local.open(), remote.open()
		if want != nil || got != nil {
			if want == nil || got == nil {
				t.Errorf("%q: got %v, and locally %v", path, got, want)
			}
			continue
		}
		local.drain()
		if remote.drain(); !slices.Equal(remote.rows, local.rows) {
			t.Errorf("%q: got %q, and locally %q", path, remote.rows, local.rows)
		}
		local.rows, remote.rows = nil, nil
	}
}

func TestS3FilesAreReadOnce(t *testing.T) { filesAreReadOnce(t, storagetest.S3(t).Root) }

func filesAreReadOnce(t *testing.T, root string) {
	r := newRig(t, "").at(root+"/once", "in").following()
	r.tune.quiet = 30 * time.Millisecond
	r.start().upload("in/m.csv", "1,a\n")
	r.upload("in/z.csv.gz", gzipText("2,b"))
	r.expect("1,a", "2,b")
	r.upload("in/a/early.csv", "3,c\n")
	r.expect("3,c")

	r.upload("in/m.csv", "1,a\n4,longer\n")
	r.expect("4,longer")
	r.upload("in/m.csv", "5,other\n")
	r.expect("5,other")

	r.stop()
	r.upload("in/m.csv", "5,other\n")
	r.erase("in/a/early.csv")
	r.upload("in/same.csv", "3,c\n")
	r.start().expect("3,c")
	r.start().upload("in/last.csv", "6,d\n")
	r.expect("6,d")
}

func TestStateMovesFromDiskToS3(t *testing.T) {
	root := storagetest.S3(t).Root
	r := newRig(t, "in").catchingUp()
	r.write("in/a.csv", "1,a\n")
	r.start().expect("1,a")
	r.at(root, "moved").upload("moved/a.csv", "1,a\n2,b\n")
	r.start().expect("2,b")
}

func TestLargeRemoteFilesTakeFewRequests(t *testing.T) {
	server := storagetest.S3(t)
	r := newRig(t, "").at(server.Root, "large.csv").catchingUp()
	line := "," + strings.Repeat("x", 1000)
	var want []string
	for n := range 10_000 {
		want = append(want, fmt.Sprint(n, line))
	}
	r.upload("large.csv", strings.Join(want, "\n"))
	var gets atomic.Int64
	server.Intercept(func(w http.ResponseWriter, request *http.Request, store http.Handler) {
		if request.Header.Get("Range") != "" {
			gets.Add(1)
		}
		store.ServeHTTP(w, request)
	})
	if r.start().expect(want...); gets.Load() > 4 {
		t.Errorf("10 MB took %d requests", gets.Load())
	}
}

func TestManyObjects(t *testing.T) {
	server := storagetest.S3(t)
	r := newRig(t, "").at(server.Root, "in").following()
	want, _ := numbered(0, storage.PageSize+100)
	for n, row := range want {
		r.upload(fmt.Sprintf("in/m%05d.csv", n), row)
	}
	var gets, listings, probes atomic.Int64
	var once sync.Once
	together := make(chan struct{})
	server.Intercept(func(w http.ResponseWriter, request *http.Request, store http.Handler) {
		switch query := request.URL.Query(); {
		case request.Header.Get("Range") != "":
			// None is answered until several are under way.
			if gets.Add(1) == 8 {
				close(together)
			}
			<-together
		case query.Has("start-after"):
			probes.Add(1)
		case query.Has("continuation-token"):
			// Two files arrive between two pages, the older one where the listing has already been.
			once.Do(func() {
				r.upload("in/a.csv", "-1,older")
				r.upload("in/z.csv", "-2,newer")
			})
			listings.Add(1)
		}
		store.ServeHTTP(w, request)
	})
	r.tune.tick = 50 * time.Millisecond
	r.start().consume(r.look())
	if !slices.Contains(r.rows, "-1,older") {
		t.Error("the first drop lacks a file that arrived during the listing")
	}
	if r.expect(append(want, "-1,older", "-2,newer")...); gets.Load() != int64(len(want)+2) {
		t.Errorf("%d objects took %d requests", len(want)+2, gets.Load())
	}

	r.upload("in/b.csv", "-3,out of order")
	r.expect("-3,out of order")
	r.upload("in/zz.csv", "-4,last")
	r.expect("-4,last")

	before := gets.Load()
	if r.start().expect(); gets.Load() != before {
		t.Errorf("a restart made %d reads", gets.Load()-before)
	}
}

func TestAProbeFindsOnlyLaterNames(t *testing.T) {
	r := newRig(t, "").at(storagetest.S3(t).Root, "{a,b,c}/*")
	for _, name := range []string{"a/9.csv", "b/1.csv", "b/2.csv", "b/_SUCCESS", "c/0.csv"} {
		r.upload(name, "1,a\n")
	}
	remote := r.start().source.(*bounded).remote
	tail, err := remote.walk(t.Context(), remote.known(), "b/1.csv")
	if r.check(err); len(tail.files) != 2 || tail.files["b/2.csv"].Size == 0 || tail.last != "c/0.csv" {
		t.Errorf("got %v", tail.files)
	}
}

func TestAnObjectChangesBetweenReads(t *testing.T) {
	server := storagetest.S3(t)
	large := strings.Repeat("1,"+strings.Repeat("x", 1000)+"\n", 5000)
	replaceMidway := func(r *rig) {
		r.upload("a.csv", large)
		var once sync.Once
		server.Intercept(func(w http.ResponseWriter, request *http.Request, store http.Handler) {
			if span := request.Header.Get("Range"); span != "" && !strings.HasPrefix(span, "bytes=0-") {
				once.Do(func() { r.upload("a.csv", "2,new\n") })
			}
			store.ServeHTTP(w, request)
		})
	}
	r := newRig(t, "").at(server.Root, "a.csv")
	replaceMidway(r)
	if err := r.start().failure(); err == nil || !strings.Contains(err.Error(), "s3://bucket/a.csv: the file was replaced") {
		t.Errorf("a bounded run gives %v", err)
	}

	r = newRig(t, "").at(server.Root, "a.csv").catchingUp()
	replaceMidway(r)
	if err := r.start().failure(); !fault.IsAway(err) {
		t.Errorf("a live run gives %v, and so would not start over", err)
	}
	r.rows = nil
	r.start().expect("2,new")
}

func TestAnOutageCommitsNothing(t *testing.T) {
	server := storagetest.S3(t)
	t.Setenv("AWS_MAX_ATTEMPTS", "1")
	refuse := func(name string, hook storagetest.Hook) {
		server.Intercept(func(w http.ResponseWriter, request *http.Request, store http.Handler) {
			if strings.HasSuffix(request.URL.Path, name) {
				hook(w, request, store)
			} else {
				store.ServeHTTP(w, request)
			}
		})
	}
	r := newRig(t, "").at(server.Root, "in").following()
	r.upload("in/a.csv", "1,a\n")
	r.upload("in/b.csv", "2,b\n")
	refuse("a.csv", storagetest.Refuse(http.StatusServiceUnavailable, "SlowDown"))
	if err := r.start().failure(); !fault.IsAway(err) {
		t.Fatalf("the drop went on without a file: %v", err)
	}
	inferring := newRig(t, "").at(server.Root, "in").following().inferring()
	if err := inferring.open(); !fault.IsAway(err) {
		t.Fatalf("columns were inferred without a file: %v", err)
	}

	r.rows = nil
	refuse("a.csv", storagetest.Refuse(http.StatusForbidden, "AccessDenied"))
	if r.start().expect("2,b"); !strings.Contains(r.logged(), "denies access") {
		t.Errorf("the log has %q", r.logged())
	}
	server.Intercept(nil)
	r.expect("1,a")

	server.Intercept(storagetest.Refuse(http.StatusServiceUnavailable, "SlowDown"))
	for err := r.failure(); !fault.IsAway(err); err = r.failure() {
		<-r.woken
	}
}
