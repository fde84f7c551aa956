package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"streamd/checkpoints"
	"streamd/internal/backup"
	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/suppress"
	"streamd/sinks"
)

// Restore fills an empty state folder from a backup, wholly or not at all. It touches no output:
// the next run takes those back to the backup's checkpoint, and goes on from there.
func (p *Pipeline) Restore(ctx context.Context, options Options, source string) error {
	o := options.withDefaults(p.spec)
	place, err := backup.At(source)
	if err != nil {
		return err
	}
	if err := checkApart(o.StateDir, source); err != nil {
		return err
	}
	m, err := place.Read(ctx)
	if err != nil {
		return err
	}
	if m.Pipeline != p.spec.Name {
		return fault.Usage(fault.Place{File: source}, fmt.Sprintf("this is a backup of pipeline %q, not of %q", m.Pipeline, p.spec.Name),
			fmt.Sprintf("restore another backup, or put `name: %s` in %s", m.Pipeline, p.spec.File))
	}
	var undone int
	err = place.Restore(ctx, m, o.StateDir, func(dir string) (err error) {
		if undone, err = p.carryErased(o, dir); err != nil {
			return err
		}
		folder, err := checkpoints.Open(o.fs, dir, false)
		if err != nil {
			return err
		}
		s := &storedSinks{planned: planned{pipeline: p.spec, options: o}, folder: folder}
		if err := errors.Join(s.markRestored(), folder.Close()); err != nil {
			return err
		}
		return p.restoreUsers(filepath.Join(dir, usersName), o.Logger)
	})
	if err == nil {
		o.Logger.Info("restored; the next run takes the outputs back to the backup, and reads the input since then again",
			"pipeline", m.Pipeline, "taken", m.Taken, "state", o.StateDir)
		p.warnOfErased(o, undone)
	}
	return err
}

// carryErased adds the people who are listed on this machine to the list in a restored folder, and
// counts those whom the backup still has.
func (p *Pipeline) carryErased(o Options, dir string) (undone int, err error) {
	for _, from := range slices.Compact([]string{Options{}.withDefaults(p.spec).StateDir, o.StateDir}) {
		if from == "" {
			continue
		}
		n, err := suppress.Carry(o.fs, from, dir)
		if undone += n; err != nil {
			return 0, err
		}
	}
	return undone, nil
}

func (p *Pipeline) warnOfErased(o Options, undone int) {
	if undone > 0 {
		o.Logger.Warn("the backup has people who were erased since; they stay on the suppression list, but run `streamd forget` for each again before the next run", "people", undone)
	} else if p.hasSubject() {
		o.Logger.Info("if anyone was erased since the backup, run `streamd forget` for them again before the next run")
	}
	if _, err := suppress.Load(o.fs, o.StateDir, ""); err != nil {
		o.Logger.Warn("the next run will not start", "error", err)
	}
}

func (p *Pipeline) restoreUsers(file string, logger *slog.Logger) error {
	users, err := os.ReadFile(file)
	if durable.Missing(err) {
		return nil
	} else if err != nil {
		return err
	}
	taken, err := p.accounts().Import(users)
	if err == nil && !taken {
		logger.Info("the query API has users here already, who are kept in place of the backup's")
	}
	return errors.Join(err, os.Remove(file))
}

// markRestored tells the sinks, and gives the file sinks the paths that they have on this machine.
func (s *storedSinks) markRestored() error {
	// The outputs here may be missing or of another day, so a scheduled run is due at once.
	s.folder.Store.Space(scheduleSpace).Delete([]byte(lastSuccessKey))
	d, err := s.definition()
	if err != nil {
		return err
	} else if d.Sinks == nil {
		return s.folder.Store.Commit()
	}
	for name, stored := range d.Sinks {
		if declared, ok := s.declared(name); ok && declared.Type == "file" && stored.Type == "file" {
			stored.Path = s.storedPath(output{Sink: declared})
			d.Sinks[name] = stored
		}
		sink, env := s.sink(name, stored)
		if err := sinks.Restored(sink, env, s.folder.Store.Commits()); err != nil {
			return err
		}
	}
	encoded, err := json.Marshal(d)
	if err != nil {
		return err
	}
	s.folder.Store.Space(definitionSpace).Set(definitionKey, encoded)
	return s.folder.Store.Commit()
}
