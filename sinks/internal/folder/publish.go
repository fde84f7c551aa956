package folder

import (
	"encoding/json"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"streamd/internal/durable"
	"streamd/internal/fault"
)

// Plan is what one publication does. It is part of the checkpoint format. Carrying it out again
// changes nothing, even if readers have moved its files away, as long as no staged file's number
// is used twice.
type Plan struct {
	Show   []Move   `json:"show,omitempty"`
	Remove []string `json:"remove,omitempty"`
}

// Move gives a staged, synced file its public name.
type Move struct {
	Staged uint64 `json:"staged"`
	Name   string `json:"name"`
}

// Publish carries out a live sink's committed plan.
func (f *Folder) Publish(plan Plan) error {
	// With nothing to show, and no other owner to replace, the claim may go on syncing.
	if f.found == nil && len(plan.Show)+len(plan.Remove) == 0 {
		return nil
	}
	if err := f.setup.Wait(); err != nil {
		return err
	}
	return f.shelf.apply(plan)
}

// Replace makes the given files a bounded run's whole output.
func (f *Folder) Replace(files []Move) (err error) {
	plan := Plan{Show: files}
	if f.found != nil {
		if plan.Remove, err = f.superseded(files); err != nil {
			return err
		}
		if f.found.Owner != f.Owner {
			if err := f.writeManifest(); err != nil {
				return err
			}
		}
	}
	// One step is atomic by itself. More are written down first, for the next run to finish.
	journaled := len(plan.Show)+len(plan.Remove) > 1
	f.applying = true
	if journaled {
		err = writeRecord(f.shelf, journalName, plan)
	}
	if err == nil {
		err = f.shelf.apply(plan)
	}
	if err == nil && journaled {
		err = f.shelf.remove(journalName)
	}
	f.applied = err == nil
	return err
}

// superseded lists the earlier output that no new file takes the place of.
func (f *Folder) superseded(files []Move) ([]string, error) {
	fresh := map[string]bool{}
	for _, move := range files {
		fresh[move.Name] = true
	}
	names, err := f.shelf.published(f.tag)
	return slices.DeleteFunc(names, func(name string) bool { return fresh[name] }), err
}

func (f *Folder) replayJournal() error {
	if f.found == nil {
		return nil
	}
	data, err := f.shelf.read(journalName)
	if durable.Missing(err) {
		// A killed run may have removed it without a sync. Back after a power cut, it would show
		// this run's unfinished files.
		return f.shelf.remove(journalName)
	} else if err != nil {
		return err
	}
	var plan Plan
	if json.Unmarshal(data, &plan) != nil || slices.ContainsFunc(plan.names(), f.foreign) {
		return fault.Failure(f.Place, fmt.Sprintf("%s is damaged", f.shelf.recordPath(journalName)), "remove it, and run again")
	}
	if err := f.shelf.apply(plan); err != nil {
		return err
	}
	return f.shelf.remove(journalName)
}

func (f *Folder) foreign(name string) bool {
	return !hasTag(path.Base(name), f.tag) || !filepath.IsLocal(name)
}

func (p Plan) names() []string {
	names := slices.Clone(p.Remove)
	for _, move := range p.Show {
		names = append(names, move.Name)
	}
	return names
}

// Waiting tells whether a staged file is still to be shown.
func (f *Folder) Waiting(move Move) (bool, error) {
	return durable.Exists(f.FS, f.stagedPath(move.Staged))
}
