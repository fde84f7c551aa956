package spec

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
	"streamd/internal/storage"
)

// location is path for what may also lie on S3 or HDFS.
func (d *document) location(n *yaml.Node, what string) string {
	text := d.text(n, what)
	if !storage.IsRemote(text) {
		return d.path(n, what)
	}
	at, err := storage.Parse(text)
	if wrong, ok := errors.AsType[*fault.Error](err); ok {
		d.fail(n, wrong.Message, wrong.Remedy)
	}
	scheme, _, _ := strings.Cut(text, "://")
	return scheme + "://" + at.Host + "/" + at.Path
}

// probe reports why there is nothing at a location.
func probe(location string) error {
	store, err := storage.For(location)
	if err == nil {
		_, err = store.Stat(context.Background(), location)
	}
	return err
}

// FolderUser names the source that would read a new folder, or the sink whose files it would lie among.
// It gives "" if there is none.
func (p *Pipeline) FolderUser(folder string) string {
	for _, sink := range p.Sinks {
		if sink.Path != "" && within(folder, sink.Path) {
			return fmt.Sprintf("sink %q", sink.Name)
		}
	}
	for _, source := range p.Sources {
		path := source.Path
		for name := storage.Base(path); name == "*" || name == "**"; name = storage.Base(path) {
			path = storage.Dir(path)
		}
		if path != "" && within(folder, path) && !hiddenWithin(folder, path) {
			return fmt.Sprintf("source %q", source.Name)
		}
	}
	return ""
}

// hiddenWithin tells whether a name on the way from a folder down to a path is one that sources pass over.
func hiddenWithin(path, folder string) bool {
	for path = storage.Join(path); !within(folder, path) && path != storage.Dir(path); path = storage.Dir(path) {
		if name := storage.Base(path); name != ".." && storage.IsHidden(name) && !strings.Contains(name, "=") {
			return true
		}
	}
	return false
}

// withinRemote is within, where either may be remote.
func withinRemote(path, folder string) bool {
	return storage.IsRemote(path) && storage.IsRemote(folder) &&
		strings.HasPrefix(storage.Canonical(path)+"/", strings.TrimSuffix(storage.Canonical(folder), "/")+"/")
}
