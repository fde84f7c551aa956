package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"streamd/checkpoints"
	"streamd/internal/fault"
)

// The state folder of a scheduled pipeline holds only this.
const scheduleSpace, lastSuccessKey = "schedule", "last_success"

// success is the record of a scheduled run that succeeded.
type success struct {
	Started time.Time `json:"started"`
	Ended   time.Time `json:"ended"`
}

// scheduled repeats the bounded run. A run is due at the first time of the schedule after the
// last one started, so however many times pass during a run or a stop, one run makes up for them.
func (r *run) scheduled(ctx context.Context) (err error) {
	// Mistakes should show now and not at midnight, but by then missing input or a server may have come.
	if lacksInput, err := r.rehearseBounded(ctx); err != nil && (!lacksInput && !fault.IsAway(err) || r.options.Reset) {
		return err
	}
	// Holding the folder also keeps a second daemon out.
	folder, err := r.openState(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	defer r.serveBackups(ctx, folder)()
	last, err := lastSuccess(folder)
	if err != nil {
		return err
	}
	r.ready.Store(true)
	if err := r.listen(); err != nil {
		return err
	}
	for started := last.Started; ; {
		due := r.nextRun(started)
		r.metrics.Scheduled(last.Ended, last.Ended.Sub(last.Started), due)
		if due.After(r.options.now()) {
			r.options.Logger.Info("the next run is not due yet", "pipeline", r.pipeline.Name, "due", due)
			if r.options.Mode != Follow || !r.await(ctx, due) {
				return nil
			}
		}
		started, r.start = r.options.now(), time.Now()
		r.options.Logger.Info("starting a scheduled run", "pipeline", r.pipeline.Name, "due", due)
		err := r.noteDisk(r.bounded(ctx))
		if err == nil {
			last, r.options.Reset = success{started, r.options.now()}, false
			if err := recordSuccess(folder, last); err != nil {
				return err
			}
		}
		switch r.metrics.ScheduledRunEnded(err == nil); {
		case r.options.Mode != Follow:
			return err
		case ctx.Err() != nil:
			return nil
		case err != nil:
			r.options.Logger.Error("the scheduled run failed; its outputs are as they were", "pipeline", r.pipeline.Name, "error", err)
		}
	}
}

func (r *run) nextRun(lastStart time.Time) time.Time {
	now := r.options.now()
	if lastStart.IsZero() {
		return now
	}
	if lastStart.After(now) {
		// The clock has been set back, and must not hold up the runs until it is there again.
		lastStart = now
	}
	return r.pipeline.Schedule.Next(lastStart)
}

// await looks at the clock again now and then, since timers do not notice when it is set, or when
// the machine sleeps.
func (r *run) await(ctx context.Context, due time.Time) (reached bool) {
	for r.options.now().Before(due) {
		if !pause(ctx, min(due.Sub(r.options.now()), time.Second)) {
			return false
		}
	}
	return true
}

func lastSuccess(folder *checkpoints.Folder) (last success, err error) {
	encoded, found, err := folder.Store.Space(scheduleSpace).Get([]byte(lastSuccessKey))
	if err != nil || !found {
		return last, err
	}
	if err := json.Unmarshal(encoded, &last); err != nil {
		return last, fmt.Errorf("the record of the last scheduled run is damaged: %w", err)
	}
	return last, nil
}

func recordSuccess(folder *checkpoints.Folder, run success) error {
	encoded, err := json.Marshal(run)
	if err != nil {
		return err
	}
	folder.Store.Space(scheduleSpace).Set([]byte(lastSuccessKey), encoded)
	return folder.Store.Commit()
}
