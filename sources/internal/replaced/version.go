package replaced

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"streamd/internal/exports"
	"streamd/internal/fault"
	"streamd/internal/rowcode"
	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/sources/internal/files"
	"streamd/state"
)

// The first byte of a stored key. These are part of the checkpoint format.
const (
	tagSchema  = 's'
	tagVersion = 'v'
	tagFile    = 'f'
	tagRow     = 'r'
)

// version is what a listing tells of the files. While its digest stays the same, they count as unchanged.
type version struct {
	digest string
	// sizes go by names within the source's path, so that the project can be moved.
	sizes  map[string]int64
	newest time.Time
	// err is why the listing is incomplete.
	err error
}

func checkPath(src spec.Source) error {
	if _, err := os.Lstat(src.Path); err == nil || storage.IsRemote(src.Path) {
		return nil
	}
	if _, err := filepath.Match(src.Path, ""); err != nil || strings.Contains(src.Path, "**") || strings.Contains(src.Path, "{") {
		return fault.Usage(src.Place, fmt.Sprintf("with mode: replace, the path %q cannot be followed", src.Path),
			"Name a file or a folder, or use a glob with *, ? and [a-z] only.")
	}
	return nil
}

// list finds the files that the path names, outside the excluded folders. A file that the reader skips may be among them.
func (w *watch) list() *version {
	l := lister{version: &version{sizes: map[string]int64{}}, stamps: map[string]string{}}
	for _, folder := range w.env.Exclude {
		if folder, err := filepath.Abs(folder); err == nil {
			l.exclude = append(l.exclude, folder)
		}
	}
	path := filepath.Clean(w.src.Path)
	if storage.IsRemote(w.src.Path) {
		l.visitRemote(w)
	} else if _, err := os.Lstat(path); err == nil {
		l.visit(path, "", nil)
	} else {
		l.visitMatches(path)
	}
	sum := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(l.stamps)) {
		fmt.Fprintf(sum, "%q %s\n", name, l.stamps[name])
	}
	if l.err != nil {
		fmt.Fprint(sum, l.err)
	}
	l.digest = string(sum.Sum(nil))
	return l.version
}

type lister struct {
	*version
	stamps  map[string]string
	exclude []string
}

func (l *lister) excludes(path string) bool {
	path, err := filepath.Abs(exports.AsExcluded(path))
	return err == nil && slices.Contains(l.exclude, path)
}

func (l *lister) visitMatches(pattern string) {
	matches, err := filepath.Glob(strings.ReplaceAll(pattern, "[!", "[^"))
	l.note(err)
	wanted := strings.Split(filepath.ToSlash(pattern), "/")
	for _, match := range matches {
		var name []string
		hidden, parts := false, strings.Split(filepath.ToSlash(match), "/")
		for i, part := range parts {
			if i < len(wanted) && part != wanted[i] {
				name = append(name, part)
				hidden = hidden || (files.IsHidden(part) && !files.IsHidden(wanted[i])) || l.excludes(strings.Join(parts[:i+1], "/"))
			}
		}
		if !hidden {
			l.visit(match, strings.Join(name, "/"), nil)
		}
	}
}

// visit adds a file, or all in a folder. above holds the folders on the way, which a link may lead back to.
func (l *lister) visit(path, name string, above []fs.FileInfo) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		l.note(err)
	case info.Mode().IsRegular():
		l.sizes[name], l.stamps[name] = info.Size(), fmt.Sprint(identityOf(info), info.Size(), info.ModTime().UnixNano())
		if info.ModTime().After(l.newest) {
			l.newest = info.ModTime()
		}
	case info.IsDir() && !slices.ContainsFunc(above, func(folder fs.FileInfo) bool { return os.SameFile(folder, info) }):
		entries, err := os.ReadDir(path)
		l.note(err)
		for _, entry := range entries {
			if child := filepath.Join(path, entry.Name()); !files.IsHidden(entry.Name()) && !l.excludes(child) {
				l.visit(child, name+"/"+entry.Name(), append(above, info))
			}
		}
	}
}

func (l *lister) note(err error) {
	if l.err == nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
		l.err = err
	}
}

// losses tells whether a file of old is smaller in v, and whether one is missing. old may be nil.
func (v *version) losses(old *version) (shrunk, gone bool) {
	if old == nil {
		return false, false
	}
	for name, was := range old.sizes {
		size, there := v.sizes[name]
		shrunk, gone = shrunk || size < was, gone || !there
	}
	return shrunk, gone
}

// emptied tells whether a file of old has been truncated, and nothing written to it yet.
func (v *version) emptied(old *version) bool {
	for name, size := range v.sizes {
		if size == 0 && old.sizes[name] > 0 {
			return true
		}
	}
	return false
}

// loadVersion gives nil if none has been stored.
func loadVersion(space *state.Space) (*version, error) {
	digest, found, err := space.Get([]byte{tagVersion})
	if !found || err != nil {
		return nil, err
	}
	v := &version{digest: string(digest), sizes: map[string]int64{}}
	return v, space.Scan([]byte{tagFile}, func(key, value []byte) (err error) {
		v.sizes[string(key[1:])], err = decodeCount(value)
		return err
	})
}

// save puts v in the place of old, which may be nil.
func (v *version) save(space *state.Space, old *version) {
	if old != nil {
		for name := range old.sizes {
			space.Delete(append([]byte{tagFile}, name...))
		}
	}
	for name, size := range v.sizes {
		space.Set(append([]byte{tagFile}, name...), binary.AppendVarint(nil, size))
	}
	space.Set([]byte{tagVersion}, []byte(v.digest))
}

func decodeCount(value []byte) (int64, error) {
	count, n := binary.Varint(value)
	if n <= 0 {
		return 0, rowcode.ErrDamaged
	}
	return count, nil
}
