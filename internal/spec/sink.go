package spec

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"streamd/internal/storage"
)

// NewFileSink gives a file sink with the default settings.
func NewFileSink(name, path, format string) Sink {
	return Sink{
		Name: name, From: name, Type: "file", Path: path, Format: format,
		Compression: "snappy", RollEvery: 10 * time.Second, RollSize: 256 << 20,
	}
}

// FormatOf gives the format that a path's extension stands for, or "".
func FormatOf(path string) string {
	formats := map[string]string{".csv": "csv", ".json": "json", ".jsonl": "json", ".ndjson": "json", ".parquet": "parquet"}
	return formats[strings.ToLower(filepath.Ext(path))]
}

// sinkKeys lists the keys that belong to each type of sink.
var sinkKeys = map[string][]string{
	"file":    {"path", "format", "partition_by", "compression", "roll_every", "roll_size", "guard_formulas"},
	"stdout":  {"format", "guard_formulas"},
	"mysql":   append([]string{"table", "key"}, serverKeys...),
	"webhook": {"url", "headers"},
}

func (d *document) sink(e entry) Sink {
	typed := slices.Compact(slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Values(sinkKeys))...))))
	o := d.object(e, fmt.Sprintf("sink %q", e.name), append([]string{"type", "from", "mode", "alert"}, typed...)...)
	s := Sink{Name: e.name, Type: read(o, "type", "file", d.oneOf(slices.Sorted(maps.Keys(sinkKeys))...))}
	o.forbid("of type "+s.Type, slices.DeleteFunc(typed, func(key string) bool { return slices.Contains(sinkKeys[s.Type], key) })...)
	switch s.Type {
	case "stdout":
		s.Format = read(o, "format", "table", d.oneOf("table", "csv", "json", "jsonl"))
	case "mysql":
		s.Server, s.Table, s.Key = d.server(o), read(o, "table", e.name, d.text), read(o, "key", nil, d.texts)
	case "webhook":
		o.require("url", "https://...")
		s.URL, s.Headers = read(o, "url", "", d.text), map[string]string{}
		for _, header := range read(o, "headers", nil, d.entries) {
			s.Headers[header.name] = d.text(header.value, "a header")
		}
	default:
		s = d.fileSink(e.name, o)
	}
	if s.Format == "jsonl" {
		s.Format = "json"
	}
	if s.Format == "csv" {
		s.GuardFormulas = read(o, "guard_formulas", false, d.boolean)
	} else if s.Format != "" {
		o.forbid("unless its format is csv", "guard_formulas")
	}
	s.Place = d.place(e.key)
	s.From = read(o, "from", e.name, d.text)
	s.Mode = read(o, "mode", "", d.oneOf("append", "snapshot", "changelog"))
	s.Alert = read(o, "alert", false, d.boolean)
	return s
}

func (d *document) fileSink(name string, o object) Sink {
	o.require("path", "FOLDER")
	path := read(o, "path", "", d.location)
	s := NewFileSink(name, path, read(o, "format", cmp.Or(FormatOf(path), "parquet"), d.oneOf("parquet", "csv", "json", "jsonl")))
	s.Relative = !filepath.IsAbs(read(o, "path", "", d.text))
	if s.Format != "parquet" {
		o.forbid("unless its format is parquet", "compression")
	}
	s.PartitionBy = read(o, "partition_by", nil, d.texts)
	s.Compression = read(o, "compression", s.Compression, d.oneOf("snappy", "zstd", "gzip", "none"))
	s.RollEvery = read(o, "roll_every", s.RollEvery, d.duration)
	s.RollSize = read(o, "roll_size", s.RollSize, d.size)
	return s
}

// checkTarget refuses a sink whose files would mix with another sink's or a source's.
func (d *document) checkTarget(e entry, sink Sink, p *Pipeline) {
	if sink.Type == "mysql" {
		d.checkTable(e, sink, p)
	}
	if sink.Path == "" {
		return
	}
	for _, other := range p.Sinks {
		if other.Path != "" && (within(sink.Path, other.Path) || within(other.Path, sink.Path)) {
			d.fail(e.key, fmt.Sprintf("sinks %q and %q write into the same folder, %s", other.Name, sink.Name, other.Path), "give each a folder of its own")
		}
	}
	for _, source := range p.Sources {
		if source.Path != "" && within(source.Path, sink.Path) {
			d.fail(e.key, fmt.Sprintf("sink %q writes to %s, where source %q reads", sink.Name, sink.Path, source.Name), "give the sink a folder of its own")
		}
	}
}

func within(path, folder string) bool {
	if storage.IsRemote(path) || storage.IsRemote(folder) {
		return withinRemote(path, folder)
	}
	path, _ = filepath.Abs(path)
	folder, _ = filepath.Abs(folder)
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}
