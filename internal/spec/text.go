package spec

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

// TextOptions override what is detected in delimited text. The zero value detects everything.
type TextOptions struct {
	Spelling
	// SkipLines is the number of lines above the table.
	SkipLines *int
	// BareCR says whether a CR with no LF after it ends a line.
	BareCR *bool
	// Quotes is "backslash" or "none", or else a quote within quotes is doubled.
	Quotes string
	// Nulls, unless nil, are the only spellings of NULL besides an empty field.
	Nulls []string
	// Types are those of the inferred columns that the user has a say on.
	Types   []Column
	AllText bool

	KeepSpaces, KeepEmptyRows, KeepFooter, PadShortRows bool
}

// Spelling settles what a value does not say of itself. An empty field is left to the evidence.
type Spelling struct {
	DateOrder   string // "dmy", "mdy" or "ymd"
	DecimalMark string // "point" or "comma"
	Epoch       string // "s", "ms", "us", "ns" or "excel"
}

var textKeys = []string{
	"skip_lines", "bare_cr", "quotes", "nulls", "types", "all_text", "trim", "empty_rows", "footer", "short_rows",
	"date_order", "decimal_mark", "epoch",
}

func (d *document) textOptions(o object) TextOptions {
	t := TextOptions{
		Spelling:      d.spelling(o),
		Quotes:        read(o, "quotes", "", d.oneOf("doubled", "backslash", "none")),
		AllText:       read(o, "all_text", false, d.boolean),
		KeepSpaces:    !read(o, "trim", true, d.boolean),
		KeepEmptyRows: read(o, "empty_rows", "skip", d.oneOf("skip", "keep")) == "keep",
		KeepFooter:    read(o, "footer", "reject", d.oneOf("reject", "keep")) == "keep",
		PadShortRows:  read(o, "short_rows", "reject", d.oneOf("reject", "pad")) == "pad",
	}
	if n := o.values["skip_lines"]; n != nil {
		t.SkipLines = new(scalarOf(d, n, "skip_lines", "a whole number from 0 to 65535", "2", lineCount))
	}
	if n := o.values["bare_cr"]; n != nil {
		t.BareCR = new(d.boolean(n, "bare_cr"))
	}
	if n := o.values["nulls"]; n != nil {
		t.Nulls = []string{}
		for _, item := range d.items(n) {
			if item.Tag == "!!null" { // YAML's own word for nothing is here meant as text.
				t.Nulls = append(t.Nulls, item.Value)
			} else {
				t.Nulls = append(t.Nulls, d.text(item, "each of nulls"))
			}
		}
	}
	if o.values["columns"] != nil {
		o.forbid("that declares its columns", "types", "all_text")
	}
	for _, column := range read(o, "types", nil, d.named) {
		t.Types = append(t.Types, d.column(column))
	}
	return t
}

func lineCount(text string) (int, bool) {
	n, err := strconv.ParseUint(text, 10, 16)
	return int(n), err == nil
}

func (d *document) spelling(o object) Spelling {
	return Spelling{
		DateOrder:   read(o, "date_order", "", d.oneOf("dmy", "mdy", "ymd")),
		DecimalMark: read(o, "decimal_mark", "", d.oneOf("point", "comma")),
		Epoch:       read(o, "epoch", "", d.oneOf("s", "ms", "us", "ns", "excel")),
	}
}

// Option spells a key of the source as its user would have to write it.
func (s *Source) Option(key, value string) string {
	switch {
	case !s.AdHoc:
		return fmt.Sprintf("`%s: %s`", key, value)
	case strings.ContainsAny(value, " {[;|"):
		return fmt.Sprintf("--read '%s=%s'", key, value)
	default:
		return fmt.Sprintf("--read %s=%s", key, value)
	}
}

// AdHocSource gives a file source with no name or path, from keys as the command line has them. A
// value that starts with [ or { is YAML, and any other is text.
func AdHocSource(keys map[string]string) (Source, error) {
	d := &document{file: "--read"}
	text := func(value string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value} }
	mapping := &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{text("path"), text(".")}}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if key == "path" || key == "type" || key == "on_error" || key == "mode" {
			return Source{}, fault.Usage(fault.Place{}, fmt.Sprintf("--read cannot set %s", key), "it takes the keys that say how a file is read, such as separator")
		}
		value := text(keys[key])
		if len(keys[key]) > 1 && strings.ContainsAny(keys[key][:1], "[{") {
			var parsed yaml.Node
			if err := yaml.Unmarshal([]byte(keys[key]), &parsed); err != nil {
				return Source{}, fault.Usage(fault.Place{}, fmt.Sprintf("--read %s is not valid: %v", key, err), "write a list like [a, b] and a mapping like {a: b}")
			}
			value = parsed.Content[0]
		}
		mapping.Content = append(mapping.Content, text(key), value)
	}
	s := d.source(entry{name: "files", key: text("files"), value: mapping})
	s.Name, s.Path, s.Place, s.AdHoc = "", "", fault.Place{}, true
	return s, d.err
}
