package sinks

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"

	"streamd/internal/spec"
	"streamd/internal/statedir"
	"streamd/sinks/internal/files"
	"streamd/sinks/internal/lineage"
	"streamd/sinks/internal/mysql"
	"streamd/sinks/internal/webhook"
)

// Carry adds to a copy of the state folder what a live sink needs besides its state to go on from
// the last checkpoint. The sink may be open, but no checkpoint may be under way until Carry
// returns. The copy is whole once finish, which must be called, has returned too.
func Carry(ctx context.Context, sink spec.Sink, env Env, stateCopy string) (finish func() error, err error) {
	s := newSettings(sink, env)
	dir, finish := s.env.FS.PathJoin(stateCopy, statedir.Carried, statedir.SinkFolder(s.Name)), func() error { return nil }
	switch mark, err := lineage.Read(env.State); {
	case err != nil || mark.Restored: // what it needs is still in the state folder
		return finish, err
	case s.Type == "mysql" && s.Mode == snapshotMode:
		s.Table = cmp.Or(s.Table, s.Name)
		return mysql.Carry(ctx, s.mysqlConfig(), dir)
	case s.Type == "file" && s.Mode != snapshotMode:
		target, err := s.target(false)
		if err != nil {
			return nil, err
		}
		return finish, s.explain(files.Carry(target, env.State, dir))
	}
	return finish, nil
}

// Restored tells a live sink, as of the next commit, that its state is a copy from the given
// checkpoint. When it is next opened, it takes its output back to there.
func Restored(sink spec.Sink, env Env, checkpoint uint64) error {
	const branchLength = 8
	switch s := newSettings(sink, env); s.Type {
	case "webhook":
		return webhook.Restored(env.State)
	case "stdout":
		return nil
	case "file":
		if err := files.Restored(env.State, s.Mode == snapshotMode); err != nil {
			return err
		}
	}
	return lineage.Fork(env.State, strings.ToLower(rand.Text()[:branchLength]), checkpoint)
}
