package files

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

const (
	// listRounds bounds how often folders are listed again while files keep arriving.
	listRounds = 5
	// coarsest is the worst resolution of file times. A folder that changed more recently than
	// this can change again and keep its time.
	coarsest = 2 * time.Second
)

// hint says that a name is worth examining.
type hint struct {
	// stamp is zero if the file is gone.
	stamp stamp
	// written says that an event named the file, so that an equal stamp proves nothing.
	written bool
	// deleted says that the file was not renamed.
	deleted bool
}

type hints map[string]hint

// tree mirrors the folders and files that match a pattern, and reports where the disk differs.
// It is safe for concurrent use.
type tree struct {
	table *table
	// watch and unwatch, if set, are told of each folder. watch comes before the first listing.
	watch   func(path string) bool
	unwatch func(path string)
	// report takes the files of a newly watched folder at once, since events for newer files follow.
	report func(hints)

	mu      sync.Mutex
	folders map[string]*folder
	// failure is the first error that may have hidden a file.
	failure error
}

type folder struct {
	name, path string
	cursor     cursor
	parent     *folder
	files      map[string]stamp
	children   map[string]*folder
	info       fs.FileInfo
	// listed is the folder's stamp before its last listing, which ended at listedAt and took cost.
	listed   stamp
	listedAt time.Time
	cost     time.Duration
	// unsure says that the last listing may lack a file even if the stamp is the same.
	unsure bool
	// heard says that an event has come since the last listing.
	heard, watched bool
}

func newTree(t *table) *tree { return &tree{table: t, folders: map[string]*folder{}} }

// scan examines every folder and file.
func (t *tree) scan(found hints) {
	known := t.allFolders()
	t.findRoot(found)
	for _, f := range known {
		t.list(f, true, found)
	}
	t.settle(found)
}

// settle lists the folders that are changing until nothing new appears. A listing can miss a file
// that arrives during it and yet show a later one, which would make the first look late.
func (t *tree) settle(found hints) {
	for range listRounds {
		before := len(found)
		for _, f := range t.allFolders() {
			if changed, unsure := t.check(f); changed || unsure {
				t.list(f, false, found)
			}
		}
		if len(found) == before {
			return
		}
	}
}

func (t *tree) allFolders() []*folder {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Collect(maps.Values(t.folders))
}

// findRoot notices the pattern's base coming, going or being replaced.
func (t *tree) findRoot(found hints) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.table.pattern
	info, err := os.Stat(p.base)
	if err != nil && !isAbsent(err) {
		t.fail(p.base, err)
		return
	}
	root := t.folders[""]
	if root != nil && (err != nil || !os.SameFile(root.info, info)) {
		t.drop(root, found)
		root = nil
	}
	if root == nil && err == nil && info.IsDir() {
		t.add(&folder{path: p.base, cursor: p.start, info: info}, found)
	}
}

// check tells whether a folder has changed since its last listing, or may have.
func (t *tree) check(f *folder) (changed, unsure bool) {
	info, err := os.Stat(f.path)
	t.mu.Lock()
	defer t.mu.Unlock()
	return err != nil || stampOf(info) != f.listed, f.unsure
}

// list compares a folder's names with the disk, and if thorough also its files' stamps. It takes
// the lock for one name at a time, so that events are not held up.
func (t *tree) list(f *folder, thorough bool, found hints) {
	l := readFolder(f)
	present := make(map[string]struct{}, len(l.names))
	for _, base := range l.names {
		present[base] = struct{}{}
		t.mu.Lock()
		if _, known := f.files[base]; thorough || !known {
			t.visit(f, base, found)
		}
		t.mu.Unlock()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for base := range f.files {
		if _, ok := present[base]; !ok {
			t.visit(f, base, found)
		}
	}
	for base := range f.children {
		if _, ok := present[base]; !ok {
			t.visit(f, base, found)
		}
	}
	t.record(f, l)
}

type listing struct {
	began time.Time
	stamp stamp
	names []string
	err   error
}

func readFolder(f *folder) listing {
	l := listing{began: time.Now()}
	var info fs.FileInfo
	if info, l.err = os.Stat(f.path); l.err != nil {
		return l
	}
	l.stamp = stampOf(info)
	var known bool
	if l.names, known = f.cursor.only(); !known {
		l.names, l.err = readNames(f.path)
	}
	return l
}

func readNames(path string) ([]string, error) {
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.Readdirnames(-1)
}

func (t *tree) record(f *folder, l listing) {
	f.listed, f.listedAt, f.cost, f.heard = l.stamp, time.Now(), time.Since(l.began), false
	f.unsure = l.err != nil || l.began.Sub(time.Unix(0, l.stamp.modified)).Abs() < coarsest
	if l.err != nil && !isAbsent(l.err) {
		t.fail(f.path, l.err)
	}
}

// visit brings one name up to date. The caller holds the lock, as for all methods below.
func (t *tree) visit(f *folder, base string, found hints) {
	old, known := f.files[base]
	child := f.children[base]
	wanted, named := f.cursor.accepts(base)
	next, enter := f.cursor.enter(base)
	if (!known && !wanted && !enter) || t.folders[f.name] != f {
		return
	}
	name, path := join(f.name, base), filepath.Join(f.path, base)
	info, err := os.Stat(path)
	if err != nil && !isAbsent(err) {
		t.fail(path, err)
		f.unsure = true
		return
	}
	if child != nil && (err != nil || !os.SameFile(child.info, info)) {
		t.drop(child, found)
		child = nil
	}
	if known && (err != nil || !info.Mode().IsRegular()) {
		delete(f.files, base)
		found[name] = hint{}
	}
	switch {
	case err != nil:
	case info.IsDir():
		if enter && child == nil {
			t.add(&folder{name: name, path: path, cursor: next, parent: f, info: info}, found)
		}
	case !known && (!wanted || t.table.excludesFile(path)):
	case !info.Mode().IsRegular():
		t.table.warnOnce("skipping what is not a regular file", path, nil)
	case !known && !named && kindOf(t.table.src.Format, base) == kindForeign:
		t.table.skip(path)
	case !known || old != stampOf(info):
		f.files[base] = stampOf(info)
		found[name] = hint{stamp: stampOf(info)}
	}
}

func (t *tree) add(f *folder, found hints) {
	if (f.cursor.inside || f.parent != nil) && t.table.excludes(f.path) {
		return
	}
	for above := f.parent; above != nil; above = above.parent {
		if _, fixed := above.cursor.only(); !fixed && os.SameFile(above.info, f.info) {
			return // a loop of symbolic links
		}
	}
	f.files, f.children = map[string]stamp{}, map[string]*folder{}
	t.folders[f.name] = f
	if f.parent != nil {
		_, base := cut(f.name)
		f.parent.children[base] = f
	}
	if f.watched = t.watch != nil && t.watch(f.path); f.watched {
		found = hints{}
		defer t.report(found)
	}
	l := readFolder(f)
	for _, base := range l.names {
		t.visit(f, base, found)
	}
	t.record(f, l)
}

func (t *tree) drop(f *folder, found hints) {
	for _, child := range f.children {
		t.drop(child, found)
	}
	for base := range f.files {
		found[join(f.name, base)] = hint{}
	}
	if f.watched {
		t.unwatch(f.path)
	}
	delete(t.folders, f.name)
	if f.parent != nil {
		_, base := cut(f.name)
		delete(f.parent.children, base)
	}
}

func (t *tree) fail(path string, err error) {
	if t.failure == nil {
		t.failure = err
	}
	if t.table.live {
		t.table.warnOnce("cannot examine a path; will try again", path, err)
	}
}
