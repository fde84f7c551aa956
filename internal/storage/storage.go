// Package storage reads and writes whole files on the local disk, on S3 and on HDFS through one
// interface. A file or folder is named by its location: a local path, s3://bucket/key or
// hdfs://namenode/path.
package storage

import (
	"context"
	"errors"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"sync"
	"time"
)

// Store is a place that holds files. It is safe for concurrent use, and retries what fails in passing.
//
// What does not exist is reported by an error that wraps [io/fs.ErrNotExist]; a missing bucket is
// not such an error. A store that cannot be reached gives one for which fault.IsAway holds.
type Store interface {
	// Stat describes a file or a folder. On S3 a folder exists while it holds an object.
	Stat(ctx context.Context, location string) (Info, error)
	// List gives what a folder holds, in no promised order, fetching it a page at a time. A folder
	// that does not exist holds nothing. An error ends the sequence.
	List(ctx context.Context, folder string, depth Depth) iter.Seq2[Info, error]
	// Open prepares to read the version of a file that Stat or List described. The context
	// governs the reads as well.
	Open(ctx context.Context, file Info) (File, error)
	// Put creates or replaces a file with what fill writes, making folders as needed. The file
	// appears whole and durable, or not at all. fill is called once, and its error is passed on. So
	// on HDFS, which cannot take a piece again, a failure while it writes is not retried.
	Put(ctx context.Context, location string, fill func(io.Writer) error) error
	// Move renames a file within the store, making folders and replacing the target. The target
	// appears at once, but on S3 a crash can leave the source behind too.
	Move(ctx context.Context, from, to string) error
	// Remove removes a file or an empty folder, if it exists.
	Remove(ctx context.Context, location string) error
}

// Sorted is a Store that keeps its files in the order of their whole paths, as S3 does, and so can
// list a part of a folder for the cost of that part.
type Sorted interface {
	// ListPart is List for the paths within the folder that start with prefix and sort after after.
	ListPart(ctx context.Context, folder, prefix, after string, depth Depth) iter.Seq2[Info, error]
}

// Appendable is a Store whose files show before they are finished, as on HDFS.
type Appendable interface {
	// EndsAt tells whether a file has that size, and no writer has it open.
	EndsAt(ctx context.Context, location string, size int64) (bool, error)
}

// Imitator is a remote store whose files have owners and permissions.
type Imitator interface {
	// PutLike is Put for a file that gets those of another in the store, as far as the user may give
	// them. The name of its draft starts with tag, so that one left by a crash can be told from others.
	PutLike(ctx context.Context, location, like, tag string, fill func(io.Writer) error) error
}

// Depth says how far a listing goes.
type Depth bool

const (
	// Shallow lists the files and folders directly in a folder.
	Shallow Depth = false
	// Deep lists the files at any depth, and no folders.
	Deep Depth = true
)

// Info describes a file or a folder.
type Info struct {
	// Location starts with the location that was asked for, as it was spelled.
	Location string
	Folder   bool
	Size     int64
	Modified time.Time
	// Version differs once a file has been replaced. It is the ETag on S3 and the file's id on HDFS,
	// where it outlasts appends and renames. Local files have none.
	Version string
}

// File is an open file. Its reads may be concurrent, and end at the size that it was opened with.
// On a remote store each read is a request, and fails with [ErrChanged] rather than mix two versions.
type File interface {
	io.ReaderAt
	io.Closer
}

// ErrChanged reports a file that was replaced or removed after it was described.
var ErrChanged = errors.New("the file was replaced or removed while it was being read")

// For gives the store that holds a location. It contacts no server, and stores need no closing.
func For(location string) (Store, error) {
	at, err := Parse(location)
	if err != nil {
		return nil, err
	}
	if at.Scheme == "" {
		return Local, nil
	}
	// A store is kept for its connections, as long as the settings that it was made from hold.
	settings := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return !strings.HasPrefix(v, "AWS_") && !strings.HasPrefix(v, "HADOOP_") && !strings.HasPrefix(v, "KRB5")
	})
	key := strings.Join(append(settings, at.Scheme, at.Host), "\x00")
	if known, ok := stores.Load(key); ok {
		return known.(Store), nil
	}
	var store Store
	if at.Scheme == S3 {
		store, err = newBucket(at.Host)
	} else {
		store, err = newCluster(at.Host)
	}
	if err != nil {
		return nil, err
	}
	known, _ := stores.LoadOrStore(key, store)
	return known.(Store), nil
}

var stores sync.Map

// ReadAll gives the content of a small file.
func ReadAll(ctx context.Context, store Store, location string) ([]byte, error) {
	info, err := store.Stat(ctx, location)
	if err != nil {
		return nil, err
	}
	f, err := store.Open(ctx, info)
	if err != nil {
		return nil, err
	}
	data := make([]byte, info.Size)
	_, err = io.ReadFull(io.NewSectionReader(f, 0, info.Size), data)
	return data, errors.Join(err, f.Close())
}

// WriteAll puts a small file.
func WriteAll(ctx context.Context, store Store, location string, data []byte) error {
	return store.Put(ctx, location, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// CopyTo writes the content of a file to w, in few large reads.
func CopyTo(ctx context.Context, w io.Writer, store Store, file Info) error {
	f, err := store.Open(ctx, file)
	if err != nil {
		return err
	}
	defer f.Close()
	buffer := make([]byte, min(file.Size, 8<<20))
	for at := int64(0); at < file.Size; at += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), file.Size-at)]
		if n, err := f.ReadAt(buffer, at); n < len(buffer) {
			return err
		}
		if _, err := w.Write(buffer); err != nil {
			return err
		}
	}
	return nil
}
