package flink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/flink/dialect"
	"streamd/internal/flink/gateway"
	"streamd/internal/flink/script"
	"streamd/internal/storage"
)

// Discard cancels the live job, and removes its state.
func (r *Runner) Discard(ctx context.Context) error {
	defer r.close()
	lock, err := r.lock("live")
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := r.cancel(ctx); err != nil {
		return err
	}
	if err := os.Remove(r.recordFile()); err != nil && !durable.Missing(err) {
		return err
	}
	return removeAll(ctx, r.Dir)
}

// follower is a live run.
type follower struct {
	*Runner
	record *record
	job    job
	relay  *relay
	clocks []*clock
	// away is set while the gateway cannot be reached.
	away bool
}

// Follow resumes a live script, or joins its job if that still runs. When ctx is done, it stops the
// job with a savepoint. pace is the least time between two calls of Publish.
func (r *Runner) Follow(ctx context.Context, pace time.Duration) error {
	defer r.close()
	lock, err := r.lock("live")
	if err != nil {
		return err
	}
	defer lock.Close()
	f := &follower{Runner: r}
	if f.record, err = loadRecord(r.recordFile()); err != nil {
		return err
	}
	f.relay = &relay{follower: f, pace: pace, seen: map[string]bool{}}
	// A signal must not leave a job half submitted, or its results half published.
	steady := context.WithoutCancel(ctx)
	if err := f.attach(steady); err != nil {
		return err
	}
	for _, c := range r.Script.Clocks {
		f.clocks = append(f.clocks, newClock(c, f.record.Clocks, r.Logger))
	}
	watch := newWatch(r.Script.Sources, r.Logger)
	for ctx.Err() == nil {
		if err := f.check(steady); err != nil {
			return errors.Join(err, f.relay.pass(steady, true))
		}
		if err := errors.Join(f.step(ctx), watch.look(ctx)); err != nil && ctx.Err() == nil && !fault.IsAway(err) {
			return errors.Join(err, f.stop(steady))
		}
		_ = pause(ctx) // The loop's condition sees the signal.
	}
	if err := f.stop(steady); err != nil {
		return err
	}
	return f.relay.pass(steady, true)
}

func (f *follower) step(ctx context.Context) error {
	for _, c := range f.clocks {
		if f.job.status != "RUNNING" {
			break
		}
		if err := c.advance(ctx, func() error { return f.save(f.record) }); err != nil {
			return err
		}
	}
	return f.relay.pass(context.WithoutCancel(ctx), false)
}

// attach leaves the record naming a job that has been submitted.
func (f *follower) attach(ctx context.Context) (err error) {
	if f.record != nil {
		if err := f.record.suits(f.Dir, f.Script.Digests); err != nil {
			return err
		}
	}
	if f.job, err = f.find(ctx, f.family()); err != nil {
		return err
	}
	if f.record == nil {
		if left, err := list(ctx, f.Dir); err != nil {
			return err
		} else if f.job.active() || len(left) > 0 {
			return fault.Usage(fault.Place{}, "an earlier job has written to "+f.Dir+", and its record is not in "+f.StateDir, startOver)
		}
		f.record = &record{Version: recordVersion, Dir: f.Dir, Digests: f.Script.Digests, Clocks: map[string]*progress{}}
	}
	// The sinks have their say before anything is submitted.
	if err := f.Publish(ctx); err != nil {
		return err
	}
	if f.job.active() && f.job.name == f.record.Last.Name {
		f.Logger.Info("joined the running Flink job", "job", f.job.id)
		f.job = job{}
		return nil
	}
	if f.record.Last.Session != "" {
		f.Gateway.Session(f.record.Last.Session).Close() // It may still be about to submit.
	}
	if err := f.cancel(ctx); err != nil {
		return err
	}
	f.job = job{}
	return f.submit(ctx)
}

func (f *follower) snapshots(job int) string { return storage.Join(f.Dir, "jobs", strconv.Itoa(job)) }

func (f *follower) submit(ctx context.Context) (err error) {
	from, err := f.restorePoint(ctx)
	if err != nil {
		return err
	}
	f.record.Jobs++
	settings := map[string]string{"execution.checkpointing.storage": "filesystem", "execution.checkpointing.dir": script.URI(f.snapshots(f.record.Jobs))}
	if from != "" {
		settings["execution.state-recovery.path"] = script.URI(from)
		f.Logger.Info("resuming", "from", from)
	}
	if err := f.save(f.record); err != nil {
		return err
	}
	for _, c := range f.Script.Clocks {
		if err := put(ctx, storage.Join(c.Ticks, ".keep"), ""); err != nil {
			return err
		}
	}
	if f.record.Last, err = f.declare(ctx, settings); err != nil {
		return err
	}
	if err := f.save(f.record); err != nil {
		return err
	}
	if f.record.Last.Operation, err = f.Gateway.Session(f.record.Last.Session).Start(ctx, f.Script.Job); err != nil {
		return err
	}
	return f.save(f.record)
}

// restorePoint finds the savepoint, or else the last checkpoint, of the latest job that has either.
// It removes what the jobs before that one have left.
func (f *follower) restorePoint(ctx context.Context) (folder string, err error) {
	for job := f.record.Jobs; job > 0; job-- {
		if folder != "" {
			err = removeAll(ctx, f.snapshots(job))
		} else {
			folder, err = newestSnapshot(ctx, f.snapshots(job))
		}
		if err != nil {
			return "", err
		}
	}
	if folder == "" && f.record.Published {
		return "", fault.Failure(fault.Place{}, "the Flink job's savepoint and checkpoints are gone from "+storage.Join(f.Dir, "jobs"), "restore them, or "+startOver)
	}
	return folder, nil
}

func newestSnapshot(ctx context.Context, folder string) (newest string, err error) {
	var checkpoint, savepoint storage.Info
	last := 0
	err = each(ctx, folder, func(_ storage.Store, file storage.Info) error {
		name := storage.Base(storage.Dir(file.Location))
		switch number, _ := strconv.Atoi(strings.TrimPrefix(name, "chk-")); {
		case storage.Base(file.Location) != "_metadata":
		case strings.HasPrefix(name, "savepoint-"):
			savepoint = file
		case number > last:
			checkpoint, last = file, number
		}
		return nil
	})
	// A job goes on if its stop fails after the savepoint, and then commits more.
	if checkpoint.Modified.After(savepoint.Modified) {
		savepoint = checkpoint
	}
	if savepoint.Location == "" {
		return "", err
	}
	return storage.Dir(savepoint.Location), err
}

// check keeps the sessions alive, and gives an error once the job has ended.
func (f *follower) check(ctx context.Context) error {
	last := f.record.Last
	ended, cause := f.Gateway.Session(last.Session).Done(ctx, last.Operation)
	j, err := f.find(ctx, last.Name)
	if fault.IsAway(err) {
		if !f.away {
			f.Logger.Warn("waiting for Flink; nothing is lost", "error", err)
		}
		f.away = true
		return nil
	} else if f.away = false; err != nil {
		return err
	}
	before := f.job
	switch f.job = j; {
	case j.status == "RUNNING" && before.status != j.status:
		f.Logger.Info("following the sources on Flink", "pipeline", f.Pipeline, "job", j.id)
		for _, c := range f.clocks {
			c.told = false
		}
		return f.checkShared(ctx)
	case j.status == "RESTARTING" && before.status != j.status:
		f.Logger.Warn("Flink is restarting the job from its last checkpoint", "job", j.id)
	case j.active() || !ended && (j.id != "" || before.id == ""):
	default:
		f.Gateway.Session(last.Session).Close()
		if _, reported := errors.AsType[*gateway.Error](cause); reported && (j.status == "FAILED" || j.id == "" && before.id == "") {
			return explain(cause, "the Flink job failed")
		}
		state := map[string]string{"": "is no longer known to the cluster", "FINISHED": "was stopped by someone else", "CANCELED": "was cancelled"}[j.status]
		return fault.Failure(fault.Place{}, "the Flink job "+cmp.Or(state, "failed"), "run again to resume from its last checkpoint")
	}
	return nil
}

// checkShared looks for the folder that the job manager makes for the job's checkpoints.
func (f *follower) checkShared(ctx context.Context) error {
	if storage.IsRemote(f.Dir) {
		return nil
	}
	if _, err := os.Stat(f.snapshots(f.record.Jobs)); durable.Missing(err) {
		return errors.Join(f.unshared(), f.cancel(ctx))
	}
	return nil
}

// stop ends the job with a savepoint. One that cannot take it is cancelled, which keeps its last checkpoint.
func (f *follower) stop(ctx context.Context) error {
	j, err := f.find(ctx, f.record.Last.Name)
	if err != nil {
		return fmt.Errorf("the Flink job may still be running, and the next run will join it: %w", err)
	}
	var rows [][]string
	if j.status == "RUNNING" {
		target := dialect.Quote(script.URI(f.snapshots(f.record.Jobs)))
		if _, err = f.ask(ctx, "SET 'execution.checkpointing.savepoint-dir' = "+target); err == nil {
			rows, err = f.ask(ctx, "STOP JOB "+dialect.Quote(j.id)+" WITH SAVEPOINT")
		}
	}
	f.Gateway.Session(f.record.Last.Session).Close()
	if len(rows) > 0 {
		f.Logger.Info("stopped the Flink job", "savepoint", rows[0][0])
		return nil
	}
	f.Logger.Warn("the Flink job could take no savepoint, so the next run resumes from its last checkpoint", "status", j.status, "error", err)
	return f.cancel(ctx)
}
