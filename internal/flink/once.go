package flink

import (
	"context"
	"errors"
	"time"

	"streamd/internal/fault"
	"streamd/internal/flink/script"
	"streamd/internal/flink/survey"
	"streamd/internal/storage"
)

// farewell bounds the cancelling of a job whose run has been stopped.
const farewell = 30 * time.Second

// Once runs a bounded script and publishes its results. prepare makes the script's imports.
func (r *Runner) Once(ctx context.Context, prepare func() error) (err error) {
	defer r.close()
	lock, err := r.lock("once")
	if err != nil {
		return err
	}
	defer lock.Close()
	// The job of a run that was killed would add to the results of this one.
	if err := r.cancel(ctx); err != nil {
		return err
	}
	if err := removeAll(ctx, r.Dir); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, removeAll(context.WithoutCancel(ctx), r.Dir)) }()
	if err := prepare(); err != nil {
		return err
	}
	if err := r.complete(ctx); ctx.Err() != nil {
		last, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
		defer cancel()
		return errors.Join(fault.Failure(fault.Place{}, "stopped before the end; no output file was changed", ""), r.cancel(last))
	} else if err != nil {
		return err
	}
	if receipts, err := list(ctx, r.Script.Receipt); err != nil {
		return err
	} else if len(receipts) == 0 {
		return r.unshared()
	}
	for _, result := range r.Script.Results {
		files, err := list(ctx, result.Dir)
		if err != nil {
			return err
		}
		if err := r.countRejected(ctx, result, files); err != nil {
			return err
		}
	}
	return r.Publish(ctx)
}

// complete submits the job and waits for its end.
func (r *Runner) complete(ctx context.Context) error {
	start := time.Now()
	s, err := r.declare(ctx, nil)
	if err != nil {
		return err
	}
	session := r.Gateway.Session(s.Session)
	defer session.Close()
	if s.Operation, err = session.Start(ctx, r.Script.Job); err != nil {
		return err
	}
	var j job
	for {
		done, err := session.Done(ctx, s.Operation)
		switch {
		case err != nil:
			return explain(err, "the Flink job failed")
		case done:
			r.Logger.Info("the Flink job has finished", "took", time.Since(start).Round(time.Millisecond))
			return nil
		case j.id == "":
			if j, err = r.find(ctx, s.Name); err != nil {
				return err
			} else if j.id != "" {
				r.Logger.Info("submitted to Flink", "job", j.id, "took", time.Since(start).Round(time.Millisecond))
			}
		}
		if err := pause(ctx); err != nil {
			return err
		}
	}
}

// countRejected warns of the rows in new files of a result, if it is that of rejected rows.
func (r *Runner) countRejected(ctx context.Context, result script.Result, files []storage.Info) error {
	if result.Rejects == "" {
		return nil
	}
	var rows int64
	for _, file := range files {
		n, err := survey.Count(ctx, file, survey.Parquet)
		if err != nil {
			return err
		}
		rows += n
	}
	if rows > 0 {
		r.Logger.Warn("rows were rejected", "source", result.Rejects, "rows", rows, "kept in", result.Rejects+"_rejected")
	}
	return nil
}
