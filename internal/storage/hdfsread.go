package storage

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"reflect"

	"github.com/colinmarc/hdfs/v2"
)

func (c *cluster) Open(ctx context.Context, file Info) (File, error) {
	return &hdfsFile{Info: file, ctx: ctx, cluster: c}, nil
}

// hdfsFile holds nothing open. The library's reader has a position, so each read takes its own.
type hdfsFile struct {
	Info
	ctx     context.Context
	cluster *cluster
}

func (f *hdfsFile) Close() error { return nil }

func (f *hdfsFile) ReadAt(p []byte, offset int64) (int, error) {
	p, short := clip(p, offset, f.Size)
	if len(p) > 0 {
		err := f.cluster.health.retry(f.ctx, defaultAttempts, func() error {
			return f.cluster.with(f.Location, func(client *hdfs.Client) error { return f.read(client, p, offset) })
		})
		if errors.Is(err, fs.ErrNotExist) {
			err = changed(f.Location)
		}
		if err != nil {
			return 0, err
		}
	}
	if short {
		return len(p), io.EOF
	}
	return len(p), nil
}

func (f *hdfsFile) read(client *hdfs.Client, p []byte, offset int64) error {
	reader, err := client.Open(hdfsPath(f.Location))
	if err != nil {
		return err
	}
	defer reader.Close()
	if err := f.check(reader.Stat()); err != nil {
		return err
	}
	if _, err := reader.ReadAt(p, offset); err != nil {
		return err
	}
	// The blocks were looked up by name, which may have led to another file by then.
	after, err := client.Stat(hdfsPath(f.Location))
	if err != nil {
		return err
	}
	return f.check(after)
}

func (f *hdfsFile) check(info fs.FileInfo) error {
	if now := hdfsInfo(f.Location, info); now.Size < f.Size || (f.Version != "" && now.Version != f.Version) {
		return changed(f.Location)
	}
	return nil
}

func (c *cluster) EndsAt(ctx context.Context, location string, size int64) (bool, error) {
	return ask(ctx, c, location, func(client *hdfs.Client) (bool, error) {
		reader, err := client.Open(hdfsPath(location))
		if err != nil {
			return false, err
		}
		defer reader.Close()
		if _, err := reader.Read(nil); err != nil && !errors.Is(err, io.EOF) {
			return false, err
		}
		// The library learns this with the file's blocks, and has no call that tells it.
		if reflect.ValueOf(reader).Elem().FieldByName("underConstruction").Bool() {
			return false, nil
		}
		closed, err := client.Stat(hdfsPath(location))
		return err == nil && closed.Size() == size, err
	})
}
