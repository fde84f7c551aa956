package sandbox

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"streamd/internal/published"
	"streamd/internal/storage"
	"streamd/internal/vector"
)

// mostOpen bounds the files that a feeder keeps open. One that is wanted later is opened again.
const mostOpen = 32

type partID struct {
	table string
	part  int
}

type openFile struct {
	partID
	published.File
}

type rowStream struct {
	next func() ([]byte, error, bool)
	stop func()
}

// feeder answers the fetches of one query.
type feeder struct {
	tables  map[string]*published.Contents
	files   []openFile
	streams map[partID]rowStream
	buffer  []byte
}

// read gives bytes that are valid until the next call.
func (f *feeder) read(wanted fetch) ([]byte, error) {
	id, part := partID{wanted.Table, wanted.Part}, f.tables[wanted.Table].Parts[wanted.Part]
	if part.Format == published.Coded {
		return f.nextChunk(id, part, wanted.Offset == 0)
	}
	file, err := f.open(id, part)
	if err == nil {
		var n int
		f.buffer = vector.Sized(f.buffer, wanted.Size)
		if n, err = file.ReadAt(f.buffer, wanted.Offset); n == wanted.Size {
			return f.buffer, nil
		}
	}
	if errors.Is(err, storage.ErrChanged) || errors.Is(err, io.EOF) {
		err = published.ErrChanged
	}
	return nil, fmt.Errorf("read table %q: %w", wanted.Table, err)
}

func (f *feeder) open(id partID, part published.Part) (published.File, error) {
	if i := slices.IndexFunc(f.files, func(o openFile) bool { return o.partID == id }); i >= 0 {
		return f.files[i], nil
	}
	if len(f.files) == mostOpen {
		_ = f.files[0].Close() // it was only read
		f.files = f.files[1:]
	}
	file, err := part.Open()
	if err == nil {
		f.files = append(f.files, openFile{id, file})
	}
	return file, err
}

func (f *feeder) nextChunk(id partID, part published.Part, first bool) ([]byte, error) {
	if first {
		// A pass that has had enough leaves its stream unfinished, and tables may share a connection.
		f.stopStreams(func(other partID) bool { return other == id || other.table != id.table })
		next, stop := iter.Pull2(part.Rows)
		f.streams[id] = rowStream{next, stop}
	}
	chunk, err, more := f.streams[id].next()
	if !more {
		delete(f.streams, id)
	}
	return chunk, err
}

func (f *feeder) stopStreams(chosen func(partID) bool) {
	if f.streams == nil {
		f.streams = map[partID]rowStream{}
	}
	for id, stream := range f.streams {
		if chosen(id) {
			stream.stop()
			delete(f.streams, id)
		}
	}
}

func (f *feeder) close() {
	f.stopStreams(func(partID) bool { return true })
	for _, file := range f.files {
		_ = file.Close() // it was only read
	}
}
