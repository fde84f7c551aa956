package storage

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"time"

	"github.com/colinmarc/hdfs/v2"
)

// Put writes under a hidden name, and renames.
func (c *cluster) Put(ctx context.Context, location string, fill func(io.Writer) error) error {
	return c.PutLike(ctx, location, "", "", fill)
}

// PutLike implements [Imitator].
func (c *cluster) PutLike(ctx context.Context, location, like, tag string, fill func(io.Writer) error) error {
	var conn *connection
	var file *hdfs.FileWriter
	var draft string
	err := c.health.retry(ctx, defaultAttempts, func() (err error) {
		if conn, err = c.acquire(); err != nil {
			return c.explain(location, err)
		}
		draft = Join(Dir(location), tag+draftName())
		if err = conn.MkdirAll(hdfsPath(Dir(location)), 0o755); err == nil {
			file, err = conn.Create(hdfsPath(draft))
		}
		if err = c.explain(location, err); err != nil {
			c.release(conn, err)
		}
		return err
	})
	if err != nil {
		return err
	}
	w := &hdfsWriter{ctx: ctx, cluster: c, location: location, file: file}
	if like != "" {
		err = c.explain(location, conn.Chmod(hdfsPath(draft), 0o600))
	}
	if err == nil {
		err = fill(w)
	}
	if err == nil {
		err = w.finish()
	}
	if err == nil && like != "" {
		err = c.explain(location, imitate(conn, hdfsPath(draft), hdfsPath(like)))
	}
	if err != nil {
		_ = file.Abandon() // it ends the library's goroutines, if a block is open
	} else {
		err = c.rename(ctx, draft, location)
	}
	if err != nil {
		_ = conn.Remove(hdfsPath(draft)) // what an outage leaves behind is hidden
	}
	c.release(conn, w.err)
	return err
}

func imitate(conn *connection, draft, like string) error {
	info, err := conn.Stat(like)
	if err != nil {
		return err
	}
	mode, was := info.Mode().Perm(), info.Sys().(*hdfs.FileStatus)
	// Only the superuser may give a file away, and only a member may choose a group.
	if conn.Chown(draft, was.GetOwner(), was.GetGroup()) != nil && conn.Chown(draft, "", was.GetGroup()) != nil {
		mode = mode&^0o070 | mode&0o007<<3
	}
	return conn.Chmod(draft, mode)
}

type hdfsWriter struct {
	ctx      context.Context
	cluster  *cluster
	location string
	file     *hdfs.FileWriter
	err      error
}

func (w *hdfsWriter) Write(p []byte) (n int, err error) {
	if w.err = cmp.Or(w.err, w.ctx.Err()); w.err == nil && len(p) > 0 {
		n, err = w.file.Write(p)
		w.err = w.cluster.explain(w.location, err)
	}
	return n, w.err
}

// finish waits until the DataNodes have told the NameNode of the last block.
func (w *hdfsWriter) finish() error {
	if w.err != nil {
		return w.err
	}
	err := w.file.Sync()
	if err == nil {
		err = w.file.Close()
	}
	for pause := time.Millisecond; hdfs.IsErrReplicating(err) && pause < stallTimeout && w.ctx.Err() == nil; pause *= 2 {
		time.Sleep(pause)
		err = w.file.Close()
	}
	w.err = cmp.Or(w.ctx.Err(), w.cluster.explain(w.location, err))
	return w.err
}

func (c *cluster) Move(ctx context.Context, from, to string) error {
	if err := sameStore(from, to); err != nil {
		return err
	}
	if _, err := ask(ctx, c, to, func(client *hdfs.Client) (struct{}, error) {
		return struct{}{}, client.MkdirAll(hdfsPath(Dir(to)), 0o755)
	}); err != nil {
		return err
	}
	return c.rename(ctx, from, to)
}

// rename knows by the file's id when a try has succeeded and only its answer was lost.
func (c *cluster) rename(ctx context.Context, from, to string) error {
	file, err := c.Stat(ctx, from)
	if err != nil || hdfsPath(from) == hdfsPath(to) {
		return err
	}
	_, err = ask(ctx, c, to, func(client *hdfs.Client) (struct{}, error) {
		return struct{}{}, client.Rename(hdfsPath(from), hdfsPath(to))
	})
	if errors.Is(err, fs.ErrNotExist) {
		if moved, failure := c.Stat(ctx, to); failure == nil && moved.Version == file.Version {
			return nil
		}
	}
	return err
}

func (c *cluster) Remove(ctx context.Context, location string) error {
	_, err := ask(ctx, c, location, func(client *hdfs.Client) (struct{}, error) {
		return struct{}{}, client.Remove(hdfsPath(location))
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
