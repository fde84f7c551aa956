// Package hiveddl declares a pipeline's file outputs as external tables, in the SQL that Hive and
// Spark share.
package hiveddl

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/internal/vector"
)

// Output is a sink, with the columns of its query.
type Output struct {
	spec.Sink
	Schema batch.Schema
}

// Options say where the tables go.
type Options struct {
	// Database is created if need be. With none, the tables go into the session's current one.
	Database string
	// LocationPrefix is the URI of a copy of the innermost folder that holds all outputs.
	LocationPrefix string
	// Replace drops tables that exist already.
	Replace bool
}

var (
	plainName = regexp.MustCompile(`^\w+$`)
	notPlain  = regexp.MustCompile(`\W`)
	location  = regexp.MustCompile(`^(/|[a-zA-Z][a-zA-Z0-9+.-]*:/)`)
)

type script struct {
	Options
	strings.Builder
	root   string
	tables names
}

// Script gives the statements, which can be run any number of times. Local paths must be absolute.
func Script(outputs []Output, options Options) (string, error) {
	if options.Database != "" && !plainName.MatchString(options.Database) {
		return "", fault.Usage(fault.Place{}, fmt.Sprintf("Hive cannot name a database %q", options.Database), "use letters, digits and underscores")
	}
	if options.LocationPrefix != "" && !location.MatchString(options.LocationPrefix) {
		return "", fault.Usage(fault.Place{}, "the location prefix is neither a URI nor an absolute path", "write it like hdfs://namenode/warehouse/shop")
	}
	s := &script{Options: options, root: commonFolder(outputs), tables: names{}}
	if s.LocationPrefix != "" && s.root != "" {
		s.comment("%s stands for %s", s.LocationPrefix, s.root)
	}
	if s.Database != "" {
		s.statement("CREATE DATABASE IF NOT EXISTS %s", identifier(s.Database))
	}
	// Sinks get their own names before any name is made up.
	for _, out := range outputs {
		s.tables[strings.ToLower(out.Name)] = plainName.MatchString(out.Name)
	}
	for _, out := range outputs {
		if s.Len() > 0 {
			s.WriteByte('\n')
		}
		if reason := obstacle(out); reason != "" {
			s.comment("Sink %s is left out: %s.", out.Name, reason)
		} else {
			s.declare(out)
		}
	}
	return s.String(), nil
}

func isFolder(out Output) bool { return out.Type == "file" && spec.FormatOf(out.Path) == "" }

func commonFolder(outputs []Output) (root string) {
	for _, out := range outputs {
		if !isFolder(out) || storage.IsRemote(out.Path) {
			continue
		}
		if root == "" {
			root = filepath.Dir(out.Path)
		}
		for root != filepath.Dir(root) && !strings.HasPrefix(out.Path, root+string(filepath.Separator)) {
			root = filepath.Dir(root)
		}
	}
	return root
}

// obstacle tells why a sink cannot be declared, if it cannot.
func obstacle(out Output) string {
	switch {
	case out.Type != "file":
		return "it writes no files"
	case !isFolder(out):
		return "it writes one file, and a table needs a folder"
	case slices.ContainsFunc(out.PartitionBy, func(name string) bool { return !plainName.MatchString(name) || name[0] == '_' }):
		return "Hive needs partition names of letters, digits and underscores, with no underscore first"
	}
	if stored, _ := out.columns(); out.Format == "parquet" && !slices.ContainsFunc(stored, nameable) {
		return "Hive can name none of its columns"
	}
	return ""
}

// columns parts the columns that the files hold from those that name folders.
func (out Output) columns() (stored, partitions batch.Schema) {
	stored = slices.Clone(out.Schema)
	if out.Mode == "changelog" {
		stored = append(stored, batch.Column{Name: "_op", Type: vector.Varchar})
	}
	for _, name := range out.PartitionBy {
		at := stored.Index(name)
		partitions = append(partitions, stored[at])
		stored = slices.Delete(stored, at, at+1)
	}
	return stored, partitions
}

func (s *script) declare(out Output) {
	name := strings.ToLower(out.Name)
	if !plainName.MatchString(name) {
		name = s.tables.claim(notPlain.ReplaceAllString(name, "_"))
		s.comment("Sink %s is named %s here.", out.Name, name)
	}
	if strings.ContainsAny(s.location(out.Path), `*?[{\`) {
		s.comment("The location of %s has a character that Hadoop takes for a pattern. Move it, or its files may not be found.", name)
	}
	if out.Format != "parquet" {
		s.declareText(name, out)
		return
	}
	stored, _ := out.columns()
	var columns []string
	for _, column := range stored {
		if nameable(column) {
			columns = append(columns, identifier(column.Name)+" "+typeOf(column.Type))
		} else {
			s.comment("Column %s is left out, since Hive cannot name it. Rename it with AS.", column.Name)
		}
	}
	s.table(name, out, columns, "STORED AS PARQUET", "")
}

// table declares a sink's folder, and finds its partitions.
func (s *script) table(name string, out Output, columns []string, storage, properties string) {
	name = s.qualified(name)
	if s.Replace {
		s.statement("DROP TABLE IF EXISTS %s", name)
	}
	_, partitions := out.columns()
	if len(partitions) > 0 {
		var declared []string
		for _, column := range partitions {
			kind := typeOf(column.Type)
			if column.Type == vector.TimestampTZ { // Hive cannot read the offset
				kind = "STRING"
			}
			declared = append(declared, identifier(column.Name)+" "+kind)
		}
		storage = "PARTITIONED BY (" + strings.Join(declared, ", ") + ")\n" + storage
	}
	s.statement("CREATE EXTERNAL TABLE IF NOT EXISTS %s (\n  %s\n)\n%s\nLOCATION %s%s",
		name, strings.Join(columns, ",\n  "), storage, literal(s.location(out.Path)), properties)
	if len(partitions) > 0 {
		s.statement("MSCK REPAIR TABLE %s", name)
	}
}

// location is not percent-encoded, since Hadoop takes the path of a URI as it is written.
func (s *script) location(path string) string {
	if at, _ := storage.Parse(path); at.Scheme == storage.S3 {
		return "s3a://" + at.Host + "/" + at.Path // Hadoop's name for S3
	} else if at.Scheme != "" {
		return path
	}
	if s.LocationPrefix == "" {
		return "file:///" + strings.TrimPrefix(filepath.ToSlash(path), "/")
	}
	within := strings.TrimPrefix(filepath.ToSlash(strings.TrimPrefix(path, s.root)), "/")
	return strings.TrimSuffix(s.LocationPrefix, "/") + "/" + within
}

func (s *script) qualified(table string) string {
	if s.Database == "" {
		return identifier(table)
	}
	return identifier(s.Database) + "." + identifier(table)
}

func (s *script) statement(format string, args ...any) { fmt.Fprintf(s, format+";\n", args...) }

func (s *script) comment(format string, args ...any) {
	fmt.Fprintf(s, "-- %s\n", escape(fmt.Sprintf(format, args...)))
}
