// Package exports keeps the CSV files of query results, for a while, and gives each only to its owner.
//
// A file's name ends in a keyed hash of the rest, made with its owner's ID. So no list of owners is
// kept, and anything may delete the files at any time.
package exports

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"

	"streamd/internal/durable"
	"streamd/internal/spec"
)

const stampLayout = "20060102_150405.000000"

var namePattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(query_(\d{8}_\d{6})_(\d{6})_[0-9a-f]{8})[0-9a-f]{16}\.csv$`)
})

// Folder is a folder of exports. It is safe for concurrent use.
type Folder struct {
	dir    string
	limits spec.API
	now    func() time.Time

	mu sync.Mutex
	// kept lists the files, oldest first, and bytes is their size.
	kept  []export
	bytes int64
}

type export struct {
	name string
	made time.Time
	size int64
}

// Open gives the exports in a folder. It creates nothing.
func Open(dir string, limits spec.API) *Folder {
	return &Folder{dir: dir, limits: limits, now: time.Now}
}

func sign(stem, owner string) string {
	mac := hmac.New(sha256.New, []byte(owner))
	mac.Write([]byte(stem))
	return stem + hex.EncodeToString(mac.Sum(nil)[:8]) + ".csv"
}

// Save writes an export and gives its name. It does not sync: the query can be asked again.
func (f *Folder) Save(owner string, csv []byte) (string, error) {
	made := f.now().UTC()
	stamp := []byte(made.Format(stampLayout))
	stamp[len("20060102_150405")] = '_'
	var nonce [4]byte
	rand.Read(nonce[:])
	name := sign("query_"+string(stamp)+"_"+hex.EncodeToString(nonce[:]), owner)
	path := filepath.Join(f.dir, name)
	err := os.WriteFile(path, csv, 0o600)
	if durable.Missing(err) {
		if err = os.MkdirAll(f.dir, 0o700); err == nil {
			err = os.WriteFile(path, csv, 0o600)
		}
	}
	if err != nil {
		_ = os.Remove(path) // there may be none
		return "", err
	}
	f.mu.Lock()
	f.kept, f.bytes = append(f.kept, export{name, made, int64(len(csv))}), f.bytes+int64(len(csv))
	surplus := f.takeSurplus()
	f.mu.Unlock()
	_ = f.remove(surplus) // the next sweep finds what is left, and reports it
	return name, nil
}

// Read opens an export. One that is someone else's, or too old, does not exist.
func (f *Folder) Read(owner, name string) (*os.File, error) {
	stem, made, ok := parse(name)
	if !ok || !hmac.Equal([]byte(name), []byte(sign(stem, owner))) || f.expired(made) {
		return nil, fs.ErrNotExist
	}
	return os.Open(filepath.Join(f.dir, name))
}

// IsName tells an export from a user's own file.
func IsName(name string) bool {
	return strings.HasPrefix(name, "query_") && namePattern().MatchString(name)
}

// AsExcluded gives a file's path as a list of excluded paths would have it.
func AsExcluded(path string) string {
	if IsName(filepath.Base(path)) {
		return filepath.Join(filepath.Dir(path), spec.AnyExport)
	}
	return path
}

func parse(name string) (stem string, made time.Time, ok bool) {
	match := namePattern().FindStringSubmatch(name)
	if match == nil {
		return "", made, false
	}
	made, err := time.Parse(stampLayout, match[2]+"."+match[3])
	return match[1], made, err == nil
}

func (f *Folder) expired(made time.Time) bool { return f.now().Sub(made) > f.limits.ExportAge }

// Sweep applies the limits to all exports in the folder, whichever run made them. It leaves other files alone.
func (f *Folder) Sweep() error {
	start := f.now()
	entries, err := os.ReadDir(f.dir)
	if err != nil && !durable.Missing(err) {
		return err
	}
	var found []export
	for _, entry := range entries {
		if _, made, ok := parse(entry.Name()); ok && made.Before(start) {
			if info, err := entry.Info(); err == nil {
				found = append(found, export{entry.Name(), made, info.Size()})
			}
		}
	}
	f.mu.Lock()
	for _, e := range f.kept {
		if !e.made.Before(start) {
			found = append(found, e)
		}
	}
	f.kept, f.bytes = found, 0
	for _, e := range found {
		f.bytes += e.size
	}
	surplus := f.takeSurplus()
	f.mu.Unlock()
	return f.remove(surplus)
}

// takeSurplus spares the newest export however large it is, so that its owner can fetch it.
func (f *Folder) takeSurplus() (surplus []export) {
	for len(f.kept) > 0 {
		oldest := f.kept[0]
		if !f.expired(oldest.made) && len(f.kept) <= f.limits.MaxExports && (f.bytes <= f.limits.ExportSize || len(f.kept) == 1) {
			break
		}
		surplus, f.kept, f.bytes = append(surplus, oldest), f.kept[1:], f.bytes-oldest.size
	}
	return surplus
}

func (f *Folder) remove(surplus []export) (err error) {
	for _, e := range surplus {
		if failure := os.Remove(filepath.Join(f.dir, e.name)); !errors.Is(failure, fs.ErrNotExist) && err == nil {
			err = failure
		}
	}
	return err
}
