package flink

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/fault"
)

const (
	recordVersion = 1
	startOver     = "run with --reset to start from the beginning of the input, or with another --state-dir and other outputs"
)

// RecordName is the file in the state folder that records a live job.
const RecordName = "job.json"

// record is what the next live run must know.
type record struct {
	Version int               `json:"version"`
	Dir     string            `json:"dir"`
	Digests map[string]string `json:"digests"`
	// Jobs counts the submissions. Each keeps its checkpoints and its savepoint under its number.
	Jobs int        `json:"jobs"`
	Last submission `json:"last"`
	// Published says that the outputs have had rows, which a start from nothing would repeat.
	Published bool                 `json:"published"`
	Clocks    map[string]*progress `json:"clocks"`
}

func (r *Runner) recordFile() string { return filepath.Join(r.StateDir, RecordName) }

func (r *Runner) lock(name string) (io.Closer, error) {
	if _, err := durable.MakeDirs(vfs.Default, r.StateDir); err != nil {
		return nil, err
	}
	lock, err := durable.Lock(vfs.Default, filepath.Join(r.StateDir, name+".lock"))
	if err != nil {
		return nil, fault.Failure(fault.Place{}, fmt.Sprintf("cannot lock %s: %v", r.StateDir, err), "stop the other run of this pipeline first")
	}
	return lock, nil
}

// loadRecord gives nil if there is none.
func loadRecord(file string) (*record, error) {
	text, err := durable.Read(vfs.Default, file)
	if durable.Missing(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var stored record
	switch err := json.Unmarshal(text, &stored); {
	case stored.Version > recordVersion:
		return nil, fault.Failure(fault.Place{File: file}, fmt.Sprintf("this has format version %d, from a later streamd", stored.Version), "use that release, or "+startOver)
	case err != nil || stored.Version < 1 || stored.Clocks == nil:
		return nil, fault.Failure(fault.Place{File: file}, "this record of the Flink job is damaged", "restore it, or "+startOver)
	}
	return &stored, nil
}

func (r *Runner) save(stored *record) error {
	return durable.WriteJSON(vfs.Default, r.recordFile(), stored)
}

// suits refuses a script that cannot take over the job's state. Flink matches state to operators by
// the shape of the whole job, so even a new stateless query is a change.
func (stored *record) suits(dir string, digests map[string]string) error {
	if stored.Dir != dir {
		return fault.Usage(fault.Place{}, fmt.Sprintf("the Flink job's files are in %s, not in %s", stored.Dir, dir), "use the earlier folders, or "+startOver)
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(stored.Digests)), maps.Keys(digests))
	slices.Sort(names)
	changed := slices.DeleteFunc(slices.Compact(names), func(name string) bool { return stored.Digests[name] == digests[name] })
	if len(changed) > 0 {
		return fault.Usage(fault.Place{}, "the Flink job's savepoint does not suit the changes to "+strings.Join(changed, ", "), "undo them, or "+startOver)
	}
	return nil
}
