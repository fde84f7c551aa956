// Package sinks writes a query's result to files, standard output, a MySQL table or a webhook.
//
// After [Open], a sink takes part in checkpoints.Recover, and then in one checkpoints.Commit for
// each epoch. A bounded run's only commit has flush set.
package sinks

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/sinks/internal/changes"
	"streamd/state"
)

// Env is what a sink needs from the run. FS, Stdout, Logger and Now default to the process's own.
type Env struct {
	FS     vfs.FS
	Stdout io.Writer
	Schema batch.Schema
	// Updating says that the query may retract rows. In a bounded run none does.
	Updating bool
	// State is the sink's own space. It is nil in a bounded run.
	State *state.Space
	// Pipeline is the pipeline's name.
	Pipeline string
	// StateID is the ID of the state folder, and empty in a bounded run. To [Check] a live sink
	// that has no state yet, give any ID and no State.
	StateID string
	// StateDir is the state folder. A live sink needs it to write to a remote store, and after a restore.
	StateDir string
	// Reset lets the sink take a folder or table from another owner, and remove that owner's output.
	Reset bool
	// Patience is how long the sink waits for a server that is away. Zero gives the sink's own
	// default, with which [Check] does not wait at all.
	Patience time.Duration
	// Lazy creates nothing on disk, and prints nothing, until there is a row.
	Lazy   bool
	Logger *slog.Logger
	Now    func() time.Time
}

// opener is a sink whose settings are valid.
type opener struct {
	check func() error
	open  func() (engine.Sink, error)
	// amend and forget are nil for a sink whose rows are out of its hands.
	amend  func(context.Context, erasure.Review) error
	forget func() error
}

// Open starts a sink. A file sink keeps other runs from its target until it is closed.
func Open(sink spec.Sink, env Env) (engine.Sink, error) {
	if (env.State == nil) != (env.StateID == "") {
		return nil, errors.New("a live sink needs both State and StateID")
	}
	s := newSettings(sink, env)
	o, err := s.opener()
	if err != nil {
		return nil, err
	}
	opened, err := o.open()
	switch {
	case err != nil:
		return nil, s.explain(err)
	case s.Mode == changelogMode:
		return changes.Changelog(opened, env.Schema), nil
	case s.Mode == snapshotMode && s.live:
		return opened, nil
	default:
		return changes.Inserts(opened, env.Schema), nil
	}
}

// Check reports what Open would refuse, and changes nothing.
func Check(sink spec.Sink, env Env) error {
	s := newSettings(sink, env)
	o, err := s.opener()
	if err != nil {
		return err
	}
	return s.explain(o.check())
}

func (e Env) withDefaults() Env {
	e.FS, e.Logger = cmp.Or(e.FS, vfs.Default), cmp.Or(e.Logger, slog.Default())
	if e.Stdout == nil {
		e.Stdout = os.Stdout
	}
	if e.Now == nil {
		e.Now = time.Now
	}
	return e
}

// explain names the sink in errors that have no place.
func (s *settings) explain(err error) error {
	if _, placed := errors.AsType[*fault.Error](err); placed || err == nil {
		return err
	}
	return fmt.Errorf("%s: %w", s.title(), err)
}
