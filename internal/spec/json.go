package spec

import (
	"slices"

	"gopkg.in/yaml.v3"

	"streamd/internal/jsontext"
)

// jsonKeys reads where the records of a JSON file are.
func (d *document) jsonKeys(o object, s *Source) {
	if s.Format != "" && s.Format != "json" {
		o.forbid("of format "+s.Format, "records", "shape")
	}
	s.Shape, s.Records = read(o, "shape", "", d.oneOf("lines", "array", "object")), read(o, "records", "", d.recordsPath)
	if s.Shape == "lines" {
		o.forbid("of shape lines", "records")
	}
}

func (d *document) recordsPath(n *yaml.Node, what string) string {
	return scalarOf(d, n, what, "a path of keys", "data.items", func(text string) (string, bool) {
		path, ok := jsontext.ParsePath(text)
		return text, ok && !slices.ContainsFunc(path, func(s jsontext.Step) bool { return s.HasIndex })
	})
}

func (d *document) fieldPath(n *yaml.Node, what string) string {
	return scalarOf(d, n, what, "a path of keys, and of indexes from 0", `"order.lines[0].price"`, func(text string) (string, bool) {
		path, ok := jsontext.ParsePath(text)
		return text, ok && !slices.ContainsFunc(path, func(s jsontext.Step) bool { return s.Index < 0 })
	})
}
