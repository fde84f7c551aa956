package folder

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strings"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/sinks/internal/lineage"
)

const manifestVersion = 1

// Owner is a sink of a pipeline.
type Owner struct {
	Pipeline string `json:"pipeline"`
	Sink     string `json:"sink"`
	// State is the ID of a live run's state folder. It is empty for a bounded run.
	State string `json:"state,omitempty"`
}

type manifest struct {
	Version int `json:"version"`
	Owner
	Tag string `json:"tag"`
	// History is that of the owner's state, if it has ever been restored.
	History lineage.History `json:"history,omitempty"`
	// Run is the token of the last run to claim a folder on a remote store.
	Run string `json:"run,omitempty"`
}

var (
	tagPattern  = regexp.MustCompile(`^[0-9a-f]{8}$`)
	partPattern = regexp.MustCompile(`^part-(\d{10,})-([0-9a-f]{8})\.(?:parquet|csv|jsonl)$`)
)

func hasTag(base, tag string) bool {
	match := partPattern.FindStringSubmatch(base)
	return match != nil && match[2] == tag
}

// Check reports why Claim would refuse, and changes nothing.
func (f *Folder) Check() error {
	if err := f.shelf.check(); err != nil {
		return err
	}
	if f.temporary() {
		return f.admit()
	}
	lock, err := durable.Share(f.FS, f.workPath(lockName))
	if err == nil {
		err = lock.Close()
	}
	if err != nil && !durable.Missing(err) {
		return f.explainLock(err)
	}
	return f.admit()
}

// Used tells whether a sink has claimed the folder before. It follows Check.
func (f *Folder) Used() bool { return f.found != nil }

func (f *Folder) refuseIrregular() error {
	return fault.Usage(f.Place, fmt.Sprintf("%s is not a regular file, so the result cannot replace it", f.Path), "name a file")
}

func (f *Folder) explainLock(err error) error {
	if errors.Is(err, durable.ErrLocked) {
		return fault.Failure(f.Place, fmt.Sprintf("another run is writing to %s", f.Path),
			"wait for it to end, stop it, or choose another path")
	}
	return err
}

// admit reads the manifest, and refuses a folder that is not this run's to take.
func (f *Folder) admit() (err error) {
	if f.found, err = f.readManifest(); err != nil {
		return err
	}
	refuse := func(format string, args ...any) error {
		return fault.Usage(f.Place, f.Path+" "+fmt.Sprintf(format, args...),
			"choose another path, or run with --reset to start again and replace the files that streamd wrote there")
	}
	switch m := f.found; {
	case m == nil || f.Reset:
		return nil
	case m.Owner == f.Owner && f.Mark.Restored:
		if f.Undo == nil || f.Mark.History.CanUndo(m.History) {
			return nil
		}
		return fault.Usage(f.Place, f.Path+" does not hold the output that the backup follows on: another backup has been restored to it",
			"restore a backup that was taken since then, or run with --reset to start again and replace the files that streamd wrote there")
	case m.Owner == f.Owner && f.Resumed && m.History != f.Mark.History:
		return refuse("was last written by another copy of this state, since one of the two was restored from a backup")
	case m.Owner == f.Owner && (f.Resumed || !f.live()):
		return nil
	case m.Owner == f.Owner:
		// A sink that left the pipeline and came back has lost its state, and would reuse its files' names.
		if names, err := f.shelf.published(m.Tag); len(names) == 0 {
			return err
		}
		return refuse("holds the files of an earlier sink %q, whose state has been dropped", m.Sink)
	case m.State == "" && f.Resumed:
		return refuse("now holds the output of a bounded run, which this live run cannot continue")
	case m.State == "":
		return nil
	case !f.live() || m.Pipeline != f.Owner.Pipeline || m.Sink != f.Owner.Sink:
		return refuse("belongs to sink %q of the live pipeline %q", m.Sink, m.Pipeline)
	default:
		return refuse("was written by pipeline %q with other state than this run's", m.Pipeline)
	}
}

// readManifest gives nil if there is none.
func (f *Folder) readManifest() (*manifest, error) {
	if f.Single {
		return nil, nil
	}
	data, err := f.shelf.read(manifestName)
	if durable.Missing(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var m manifest
	if json.Unmarshal(data, &m) != nil || m.Version != manifestVersion || !tagPattern.MatchString(m.Tag) {
		return nil, fault.Failure(f.Place, f.shelf.recordPath(manifestName)+" is damaged, or was written by a newer streamd",
			"choose another path, or remove the folder "+f.Path)
	}
	return &m, nil
}

// Claimed tells whether Claim has taken the target.
func (f *Folder) Claimed() bool { return f.lock != nil }

// Claim takes the target until Close. It finishes what an earlier run left half shown, and removes
// that run's other working files. A live sink passes its last committed plan, and the numbers of
// the staged files that it will continue.
func (f *Folder) Claim(committed Plan, keep []uint64) error {
	lock, err := f.takeLock()
	if err != nil {
		return f.explainLock(err)
	}
	if err := f.takeOver(committed, keep); err != nil && f.remote != nil {
		return errors.Join(err, f.releaseSpool(lock))
	} else if err != nil {
		return errors.Join(err, lock.Close())
	}
	f.lock = lock
	if !f.temporary() {
		f.setup.Go(func() error { return durable.SyncParents(f.FS, f.workPath(lockName)) })
	}
	// A store's new folder has had its manifest from fence.
	if !f.Single && (f.found == nil && f.remote == nil || f.found != nil && f.live() && !f.inherits(*f.found)) {
		f.setup.Go(f.writeManifest)
	}
	return nil
}

func (f *Folder) inherits(m manifest) bool {
	return m.Owner == f.Owner && (m.History == f.Mark.History || f.Mark.Restored)
}

func (f *Folder) takeLock() (_ io.Closer, err error) {
	if f.temporary() {
		return f.lockTemporary()
	}
	if f.created, err = durable.MakeDirs(f.FS, f.work); err != nil {
		return nil, err
	}
	return durable.Lock(f.FS, f.workPath(lockName))
}

func (f *Folder) takeOver(committed Plan, keep []uint64) (err error) {
	if err := f.admit(); err != nil {
		return err
	}
	if f.tag = f.chooseTag(); f.remote != nil {
		if err := f.remote.fence(); err != nil {
			return err
		}
		f.remote.abortUploads()
	}
	switch {
	case !f.live():
		err = f.replayJournal()
	case f.found != nil && (f.found.Owner != f.Owner || !f.Resumed && !f.Mark.Restored):
		err = f.removeEarlierOutput()
		committed = Plan{}
	}
	if err == nil && f.Mark.Restored && !f.Single {
		err = f.rollBack()
	}
	if err == nil {
		err = f.shelf.apply(committed)
	}
	if err == nil && f.remote != nil {
		err = f.remote.sweep()
	}
	if err != nil {
		return err
	}
	return f.sweep(keep)
}

// chooseTag keeps names steady: for a live sink even if its folder is lost, and from one bounded
// run to the next.
func (f *Folder) chooseTag() string {
	seed := f.Owner.State + "\x00" + f.Owner.Sink
	if !f.live() {
		if f.found != nil {
			return f.found.Tag
		}
		seed = rand.Text()
	}
	sum := sha256.Sum256([]byte(seed))
	return hex.EncodeToString(sum[:4])
}

func (f *Folder) ownManifest() manifest {
	m := manifest{Version: manifestVersion, Owner: f.Owner, Tag: f.tag, History: f.Mark.History}
	if f.remote != nil {
		m.Run = f.remote.token
	}
	return m
}

func (f *Folder) writeManifest() error { return writeRecord(f.shelf, manifestName, f.ownManifest()) }

func writeRecord[T manifest | Plan](s shelf, name string, record T) error {
	data, err := json.Marshal(record)
	if err != nil {
		return err
	}
	return s.write(name, append(data, '\n'))
}

func (f *Folder) removeEarlierOutput() error {
	if err := f.shelf.remove(journalName); err != nil {
		return err
	}
	names, err := f.shelf.published(f.found.Tag)
	if err != nil {
		return err
	}
	return f.shelf.apply(Plan{Remove: names})
}

// Partitions lists the folder of each file that the sink has published.
func (f *Folder) Partitions() (dirs []string, err error) {
	if f.Single {
		return nil, nil
	}
	names, err := f.shelf.published(f.tag)
	for _, name := range names {
		dir, _ := path.Split(name)
		dirs = append(dirs, strings.TrimSuffix(dir, "/"))
	}
	return dirs, err
}
