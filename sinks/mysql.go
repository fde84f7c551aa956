package sinks

import (
	"cmp"
	"fmt"
	"strings"

	"streamd/engine"
	"streamd/internal/statedir"
	"streamd/sinks/internal/mysql"
)

func (s *settings) mysqlOpener() (opener, error) {
	s.Table = cmp.Or(s.Table, s.Name)
	key, err := s.positions("key", s.Key)
	if err = cmp.Or(s.checkNames(), err); err != nil {
		return opener{}, err
	}
	if flaw := mysql.NameFlaw(s.Table); flaw != "" {
		return opener{}, s.refuse("choose another `table:`", "cannot write the table %q, whose name %s", s.Table, flaw)
	}
	for _, column := range s.schema {
		if flaw := mysql.NameFlaw(column.Name); flaw != "" {
			return opener{}, s.refuse("rename it with AS", "cannot write the column %q, whose name %s", column.Name, flaw)
		}
	}
	target := fmt.Sprintf("mysql table %q", s.Table)
	if s.Mode == snapshotMode {
		target += fmt.Sprintf(" with key (%s)", strings.ToLower(strings.Join(s.Key, ", ")))
	}
	c := s.mysqlConfig()
	c.Schema, c.Key, c.Shape = s.schema, key, s.shape(target)
	return amendTable(opener{check: func() error { return mysql.Check(c) }, open: func() (engine.Sink, error) { return mysql.Open(c) }}, c), nil
}

// mysqlConfig gives the settings that do not depend on the columns.
func (s *settings) mysqlConfig() mysql.Config {
	return mysql.Config{
		Server: s.Server, Table: s.Table, Snapshot: s.Mode == snapshotMode,
		Owner: mysql.Owner{Pipeline: s.env.Pipeline, Sink: s.Name, State: s.env.StateID}, Reset: s.env.Reset,
		Place: s.Place, Patience: s.env.Patience, Logger: s.env.Logger,
		State: s.env.State, Now: s.env.Now, FS: s.env.FS, Carried: s.ownFolder(statedir.Carried),
	}
}
