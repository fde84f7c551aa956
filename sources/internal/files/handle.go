package files

import (
	"io"
	"io/fs"
	"os"

	"streamd/sources/internal/fetch"
)

// content is an *os.File or a *fetch.File.
type content interface {
	io.ReaderAt
	io.Closer
}

// handle is an open file.
type handle struct {
	content
	table *table
	name  string
	path  string
}

func (t *table) openHandle(name string) (*handle, error) {
	h := &handle{table: t, name: name, path: t.pattern.path(name)}
	if t.remote != nil {
		info, err := t.remote.info(name)
		if err != nil {
			return nil, err
		}
		h.content = t.remote.cache.Open(info)
	} else {
		file, err := os.Open(h.path)
		if err != nil {
			return nil, err
		}
		h.content = file
	}
	t.handles.Store(h, h)
	return h, nil
}

// Name gives the name to show to users.
func (h *handle) Name() string { return h.path }

// stamp describes the open file, or for a remote one what its name was last seen to lead to.
func (h *handle) stamp() (stamp, error) {
	file, ok := h.content.(*os.File)
	if !ok {
		return h.table.stat(h.name)
	}
	info, err := file.Stat()
	if err != nil {
		return stamp{}, err
	}
	return stampOf(info), nil
}

// stream says that the bytes [from, to) are about to be read in order.
func (h *handle) stream(from, to int64) {
	if file, ok := h.content.(*fetch.File); ok {
		file.Stream(from, to)
	}
}

func (h *handle) Close() error {
	h.table.handles.Delete(h)
	return h.content.Close()
}

// stat describes a regular file. Anything else counts as absent.
func (t *table) stat(name string) (stamp, error) {
	if t.remote != nil {
		info, err := t.remote.info(name)
		if err != nil {
			return stamp{}, err
		}
		return t.remote.stampOf(name, info), nil
	}
	info, err := os.Stat(t.pattern.path(name))
	if err != nil {
		return stamp{}, err
	}
	if !info.Mode().IsRegular() {
		return stamp{}, fs.ErrNotExist
	}
	return stampOf(info), nil
}

// scan finds all files. Its error is the first that may have hidden one.
func (t *table) scan() (hints, error) {
	if t.remote != nil {
		return t.remote.hints(), nil
	}
	tr, found := newTree(t), hints{}
	tr.scan(found)
	return found, tr.failure
}

// release closes what is open, also after a failed run.
func (t *table) release() {
	if t.remote != nil {
		t.remote.cancel() // a decoder may be waiting for bytes
		defer t.remote.close()
	}
	for _, closer := range t.handles.Range {
		closer.(io.Closer).Close()
	}
}
