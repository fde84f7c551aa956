package folder

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"streamd/internal/durable"
)

// spoolPrefix starts the name of a temporary folder in which a bounded run stages files for a remote
// store. A digest of the target follows, and then a random part.
const spoolPrefix = "streamd-upload-"

// lockTemporary makes such a folder, and takes its lock.
func (f *Folder) lockTemporary() (lock io.Closer, err error) {
	sum := sha256.Sum256([]byte(f.Path))
	same := fmt.Sprintf("%s%x-", spoolPrefix, sum[:8])
	if err := f.clearTemporaries(same); err != nil {
		return nil, err
	}
	// Until it is locked, another run may take the new folder for a stale one.
	for range 3 {
		f.work = f.FS.PathJoin(os.TempDir(), same+rand.Text())
		if err := f.FS.MkdirAll(f.work, 0o700); err != nil {
			return nil, err
		}
		if lock, err = durable.Lock(f.FS, f.workPath(lockName)); err == nil {
			break
		}
	}
	return lock, err
}

// clearTemporaries removes the folders of killed runs, as far as it may. It fails only if a run
// on this machine is writing to the same target.
func (f *Folder) clearTemporaries(same string) error {
	names, _ := f.FS.List(os.TempDir())
	for _, name := range names {
		if !strings.HasPrefix(name, spoolPrefix) {
			continue
		}
		dir := f.FS.PathJoin(os.TempDir(), name)
		lock, err := durable.Share(f.FS, f.FS.PathJoin(dir, lockName))
		if errors.Is(err, durable.ErrLocked) && strings.HasPrefix(name, same) {
			return err
		} else if err == nil {
			_ = errors.Join(f.FS.RemoveAll(dir), lock.Close(), f.FS.RemoveAll(dir)) // Windows keeps a file that is open
		}
	}
	return nil
}

// releaseSpool gives up the local folder of a remote target. A live sink's may still hold rows.
func (f *Folder) releaseSpool(lock io.Closer) error {
	if f.live() {
		err := durable.Unlink(f.FS, f.workPath(lockName), lock)
		if f.removeIfEmpty(f.work) {
			f.removeIfEmpty(f.FS.PathDir(f.work))
		}
		return err
	}
	return errors.Join(lock.Close(), f.FS.RemoveAll(f.work))
}
