package sinks

import (
	"context"
	"errors"
	"io/fs"

	"streamd/internal/published"
	"streamd/internal/spec"
	"streamd/sinks/internal/files"
)

// Published describes what a file or MySQL sink writes, for those who read it back.
func Published(sink spec.Sink, env Env) (published.Output, error) {
	s := newSettings(sink, env)
	out := published.Output{Schema: s.schema}
	if _, err := s.opener(); err != nil || s.Type != "file" {
		return out, err
	}
	// The opener has checked the partitions and the target.
	partitionBy, _ := s.partitionColumns()
	c := s.fileConfig(s.single(), partitionBy)
	c.Target, _ = s.target(s.single())
	reader := files.NewReader(c, s.Format)
	out.Live = func(ctx context.Context) (bool, error) {
		owner, err := reader.Owner(ctx)
		if err == nil && owner.Sink == "" {
			err = fs.ErrNotExist
		}
		return owner.State != "", err
	}
	out.Find = func(ctx context.Context, state published.Scanner) (_ *published.Contents, err error) {
		contents := &published.Contents{Schema: s.schema, PartitionBy: partitionBy, Guarded: s.GuardFormulas}
		switch {
		case state == nil:
			err = reader.Shown(ctx, contents)
		case s.Mode == snapshotMode:
			err = reader.Snapshot(ctx, state, contents)
		default:
			err = reader.Appended(ctx, state, contents)
		}
		if err != nil {
			return nil, errors.Join(err, contents.Close())
		}
		return contents, nil
	}
	return out, nil
}
