package sinks

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/sinks/internal/changes"
)

const (
	appendMode    = "append"
	snapshotMode  = "snapshot"
	changelogMode = "changelog"
)

// settings is a sink's entry with its defaults filled in.
type settings struct {
	spec.Sink
	env  Env
	live bool
	// adHoc marks the output of a lone query, as against a pipeline's sink.
	adHoc bool
	// schema is that of the rows written, so a changelog's has its extra column.
	schema batch.Schema
}

func newSettings(sink spec.Sink, env Env) *settings {
	s := &settings{Sink: sink, env: env.withDefaults(), live: env.State != nil || env.StateID != "", schema: env.Schema}
	s.adHoc = !s.live && s.Name == "" && s.Mode == ""
	switch {
	case s.Mode == "" && env.Updating && s.Type == "webhook":
		s.Mode = changelogMode
	case s.Mode == "" && env.Updating:
		s.Mode = snapshotMode
	case s.Mode == "":
		s.Mode = appendMode
	}
	if s.Mode == changelogMode {
		s.schema = append(slices.Clip(s.schema), changes.Op)
	}
	return s
}

func (s *settings) opener() (opener, error) {
	if err := s.oneOf("mode", s.Mode, appendMode, snapshotMode, changelogMode); err != nil {
		return opener{}, err
	}
	if s.Mode == appendMode && s.env.Updating {
		return opener{}, s.refuse("use mode: snapshot for the current result, or mode: changelog for every change",
			"cannot append, because query %q updates rows that it has already given", s.From)
	}
	if s.Mode == changelogMode && s.env.Schema.Index(changes.Op.Name) >= 0 {
		return opener{}, s.refuse("rename the query's column with AS", "adds the column %q, which the query has already", changes.Op.Name)
	}
	if len(s.env.Schema) == 0 {
		return opener{}, s.refuse("select at least one column", "has no columns to write")
	}
	switch s.Type {
	case "file":
		return s.fileOpener()
	case "stdout":
		return s.stdoutOpener()
	case "mysql":
		return s.mysqlOpener()
	case "webhook":
		return s.webhookOpener()
	}
	return opener{}, s.oneOf("type", s.Type, "file", "mysql", "stdout", "webhook")
}

// checkNames refuses columns that a reader could not tell apart.
func (s *settings) checkNames() error {
	for i, column := range s.schema {
		if s.schema.Index(column.Name) < i {
			return s.refuse("give each column its own name with AS", "has two columns named %q", column.Name)
		}
	}
	return nil
}

// positions finds the columns that a setting such as partition_by lists.
func (s *settings) positions(verb string, listed []string) (positions []int, err error) {
	for _, name := range listed {
		at := s.schema.Index(name)
		switch {
		case at < 0:
			var names []string
			for _, column := range s.schema {
				names = append(names, column.Name)
			}
			return nil, s.refuse(fault.Suggest(name, names), "cannot %s by %q, which is not a column of its query", verb, name)
		case slices.Contains(positions, at):
			return nil, s.refuse("list it once", "%ss by %q twice", verb, name)
		}
		positions = append(positions, at)
	}
	return positions, nil
}

func (s *settings) oneOf(key, value string, valid ...string) error {
	if slices.Contains(valid, value) {
		return nil
	}
	return s.refuse(fault.Suggest(value, valid), "has the unknown %s %q", key, value)
}

func (s *settings) refuse(remedy, format string, args ...any) error {
	return fault.Usage(s.Place, s.title()+" "+fmt.Sprintf(format, args...), remedy)
}

func (s *settings) title() string {
	if s.Name == "" {
		return "the output"
	}
	return fmt.Sprintf("sink %q", s.Name)
}

// shape describes all that a live sink's state depends on. It is part of the checkpoint format.
func (s *settings) shape(target string) string {
	columns := make([]string, len(s.env.Schema))
	for i, column := range s.env.Schema {
		columns[i] = column.Name + " " + column.Type.String()
	}
	return fmt.Sprintf("%s, mode %s, columns (%s)", target, s.Mode, strings.Join(columns, ", "))
}
