package sinks

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/statedir"
	"streamd/internal/storage"
	"streamd/sinks/internal/files"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/hive"
	"streamd/sinks/internal/parquet"
	"streamd/sinks/internal/text"
)

var extensions = map[string]string{"parquet": ".parquet", "csv": ".csv", "json": ".jsonl"}

func (s *settings) fileOpener() (opener, error) {
	single := s.single()
	if s.Format = cmp.Or(s.Format, spec.FormatOf(s.Path)); s.Format == "" {
		if s.Format = "parquet"; single {
			s.Format = "csv"
		}
	}
	s.Compression = cmp.Or(s.Compression, "snappy")
	partitionBy, err := s.partitionColumns()
	err = cmp.Or(
		s.oneOf("format", s.Format, slices.Sorted(maps.Keys(extensions))...),
		s.oneOf("compression", s.Compression, slices.Sorted(maps.Keys(parquet.Codecs))...),
		s.checkNames(), s.checkPath(single), err)
	if err != nil {
		return opener{}, err
	}
	c := s.fileConfig(single, partitionBy)
	if c.Target, err = s.target(single); err != nil {
		return opener{}, err
	}
	check, open := files.CheckBounded, files.OpenBounded
	if s.live && s.Mode == snapshotMode {
		check, open = files.CheckSnapshot, files.OpenSnapshot
	} else if s.live {
		check, open = files.CheckAppend, files.OpenAppend
	}
	return s.amendFiles(opener{check: func() error { return check(c) }, open: func() (engine.Sink, error) { return open(c) }}, c), nil
}

// storeFor is replaced by tests.
var storeFor = storage.For

func (s *settings) single() bool { return s.adHoc || spec.FormatOf(s.Path) != "" }

func (s *settings) target(single bool) (o folder.Options, err error) {
	o = folder.Options{
		FS: s.env.FS, Path: s.env.FS.PathJoin(s.Path), Place: s.Place, Single: single, Extension: extensions[s.Format],
		Owner: folder.Owner{Pipeline: s.env.Pipeline, Sink: s.Name, State: s.env.StateID}, Reset: s.env.Reset,
		Spool: s.ownFolder(statedir.Staged), Carried: s.ownFolder(statedir.Carried),
	}
	if !storage.IsRemote(s.Path) {
		return o, nil
	}
	if s.live && s.env.StateDir == "" {
		return o, errors.New("a live sink on a remote store needs StateDir")
	}
	o.Path = storage.Join(s.Path)
	o.Store, err = storeFor(o.Path)
	return o, err
}

// ownFolder gives the sink's folder in a part of the state folder, or "" if there is none.
func (s *settings) ownFolder(part string) string {
	if s.env.StateDir == "" {
		return ""
	}
	return s.env.FS.PathJoin(s.env.StateDir, part, statedir.SinkFolder(s.Name))
}

func (s *settings) fileConfig(single bool, partitionBy []int) files.Config {
	target := s.Format + " files"
	if single {
		target = "one " + s.Format + " file"
	} else if len(partitionBy) > 0 {
		target += fmt.Sprintf(" partitioned by (%s)", strings.ToLower(strings.Join(s.PartitionBy, ", ")))
	}
	c := files.Config{
		Schema: s.schema, PartitionBy: partitionBy, Format: s.encoders,
		RollEvery: s.RollEvery, RollSize: s.RollSize, Lazy: s.env.Lazy, Limits: files.DefaultLimits,
		State: s.env.State, Shape: s.shape(target), Now: s.env.Now, Logger: s.env.Logger,
	}
	if single || s.RollSize <= 0 || s.live && s.Mode == snapshotMode {
		c.RollSize = math.MaxInt64
	}
	return c
}

func (s *settings) encoders(stored batch.Schema) func() files.Encoder {
	if s.Format == "parquet" {
		codec := parquet.Codecs[s.Compression]
		return func() files.Encoder { return parquet.NewEncoder(stored, codec) }
	}
	format := text.CSV(stored, s.GuardFormulas)
	if s.Format == "json" {
		format = text.JSON(stored)
	}
	return func() files.Encoder { return text.NewEncoder(format) }
}

func (s *settings) checkPath(single bool) error {
	const useFolder = "name a folder as the path, with no file extension"
	switch {
	case s.Path == "":
		return s.refuse("name a folder as the path", "has no path")
	case single && len(s.PartitionBy) > 0:
		return s.refuse(useFolder, "cannot partition the single file %s", s.Path)
	case single && s.live && s.Mode != snapshotMode:
		return s.refuse(useFolder+", or use mode: snapshot, or run with --once", "cannot add to the single file %s in a live run", s.Path)
	}
	return nil
}

func (s *settings) partitionColumns() ([]int, error) {
	positions, err := s.positions("partition", s.PartitionBy)
	if err != nil {
		return nil, err
	}
	for i, at := range positions {
		if t := s.schema[at].Type; !hive.Suitable(t) {
			return nil, s.refuse("cast it to an integer, a decimal, a date or text", "cannot partition by %q, which is of type %s", s.PartitionBy[i], t)
		}
	}
	if len(positions) == len(s.schema) {
		return nil, s.refuse("leave a column out of partition_by, or select one more", "partitions by every column, which leaves nothing for its files")
	}
	return positions, nil
}
