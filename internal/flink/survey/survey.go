// Package survey looks at the start of each file of a source, to tell Flink how to read them all.
package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/storage"
)

// Format says how Flink reads a source.
type Format string

// The formats. Flink cannot read Documents, which are JSON arrays and objects.
const (
	CSV       Format = "CSV"
	Tbl       Format = "tbl"
	Lines     Format = "JSON Lines"
	Documents Format = "JSON documents"
	Parquet   Format = "Parquet"
)

// Source is what the files of a source have shown.
type Source struct {
	Spec spec.Source
	*Selection
	// Columns are those in use.
	Columns []Column
	// Format is empty if no file has any content.
	Format Format
	// Separator and Layouts are for CSV and tbl. The last layout is that of the last file by name.
	Separator string
	Layouts   []*Layout
	// Files are those that were examined, and Foreign those that are left out for their extension.
	Files   []storage.Info
	Foreign []string

	schema batch.Schema
	// obstacles has, for each thing that Flink cannot read, the first file that shows it.
	obstacles map[string]string
	patterns  map[string]*regexp.Regexp
}

// Column is a column in use, and where the files have it.
type Column struct {
	spec.Column
	// Field is its position in the source's schema.
	Field int
	// Folder is the key of the partition folders that hold its value, if they do.
	Folder string
	// Paths lead to it in a JSON record.
	Paths []string
	// Stored is its column in Parquet files. That has no name if they lack it.
	Stored Stored

	sampled, odd int
	oddValue     string
}

// Look surveys the files for some fields of a source's schema. due lists those that the embedded engine would read.
func Look(ctx context.Context, declared spec.Source, schema batch.Schema, fields []int, due, exclude []string) (*Source, error) {
	s := &Source{Spec: declared, schema: schema, obstacles: map[string]string{}, patterns: map[string]*regexp.Regexp{}}
	for _, field := range fields {
		column := spec.Column{Name: schema[field].Name, Optional: true, Inferred: true}
		known := slices.Concat(declared.Columns, declared.Text.Types)
		if at := slices.IndexFunc(known, func(c spec.Column) bool { return strings.EqualFold(c.Name, column.Name) }); at >= 0 {
			column = known[at]
		}
		column.Type = schema[field].Type
		s.Columns = append(s.Columns, Column{Column: column, Field: field})
	}
	var err error
	if s.Selection, err = Select(ctx, declared.Path, declared.Format, exclude); err != nil {
		return nil, err
	}
	for _, location := range due {
		if location, err = Absolute(location); err != nil {
			return nil, err
		}
		if !s.Takes(location) {
			s.refuse(storage.Info{Location: location}, "a hidden or unusual name that Flink passes over")
		}
	}
	if s.Files, s.Foreign, err = s.List(ctx); err != nil {
		return nil, err
	}
	for _, file := range s.Files {
		s.findFolders(file.Location)
	}
	for _, file := range s.Files {
		if err := s.examine(ctx, file, schema); errors.Is(err, errMisnamed) {
			s.refuse(file, err.Error())
		} else if err != nil {
			return nil, fmt.Errorf("read %s: %w", file.Location, err)
		}
	}
	s.checkSettings()
	return s, nil
}

// Misreads lists what a job that was set up from this survey gets wrong in a file that has come since.
func (s *Source) Misreads(ctx context.Context, file storage.Info) ([]string, error) {
	later := *s
	later.Columns, later.Layouts, later.obstacles = slices.Clone(s.Columns), nil, map[string]string{}
	for i := range later.Columns {
		c := &later.Columns[i]
		c.Paths, c.sampled, c.odd = slices.Clone(c.Paths), 0, 0
	}
	later.findFolders(file.Location)
	if err := later.examine(ctx, file, s.schema); errors.Is(err, errMisnamed) {
		later.refuse(file, err.Error())
	} else if err != nil {
		return nil, err
	}
	later.checkSettings()
	for i, c := range later.Columns {
		if known := s.Columns[i]; c.Stored != known.Stored || c.Folder != known.Folder || len(c.Paths) > len(known.Paths) {
			later.refuse(file, fmt.Sprintf("column %q, which no file had in this form when the job started", c.Name))
		}
	}
	return slices.Sorted(maps.Keys(later.obstacles)), nil
}

func (s *Source) examine(ctx context.Context, file storage.Info, schema batch.Schema) error {
	if file.Size == 0 {
		return nil
	}
	text, err := head(ctx, file)
	lines := linesOf(text)
	if err != nil || len(lines) == 0 {
		return err
	}
	format := s.formatOf(file.Location, lines)
	if s.Format != "" && s.Format != format {
		s.refuse(file, fmt.Sprintf("both %s and %s in one source", min(s.Format, format), max(s.Format, format)))
		return nil
	}
	switch s.Format = format; {
	case format == Parquet:
		return s.examineParquet(ctx, file)
	case format == Documents:
	case !utf8.ValidString(text) || strings.Contains(text, "\x00"):
		s.refuse(file, "text that is not UTF-8")
	case s.pattern(`\r[^\n]`).MatchString(text[:min(len(text), 2<<10)]):
		s.refuse(file, "lines that end in a bare CR")
	case format == Lines:
		s.examineJSON(lines)
	default:
		s.examineText(file, lines, schema)
		return s.examineEnd(ctx, file, text)
	}
	return nil
}

func (s *Source) formatOf(location string, lines []string) Format {
	name := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(location), ".gz"), ".zst")
	kind := s.Spec.Format
	if match := s.pattern(`\.([a-z]+)` + suffixes + `$`).FindStringSubmatch(name); match != nil {
		kind = cmp.Or(kind, match[1])
	}
	switch start := strings.TrimLeft(lines[0], "\uFEFF \t"); {
	case kind == "csv" || kind == "tsv" || kind == "psv":
		return CSV
	case kind == "tbl":
		return Tbl
	case kind == "parquet" || strings.HasPrefix(lines[0], "PAR1"):
		return Parquet
	case kind != "json" && !strings.HasPrefix(start, "{") && !strings.HasPrefix(start, "["):
		return CSV
	case s.Spec.Records == "" && cmp.Or(s.Spec.Shape, "lines") == "lines" && isRecord(lines[0]) &&
		(s.Spec.Shape != "" || len(lines) > 1 || kind == "jsonl" || kind == "ndjson"):
		return Lines
	}
	return Documents
}

func (s *Source) findFolders(location string) {
	path, _ := storage.Rel(storage.Dir(s.Root), storage.Dir(location))
	for folder := range strings.SplitSeq(path, "/") {
		key, _, isPartition := strings.Cut(folder, "=")
		for i := range s.Columns {
			if isPartition && s.Columns[i].answersTo(key) {
				s.Columns[i].Folder = key
			}
		}
	}
}

// names lists what a file may call the column, the preferred first.
func (c *Column) names() []string { return append([]string{c.Name}, c.Names...) }

func (c *Column) answersTo(name string) bool {
	return slices.ContainsFunc(c.names(), func(own string) bool { return strings.EqualFold(own, name) })
}

// find gives the column's position among a file's names, or -1.
func (c *Column) find(names []string) int {
	for _, own := range c.names() {
		if at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(own, strings.TrimSpace(name)) }); at >= 0 {
			return at
		}
	}
	return -1
}

func (s *Source) refuse(file storage.Info, what string) {
	if _, known := s.obstacles[what]; !known {
		s.obstacles[what] = file.Location
	}
}

// Obstacles lists what Flink cannot read as streamd does.
func (s *Source) Obstacles() (obstacles []string) {
	for _, what := range slices.Sorted(maps.Keys(s.obstacles)) {
		if file := s.obstacles[what]; file != "" {
			what += ", as in " + file
		}
		obstacles = append(obstacles, what)
	}
	return obstacles
}

func (s *Source) checkSettings() {
	if s.Format == Documents {
		return // streamd reads those itself.
	}
	text, none := s.Spec.Text, storage.Info{}
	for setting, isSet := range map[string]bool{
		"encoding: " + s.Spec.Encoding: s.Spec.Encoding != "" && s.Spec.Encoding != "utf-8",
		"skip_lines":                   text.SkipLines != nil && *text.SkipLines > 0,
		"quotes: backslash":            text.Quotes == "backslash",
		"bare_cr":                      text.BareCR != nil && *text.BareCR,
		"partition: latest":            s.Spec.LatestPartition,
	} {
		if isSet {
			s.refuse(none, "`"+setting+"`")
		}
	}
	for _, c := range s.Columns {
		switch kind := c.Type.Kind; {
		case s.Format == Parquet:
		case (kind == batch.Double || kind == batch.Decimal) && cmp.Or(c.Spelling.DecimalMark, text.DecimalMark) == "comma":
			s.refuse(none, "`decimal_mark: comma`")
		case 2*c.odd > c.sampled:
			s.refuse(none, fmt.Sprintf("a %s that is written like %q, as in column %q", c.Type, c.oddValue, c.Name))
		}
	}
}
