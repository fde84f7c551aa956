package folder

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"regexp"
	"strings"

	"streamd/internal/durable"
	"streamd/internal/fault"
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
}

var (
	tagPattern  = regexp.MustCompile(`^[0-9a-f]{8}$`)
	partPattern = regexp.MustCompile(`^part-\d{10,}-([0-9a-f]{8})\.(?:parquet|csv|jsonl)$`)
)

// Check reports why Claim would refuse, and changes nothing.
func (f *Folder) Check() error {
	if err := f.checkPath(); err != nil {
		return err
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

func (f *Folder) checkPath() error {
	if err := durable.CanCreateIn(f.FS, f.work); err != nil {
		return fault.Failure(f.Place, fmt.Sprintf("cannot write to %s: %v", f.Path, err), "choose another path")
	}
	if !f.Single {
		return nil
	}
	info, err := f.FS.Stat(f.Path)
	switch {
	case durable.Missing(err):
		return nil
	case err == nil && !info.Mode().IsRegular():
		return fault.Usage(f.Place, fmt.Sprintf("%s is not a regular file, so the result cannot replace it", f.Path), "name a file")
	}
	return err
}

func (f *Folder) explainLock(err error) error {
	if errors.Is(err, durable.ErrLocked) {
		return fault.Failure(f.Place, fmt.Sprintf("another run is writing to %s", f.Path),
			"wait for it to end, stop it, or choose another path")
	}
	return err
}

// admit reads the manifest, and refuses a folder that is not this run's to take.
func (f *Folder) admit() error {
	if err := f.readManifest(); err != nil {
		return err
	}
	refuse := func(format string, args ...any) error {
		return fault.Usage(f.Place, f.Path+" "+fmt.Sprintf(format, args...),
			"choose another path, or run with --reset to start again and replace the files that streamd wrote there")
	}
	switch m := f.found; {
	case m == nil || f.Reset || m.Owner == f.Owner && (f.Resumed || !f.live()):
		return nil
	case m.Owner == f.Owner:
		// A sink that left the pipeline and came back has lost its state, and would reuse its files' names.
		if names, err := f.published("", m.Tag); len(names) == 0 {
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

func (f *Folder) readManifest() error {
	f.found = nil
	if f.Single {
		return nil
	}
	data, err := durable.Read(f.FS, f.workPath(manifestName))
	if durable.Missing(err) {
		return nil
	} else if err != nil {
		return err
	}
	var m manifest
	if json.Unmarshal(data, &m) != nil || m.Version != manifestVersion || !tagPattern.MatchString(m.Tag) {
		return fault.Failure(f.Place, f.workPath(manifestName)+" is damaged, or was written by a newer streamd",
			"choose another path, or remove the folder "+f.Path)
	}
	f.found = &m
	return nil
}

// Claimed tells whether Claim has taken the target.
func (f *Folder) Claimed() bool { return f.lock != nil }

// Claim takes the target until Close. It finishes what an earlier run left half shown, and removes
// that run's other working files. A live sink passes its last committed plan, and the numbers of
// the staged files that it will continue.
func (f *Folder) Claim(committed Plan, keep []uint64) (err error) {
	if f.created, err = durable.MakeDirs(f.FS, f.work); err != nil {
		return err
	}
	lock, err := durable.Lock(f.FS, f.workPath(lockName))
	if err != nil {
		return f.explainLock(err)
	}
	if err := f.takeOver(committed, keep); err != nil {
		return errors.Join(err, lock.Close())
	}
	f.lock = lock
	f.setup.Go(func() error { return durable.SyncParents(f.FS, f.workPath(lockName)) })
	if !f.Single && (f.found == nil || f.live() && f.found.Owner != f.Owner) {
		f.setup.Go(f.writeManifest)
	}
	return nil
}

func (f *Folder) takeOver(committed Plan, keep []uint64) (err error) {
	if err := f.admit(); err != nil {
		return err
	}
	f.tag = f.chooseTag()
	switch {
	case !f.live():
		err = f.replayJournal()
	case f.found != nil && (f.found.Owner != f.Owner || !f.Resumed):
		err = f.removeEarlierOutput()
	default:
		err = f.apply(committed)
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

func (f *Folder) writeManifest() error {
	return durable.WriteJSON(f.FS, f.workPath(manifestName), manifest{Version: manifestVersion, Owner: f.Owner, Tag: f.tag})
}

func (f *Folder) removeEarlierOutput() error {
	if err := f.removeJournal(); err != nil {
		return err
	}
	names, err := f.published("", f.found.Tag)
	if err != nil {
		return err
	}
	return f.apply(Plan{Remove: names})
}

// Partitions lists the folder of each file that the sink has published.
func (f *Folder) Partitions() (dirs []string, err error) {
	if f.Single {
		return nil, nil
	}
	names, err := f.published("", f.tag)
	for _, name := range names {
		dir, _ := path.Split(name)
		dirs = append(dirs, strings.TrimSuffix(dir, "/"))
	}
	return dirs, err
}

// published lists the files that carry a tag, in dir and the partitions below it.
func (f *Folder) published(dir, tag string) (found []string, err error) {
	names, err := f.FS.List(f.path(dir))
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		relative := path.Join(dir, name)
		if match := partPattern.FindStringSubmatch(name); match != nil && match[1] == tag {
			found = append(found, relative)
		}
		if !strings.Contains(name, "=") {
			continue
		}
		info, err := f.FS.Stat(f.path(relative))
		var below []string
		if err == nil && info.IsDir() {
			below, err = f.published(relative, tag)
		}
		if err != nil && !durable.Missing(err) {
			return nil, err
		}
		found = append(found, below...)
	}
	return found, nil
}
