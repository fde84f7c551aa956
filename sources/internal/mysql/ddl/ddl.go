// Package ddl works out what a statement in the binlog did to a table. It reads only as much SQL as
// that takes, since the server has accepted the statement already.
package ddl

import (
	"errors"
	"slices"
	"strings"

	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/column"
)

// Table is a table's shape at one place in the binlog. It is part of the checkpoint, and never changes.
type Table struct {
	Database string `json:"database"`
	Name     string `json:"name"`
	// Folded says that the server ignores the letter case of those two, and MariaDB that it is one.
	Folded  bool `json:"folded,omitempty"`
	MariaDB bool `json:"mariadb,omitempty"`
	// Charset is the default for columns.
	Charset string          `json:"charset"`
	Columns []column.Column `json:"columns"`
	// Key holds the columns of Index, which is unique and sorts all rows. A table may have none.
	Key   []string `json:"key,omitempty"`
	Index string   `json:"index,omitempty"`
	// GeneratedKey says that the first column is the invisible primary key that MySQL gives a table without one.
	GeneratedKey bool `json:"generated_key,omitempty"`
}

// Find gives a column's position, or -1.
func (t *Table) Find(name string) int {
	return slices.IndexFunc(t.Columns, func(c column.Column) bool { return strings.EqualFold(c.Name, name) })
}

// Is tells whether the names are this table's.
func (t *Table) Is(database, name string) bool {
	return t.same(database, t.Database) && t.same(name, t.Name)
}

func (t *Table) same(a, b string) bool { return a == b || t.Folded && strings.EqualFold(a, b) }

func (t *Table) String() string { return t.Database + "." + t.Name }

// Alteration is a change of shape that left the rows in place.
type Alteration struct {
	Table *Table
	// Lost says, for each column whose values are gone or may differ, what was done to it.
	Lost map[string]string
	// Reordered says that the key may no longer be unique, or sort as it did.
	Reordered bool
}

// These complete the sentence "the table ...".
var (
	errTruncated = errors.New("was truncated")
	errDropped   = errors.New("was dropped")
	errRenamed   = errors.New("was renamed or replaced")
	errRowsMoved = errors.New("was altered in a way that can change its rows without logging them")
	errObscure   = errors.New("was altered in a way that cannot be followed")
	// ErrStatement is for rows that were changed with binlog_format STATEMENT or MIXED.
	ErrStatement = errors.New("was changed by a statement that the server logged as text, not as rows")
)

// statement is the rest of a statement, read with one table in mind.
type statement struct {
	tokens
	table    *Table
	database string
	strict   bool
}

// Apply gives the statement's effect on the table, or nil if it has none. An error says that rows
// have changed in a way that the binlog does not show.
func Apply(table *Table, logged *binlog.Statement) (*Alteration, error) {
	s := &statement{tokenize(logged.Text, logged.Mode), table, logged.Database, logged.Mode&strictTables != 0}
	if s.take("SET STATEMENT") {
		s.find("FOR")
		s.strict = false
	}
	refuseIf := func(ours bool, err error) (*Alteration, error) {
		if ours {
			return nil, err
		}
		return nil, nil
	}
	switch {
	case s.take("ALTER"):
		return s.alter()
	case s.take("TRUNCATE TABLE", "TRUNCATE"):
		return refuseIf(s.takeTable(), errTruncated)
	case s.take("DROP TABLE", "DROP TABLES"):
		return refuseIf(s.mentionsTable(), errDropped)
	case s.take("RENAME TABLE", "RENAME TABLES"):
		return refuseIf(s.mentionsTable(), errRenamed)
	case s.take("CREATE OR REPLACE TABLE"):
		return refuseIf(s.takeTable(), errRenamed)
	case s.take("DROP DATABASE", "DROP SCHEMA", "CREATE OR REPLACE DATABASE", "CREATE OR REPLACE SCHEMA"):
		s.take("IF EXISTS")
		return refuseIf(table.same(s.next(), table.Database), errDropped)
	case s.take("DROP INDEX"):
		s.take("IF EXISTS")
		if strings.EqualFold(s.next(), table.Index) && s.take("ON") && s.takeTable() {
			return &Alteration{Table: table, Reordered: true}, nil
		}
	case s.take("INSERT", "REPLACE"):
		for s.take("LOW_PRIORITY", "HIGH_PRIORITY", "DELAYED", "IGNORE", "INTO") {
		}
		return refuseIf(s.takeTable(), ErrStatement)
	case s.take("LOAD"):
		return refuseIf(s.find("INTO TABLE") && s.takeTable(), ErrStatement)
	case s.take("UPDATE", "DELETE", "WITH"):
		return refuseIf(s.mentionsTable(), ErrStatement)
	}
	return nil, nil
}

// takeTable reads a table's name, and tells whether it is ours.
func (s *statement) takeTable() bool {
	if len(s.tokens) > 0 && s.tokens[0].kind == literal {
		s.next()
		return false
	}
	database, name := s.database, s.next()
	if s.take(".") {
		database, name = name, s.next()
	}
	return s.table.Is(database, name)
}

func (s *statement) mentionsTable() bool {
	for len(s.tokens) > 0 {
		if s.takeTable() {
			return true
		}
	}
	return false
}
