// Package flink runs a pipeline's script on a Flink cluster, and follows the job.
package flink

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"streamd/internal/fault"
	"streamd/internal/flink/dialect"
	"streamd/internal/flink/gateway"
	"streamd/internal/flink/script"
	"streamd/internal/flink/survey"
	"streamd/internal/storage"
)

const poll = 250 * time.Millisecond

// Runner runs one script.
type Runner struct {
	Gateway *gateway.Gateway
	Script  *script.Script
	// Settings are the user's own for Flink, which override the script's.
	Settings map[string]string
	Pipeline string
	// StateDir is a local folder for the record. Dir is the shared one that the script names.
	StateDir, Dir string
	Logger        *slog.Logger
	// Publish gives the sinks what is staged. Of a live job, it takes each file once.
	Publish func(context.Context) error

	// control is the session that looks at jobs and stops them.
	control *gateway.Session
}

// job is a row of SHOW JOBS.
type job struct{ id, name, status string }

func (j job) active() bool {
	return j.id != "" && !slices.Contains([]string{"FINISHED", "FAILED", "CANCELED"}, j.status)
}

// submission is a job as the gateway knows it. Its operation lasts as long as the job, which is the
// only way to learn through the gateway why one has failed. Ending the session cancels the job.
type submission struct {
	Name      string `json:"name"`
	Session   string `json:"session"`
	Operation string `json:"operation"`
}

// family starts the name of every job that writes to Dir.
func (r *Runner) family() string { return fmt.Sprintf("streamd %.6x ", sha256.Sum256([]byte(r.Dir))) }

// ask runs a statement in the control session, which it opens anew after a failure.
func (r *Runner) ask(ctx context.Context, statement string) (rows [][]string, err error) {
	if r.control == nil {
		if r.control, err = r.Gateway.Open(ctx, r.settings(map[string]string{"client.timeout": "10 min"})); err != nil {
			return nil, err
		}
	}
	if rows, err = r.control.Run(ctx, statement); err != nil {
		r.close()
	}
	return rows, err
}

func (r *Runner) close() {
	if r.control != nil {
		r.control.Close()
	}
	r.control = nil
}

func (r *Runner) settings(own ...map[string]string) map[string]string {
	all := map[string]string{}
	for _, settings := range append(own, r.Settings) {
		maps.Copy(all, settings)
	}
	return all
}

// find gives the job whose name starts so, an active one if there is one. It has no id if there is none.
func (r *Runner) find(ctx context.Context, prefix string) (found job, err error) {
	rows, err := r.ask(ctx, "SHOW JOBS")
	if _, reported := errors.AsType[*gateway.Error](err); reported {
		err = &fault.Error{Message: "the SQL Gateway cannot reach the Flink cluster: " + err.Error(), Remedy: "start its job manager", Away: true}
	}
	for _, row := range rows {
		if len(row) >= 3 && strings.HasPrefix(row[1], prefix) && !found.active() {
			found = job{row[0], row[1], row[2]}
		}
	}
	return found, err
}

// cancel ends every job of the family, and waits until it writes no more.
func (r *Runner) cancel(ctx context.Context) error {
	for {
		j, err := r.find(ctx, r.family())
		if err != nil || !j.active() {
			return err
		}
		if j.status != "CANCELLING" {
			if _, err := r.ask(ctx, "STOP JOB "+dialect.Quote(j.id)); err != nil {
				return fmt.Errorf("cancel the Flink job %s: %w", j.id, err)
			}
		}
		if err := pause(ctx); err != nil {
			return err
		}
	}
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(poll):
		return nil
	}
}

// declare opens a session with the script's tables and views, ready for its job.
func (r *Runner) declare(ctx context.Context, settings map[string]string) (submission, error) {
	name := r.family() + strings.ToLower(rand.Text()[:6]) + " " + r.Pipeline
	session, err := r.Gateway.Open(ctx, r.settings(r.Script.Settings, settings, map[string]string{"pipeline.name": name, "table.dml-sync": "true"}))
	if err != nil {
		return submission{}, err
	}
	for _, statement := range r.Script.Definitions {
		if _, err := session.Run(ctx, statement); err != nil {
			session.Close()
			heading, _, _ := strings.Cut(statement, "\n")
			return submission{}, explain(err, "Flink does not accept "+strings.TrimRight(strings.TrimSuffix(heading, " AS"), " ("))
		}
	}
	return submission{Name: name, Session: session.Handle}, nil
}

// explain puts what Flink has reported in context.
func explain(err error, what string) error {
	if reported, ok := errors.AsType[*gateway.Error](err); ok {
		return fault.Failure(fault.Place{}, what+": "+reported.Error(), "`streamd explain --engine flink` shows the SQL, and the cluster's logs the full trace")
	}
	return err
}

func (r *Runner) unshared() error {
	return fault.Failure(fault.Place{}, "the Flink cluster does not write to the folder "+r.Dir+" that this machine sees",
		"give --flink-dir a folder that both have under one path, or a place on HDFS or S3")
}

// list gives the finished files in a folder.
func list(ctx context.Context, folder string) (files []storage.Info, err error) {
	err = each(ctx, folder, func(_ storage.Store, file storage.Info) error {
		if !survey.Hidden(folder, file.Location) {
			files = append(files, file)
		}
		return nil
	})
	return files, err
}

func each(ctx context.Context, folder string, visit func(storage.Store, storage.Info) error) error {
	store, err := storage.For(folder)
	if err != nil {
		return err
	}
	for file, err := range store.List(ctx, folder, storage.Deep) {
		if err == nil {
			err = visit(store, file)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func removeAll(ctx context.Context, folder string) error {
	if !storage.IsRemote(folder) {
		return os.RemoveAll(folder)
	}
	return each(ctx, folder, func(store storage.Store, file storage.Info) error { return store.Remove(ctx, file.Location) })
}

func put(ctx context.Context, location, text string) error {
	store, err := storage.For(location)
	if err != nil {
		return err
	}
	return storage.WriteAll(ctx, store, location, []byte(text))
}
