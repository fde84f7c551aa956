package spec

import (
	"context"
	"errors"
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

// withinRemote is within, where either may be remote.
func withinRemote(path, folder string) bool {
	return storage.IsRemote(path) && storage.IsRemote(folder) &&
		strings.HasPrefix(storage.Canonical(path)+"/", strings.TrimSuffix(storage.Canonical(folder), "/")+"/")
}
