package spec

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/scalar"
)

const (
	defaultMaxJump   = 24 * time.Hour
	defaultChunkRows = 50_000
)

func (d *document) source(e entry) Source {
	fileKeys := []string{"path", "format", "separator", "header", "columns", "layouts", "mode", "records", "shape"}
	fileKeys = append(fileKeys, "encoding", "compression", "partition", "optional")
	fileKeys = append(fileKeys, textKeys...)
	mysqlKeys := slices.Concat(serverKeys, []string{"server_id", "table", "chunk_rows"})
	o := d.object(e, fmt.Sprintf("source %q", e.name), slices.Concat(
		[]string{"type", "on_error", "event_time", "watermark", "max_jump", "idle_timeout", "close_after", "subject", "personal"}, fileKeys, mysqlKeys)...)
	d.name(e.key, "a source's name")
	s := Source{
		Name:        e.name,
		Place:       d.place(e.key),
		Type:        read(o, "type", "file", d.oneOf("file", "mysql", "program")),
		Path:        read(o, "path", "", d.location),
		Format:      read(o, "format", "", d.oneOf("csv", "tbl", "parquet", "json")),
		Separator:   read(o, "separator", 0, d.separator),
		FailOnError: read(o, "on_error", "reject", d.oneOf("reject", "fail")) == "fail",
		Time:        d.eventTime(o),
		Subject:     d.subject(o),
	}
	if s.Type == "mysql" {
		o.forbid("of type mysql", fileKeys...)
		s.Server, s.Table, s.ChunkRows = d.server(o), read(o, "table", e.name, d.text), int(read(o, "chunk_rows", defaultChunkRows, d.count))
		return s
	}
	o.forbid("unless it says `type: mysql`", mysqlKeys...)
	for _, column := range read(o, "columns", nil, d.named) {
		s.Columns = append(s.Columns, d.column(column))
	}
	if s.Type == "program" {
		o.forbid("of type program", slices.DeleteFunc(fileKeys, func(key string) bool { return key == "columns" })...)
		if o.require("columns", "{name: type, ...}"); len(s.Columns) == 0 {
			d.fail(e.key, fmt.Sprintf("source %q has no columns", e.name), "declare them, like `columns: {id: bigint}`")
		}
		return s
	}
	o.require("path", "FOLDER")
	d.jsonKeys(o, &s)
	s.Replaced = read(o, "mode", "append", d.oneOf("append", "replace")) == "replace"
	s.Encoding, s.Compression = read(o, "encoding", "", d.encoding), read(o, "compression", "", d.oneOf("none", "gzip", "zstd"))
	s.LatestPartition = read(o, "partition", "all", d.oneOf("all", "latest")) == "latest"
	if n := o.values["header"]; n != nil {
		s.Header = new(d.boolean(n, "header"))
	}
	s.Text = d.textOptions(o)
	if s.Optional = read(o, "optional", false, d.boolean); s.Optional {
		o.require("columns", "{name: type, ...}")
	}
	if n := o.values["layouts"]; n != nil {
		o.require("columns", "{name: type, ...}")
		for _, layout := range d.entries(n, "layouts") {
			s.Layouts = append(s.Layouts, d.layout(layout, s.Columns))
		}
	}
	return s
}

func (d *document) separator(n *yaml.Node, what string) byte {
	return scalarOf(d, n, what, "one ASCII character", `";" or tab`, func(text string) (byte, bool) {
		if text == "tab" || text == `\t` {
			return '\t', true
		}
		if len(text) != 1 || strings.ContainsAny(text, "\"\r\n\x00") {
			return 0, false
		}
		return text[0], true
	})
}

func (d *document) eventTime(o object) EventTime {
	n := o.values["event_time"]
	if n == nil {
		for _, key := range []string{"watermark", "max_jump", "idle_timeout", "close_after"} {
			if o.values[key] != nil {
				o.require("event_time", "COLUMN")
			}
		}
		return EventTime{}
	}
	t := EventTime{
		Column:      d.text(n, "event_time"),
		Place:       d.place(n),
		Delay:       read(o, "watermark", 0, d.duration),
		MaxJump:     read(o, "max_jump", defaultMaxJump, d.duration),
		IdleTimeout: read(o, "idle_timeout", 0, d.duration),
		CloseAfter:  read(o, "close_after", 0, d.duration),
	}
	if jump := o.values["max_jump"]; jump != nil && t.MaxJump < time.Second {
		d.fail(jump, "max_jump must be at least 1s", "make it longer than the usual gap between rows")
	}
	return t
}

func (d *document) column(e entry) Column {
	if e.value.Kind == yaml.ScalarNode {
		return Column{Name: e.name, Type: d.columnType(e.value, "type")}
	}
	o := d.object(e, fmt.Sprintf("column %q", e.name), "date_order", "decimal_mark", "epoch", "type", "names", "path", "optional")
	o.require("type", "varchar")
	return Column{
		Name:     e.name,
		Type:     read(o, "type", batch.Type{}, d.columnType),
		Names:    read(o, "names", nil, d.texts),
		Path:     read(o, "path", "", d.fieldPath),
		Optional: read(o, "optional", false, d.boolean),
		Spelling: d.spelling(o),
	}
}

func (d *document) columnType(n *yaml.Node, what string) batch.Type {
	name := d.text(n, what)
	if strings.Contains(name, "(") && !strings.Contains(name, ")") {
		d.fail(n, fmt.Sprintf("the type %q is cut off at its comma", name), `inside { } write it in quotes, like "decimal(15,2)"`)
	}
	t, err := scalar.ParseType(name)
	if err != nil {
		message, remedy, _ := strings.Cut(err.Error(), "\n")
		d.fail(n, message, strings.TrimSpace(remedy))
	}
	return t
}

func (d *document) layout(e entry, columns []Column) Layout {
	what := fmt.Sprintf("layout %q", e.name)
	layout := Layout{Tag: e.name, Fields: slices.Repeat([]int{-1}, len(columns))}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	for _, field := range d.named(e.value, what) {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, field.name) })
		if i < 0 {
			d.fail(field.key, fmt.Sprintf("%s places %q, which is not a declared column", what, field.name), fault.Suggest(field.name, names))
			return layout
		}
		layout.Fields[i] = scalarOf(d, field.value, "a position", "a whole number from 1 to 65535", "3", func(text string) (int, bool) {
			position, err := strconv.ParseUint(text, 10, 16)
			return int(position) - 1, err == nil && position > 0
		})
	}
	for i, column := range columns {
		if layout.Fields[i] < 0 && !column.Optional {
			d.fail(e.key, fmt.Sprintf("%s does not place column %q", what, column.Name), "give its position, or mark the column `optional: true`")
		}
	}
	return layout
}
