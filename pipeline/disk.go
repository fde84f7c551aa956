package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/metrics"
	"streamd/internal/storage"
)

// diskError is a fault in a folder that the run writes to, in the user's terms.
type diskError struct {
	explained *fault.Error
	cause     error
	// dir is the innermost folder in which it happened.
	dir string
}

func (e diskError) Error() string   { return e.explained.Error() }
func (e diskError) Unwrap() []error { return []error{e.explained, e.cause} }

func isDiskError(err error) bool {
	_, is := errors.AsType[diskError](err)
	return is
}

// noteDisk counts and explains an error that comes from such a folder. Any other stays as it is.
func (r *run) noteDisk(err error) error {
	trouble, found := durable.Diagnose(err)
	if !found || isDiskError(err) {
		return err
	}
	kind, root, title := r.folderOf(trouble.Path)
	if kind == "" {
		return err
	}
	r.metrics.DiskFailed(kind)
	explained, told := errors.AsType[*fault.Error](err)
	if !told || explained.Remedy == "" {
		outlook := "nothing is lost: work goes on from the last checkpoint"
		if r.options.Mode == Once || r.pipeline.Schedule != nil {
			outlook = "nothing is lost: the next run writes all output again"
		}
		explained = fault.Failure(fault.Place{File: root},
			fmt.Sprintf("cannot use %s: %v (%s %s)", title, trouble.Cause, trouble.Op, filepath.Base(trouble.Path)), trouble.Remedy+"\n  "+outlook)
	}
	dir := trouble.Path
	if rest, _ := within(root, dir); rest != "." {
		dir = filepath.Dir(dir)
	}
	return diskError{explained, err, dir}
}

// folderOf tells which of the run's folders a path belongs to, if any.
func (r *run) folderOf(path string) (kind metrics.Folder, root, title string) {
	if _, ok := within(r.options.StateDir, path); ok {
		return metrics.StateFolder, r.options.StateDir, "the state folder"
	}
	for _, sink := range r.pipeline.Sinks {
		if _, ok := within(sink.Path, path); ok && !storage.IsRemote(sink.Path) {
			return metrics.OutputFolder, sink.Path, fmt.Sprintf("the output of sink %q", sink.Name)
		}
	}
	if rest, ok := within(os.TempDir(), path); ok && regexp.MustCompile(`^(spill|\.?streamd)-`).MatchString(rest) {
		return metrics.TemporaryFolder, os.TempDir(), "the folder for temporary files, which TMPDIR names"
	}
	// A run also makes and syncs the parents of its folders, and stages a single file beside it.
	if _, ok := within(path, r.options.StateDir); ok {
		return metrics.StateFolder, path, "a parent of the state folder"
	}
	for _, sink := range r.pipeline.Sinks {
		_, above := within(path, sink.Path)
		if rest, _ := within(filepath.Dir(sink.Path), path); above || regexp.MustCompile(`^[._]`).MatchString(rest) {
			return metrics.OutputFolder, filepath.Dir(sink.Path), fmt.Sprintf("the folder that holds the output of sink %q", sink.Name)
		}
	}
	return "", "", ""
}

// within gives the rest of a path that is at or below dir.
func within(dir, path string) (rest string, ok bool) {
	if dir == "" || path == "" {
		return "", false
	}
	from, fromErr := filepath.Abs(dir)
	to, toErr := filepath.Abs(path)
	rest, err := filepath.Rel(from, to)
	if errors.Join(fromErr, toErr, err) != nil || !filepath.IsLocal(rest) {
		return "", false
	}
	return rest, true
}

// awaitDisk waits for as long as the folder takes no small file, and tells whether the run is to go
// on. A recovery is not the way to ask, since a database that has failed keeps its memory.
func (r *run) awaitDisk(ctx context.Context, failure diskError) bool {
	const poll, reminder = 500 * time.Millisecond, time.Minute
	for told := time.Now(); durable.Probe(r.options.fs, failure.dir) != nil; {
		if time.Since(told) >= reminder {
			told = time.Now()
			r.options.Logger.Error("still waiting for a disk", "error", failure)
		}
		if !pause(ctx, poll) {
			return false
		}
	}
	return true
}
