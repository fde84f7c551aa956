package files

import (
	"context"
	"iter"
	"strings"
	"time"

	"streamd/internal/storage"
)

// inventory is one listing of the remote files that match a pattern.
type inventory struct {
	files map[string]storage.Info
	// last is the greatest of their names.
	last string
	// exists says that a folder was found, be it empty.
	exists bool
	// requests is about how many the listing took.
	requests int
	// plain holds the names that the pattern spells out, and says of each whether it is no folder.
	plain map[string]bool
}

// relist lists the files. A listing of several requests can miss a file that arrives during it and
// yet show a later one, which would make the first look late. So if a live source finds anything
// new, it lists again, and leaves what is newer still for the next time.
func (r *remote) relist(ctx context.Context, known *inventory) (*inventory, error) {
	first, err := r.walk(ctx, known, "")
	if err != nil || !r.table.live || first.requests == 1 {
		return first, err
	}
	var newest time.Time
	for name, info := range first.files {
		if !sameVersion(known.files[name], info) && info.Modified.After(newest) {
			newest = info.Modified
		}
	}
	if newest.IsZero() {
		return first, nil
	}
	second, err := r.walk(ctx, first, "")
	if err != nil {
		return nil, err
	}
	second.last = ""
	for name, info := range second.files {
		if _, seen := first.files[name]; !seen && info.Modified.After(newest) {
			delete(second.files, name)
		} else {
			second.last = max(second.last, name)
		}
	}
	return second, nil
}

func sameVersion(a, b storage.Info) bool {
	return a.Version == b.Version && a.Size == b.Size && a.Modified.Equal(b.Modified)
}

// walker makes one inventory.
type walker struct {
	*remote
	*inventory
	ctx   context.Context
	known *inventory
	// after, if set, leaves out the names up to it.
	after string
	// cursors holds those of the folders met in deep listings, and nil for one that cannot match.
	cursors map[string]*cursor
}

func (r *remote) walk(ctx context.Context, known *inventory, after string) (*inventory, error) {
	found := &inventory{files: make(map[string]storage.Info, len(known.files)), plain: map[string]bool{}}
	if after != "" {
		found.files = map[string]storage.Info{}
	}
	w := walker{remote: r, inventory: found, ctx: ctx, known: known, after: after, cursors: map[string]*cursor{}}
	return found, r.request(func() error { return w.folder("", r.table.pattern.start) })
}

func (w *walker) folder(name string, c cursor) error {
	if bases, fixed := c.only(); fixed {
		for _, base := range bases {
			if err := w.spelled(name, base, c); err != nil {
				return err
			}
		}
		return nil
	}
	w.cursors[name] = &c
	w.requests++
	entries := 0
	for info, err := range w.list(name, c) {
		if err != nil {
			return err
		}
		if entries++; entries%storage.PageSize == 0 {
			w.requests++
		}
		w.exists = true
		if err := w.visit(w.table.pattern.name(info.Location), info); err != nil {
			return err
		}
	}
	return nil
}

// spelled visits a name that the pattern spells out. Once that is known for a folder, its listing
// is the only request.
func (w *walker) spelled(folder, base string, c cursor) error {
	name := join(folder, base)
	w.cursors[folder] = &c
	if plain, known := w.known.plain[name]; known && !plain {
		before := len(w.files)
		if err := w.visit(name, storage.Info{Folder: true}); err != nil || len(w.files) > before || w.after != "" {
			w.plain[name] = false
			return err
		}
	}
	w.requests++
	info, err := w.store.Stat(w.ctx, w.table.pattern.path(name))
	if isAbsent(err) {
		return nil
	} else if err != nil {
		return err
	}
	if w.plain[name], w.exists = !info.Folder, w.exists || info.Folder; info.Folder {
		w.requests-- // no file can slip in between this request and the next
	}
	return w.visit(name, info)
}

// list takes the cheapest way through a folder. On S3 that is one listing of all below it, unless
// only names such as *.csv can match, which few folders have.
func (w *walker) list(name string, c cursor) iter.Seq2[storage.Info, error] {
	location := w.table.pattern.path(name)
	if w.sorted == nil {
		return w.store.List(w.ctx, location, storage.Shallow)
	}
	after, within := w.after, true
	if name != "" {
		after, within = strings.CutPrefix(w.after, name+"/")
	}
	if !within {
		if after = ""; name+"/" < w.after {
			return func(func(storage.Info, error) bool) {}
		}
	}
	prefix, deep := c.reach()
	return w.sorted.ListPart(w.ctx, location, prefix, after, storage.Depth(deep))
}

func (w *walker) visit(name string, info storage.Info) error {
	if info.Folder {
		if c := w.cursorOf(name); c != nil {
			return w.folder(name, *c)
		}
		return nil
	}
	folder, base := cut(name)
	c := w.cursorOf(folder)
	if c == nil || base == "" || name <= w.after {
		return nil
	}
	switch wanted, named := c.accepts(base); {
	case !wanted, w.table.excludesFile(info.Location):
	case !named && kindOf(w.table.src.Format, base) == kindForeign:
		w.table.skip(info.Location)
	default:
		w.files[name], w.last = info, max(w.last, name)
	}
	return nil
}

func (w *walker) cursorOf(folder string) *cursor {
	if c, ok := w.cursors[folder]; ok {
		return c
	}
	parent, base := cut(folder)
	c := w.cursorOf(parent)
	// A key may have two slashes in a row, which count as one.
	if c != nil && base != "" {
		next, ok := c.enter(base)
		if c = &next; !ok || w.table.excludes(w.table.pattern.path(folder)) {
			c = nil
		}
	}
	w.cursors[folder] = c
	return c
}

// hints gives every file of the latest listing.
func (r *remote) hints() hints {
	r.mu.Lock()
	defer r.mu.Unlock()
	found := make(hints, len(r.latest.files))
	for name, info := range r.latest.files {
		if r.appendable == nil || r.table.pattern.matches(name) || r.isFollowed(name) {
			found[name] = hint{stamp: r.stampOf(name, info)}
		}
	}
	return found
}

// isFollowed needs the lock.
func (r *remote) isFollowed(name string) bool {
	_, ok := r.followed[name]
	return ok
}
