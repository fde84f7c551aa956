package sinks

import (
	"cmp"
	"context"
	"errors"

	"streamd/internal/erasure"
	"streamd/internal/spec"
	"streamd/sinks/internal/files"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/mysql"
)

// Owner tells whether a file or MySQL sink's target has been written, and gives the ID of the state
// that wrote it, which is empty for a bounded run. Of a single file that is not known, and it gives env's.
func Owner(ctx context.Context, sink spec.Sink, env Env) (stateID string, written bool, err error) {
	s := newSettings(sink, env)
	if s.Type == "mysql" {
		s.Table = cmp.Or(s.Table, s.Name)
		owner, err := mysql.FindOwner(ctx, s.mysqlConfig())
		if owner == nil {
			return "", false, err
		}
		return owner.State, true, err
	}
	target, err := s.target(s.single())
	if err != nil {
		return "", false, err
	}
	f := folder.New(target)
	written, err = f.Adopt()
	return f.Owner.State, written, err
}

// Amend takes a review through what a file or MySQL sink has published. To apply it, the sink must
// be closed, have published everything, and not be a live snapshot, which takes retractions instead.
func Amend(ctx context.Context, sink spec.Sink, env Env, review erasure.Review) error {
	s := newSettings(sink, env)
	o, err := s.opener()
	if err != nil {
		return err
	}
	if o.amend == nil {
		return errors.New("what the sink has sent cannot be taken back")
	}
	return o.amend(ctx, review)
}

// Forget drops what a live sink's state still has of rows that it has published. The sink must be
// closed, and have published everything.
func Forget(sink spec.Sink, env Env) error {
	o, err := newSettings(sink, env).opener()
	if err != nil || o.forget == nil {
		return err
	}
	return o.forget()
}

func (s *settings) amendFiles(o opener, c files.Config) opener {
	o.amend = func(ctx context.Context, review erasure.Review) error {
		return files.Amend(ctx, c, files.Codec{Format: s.Format, Guarded: s.GuardFormulas}, review)
	}
	o.forget = func() error { return files.Forget(c) }
	return o
}

func amendTable(o opener, c mysql.Config) opener {
	o.amend = func(ctx context.Context, review erasure.Review) error { return mysql.Amend(ctx, c, review) }
	o.forget = func() error { return mysql.Forget(c) }
	return o
}
