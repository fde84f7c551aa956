package ddl

import (
	"cmp"
	"slices"
	"strings"

	"streamd/sources/internal/mysql/column"
)

// notColumns are the words after ADD and DROP that do not name a column.
var notColumns = []string{
	"INDEX", "KEY", "PRIMARY", "UNIQUE", "FULLTEXT", "SPATIAL", "VECTOR INDEX", "VECTOR KEY", "FOREIGN", "CONSTRAINT", "CHECK", "PARTITION", "PERIOD FOR",
}

// alteration collects the clauses of one ALTER TABLE. Like the server, it first drops and redefines
// columns by their old names, and then places the new and the moved ones in the order of their clauses.
type alteration struct {
	Alteration
	old    *Table
	strict bool
	// redefined follows old.Columns. Dropped ones have no name.
	redefined []column.Column
	placed    []definition
}

func (s *statement) alter() (*Alteration, error) {
	s.take("ONLINE")
	ignoring := s.take("IGNORE")
	if s.take("ONLINE"); !s.take("TABLE") {
		return nil, nil
	}
	if s.take("IF EXISTS"); !s.takeTable() {
		if s.find("WITH TABLE", "CONVERT TABLE") && s.takeTable() {
			return nil, errRowsMoved
		}
		return nil, nil
	}
	if s.take("NOWAIT"); s.take("WAIT") {
		s.next()
	}
	if ignoring {
		return nil, errRowsMoved
	}
	table := *s.table
	a := &alteration{Alteration: Alteration{Table: &table, Lost: map[string]string{}}, old: s.table, strict: s.strict, redefined: slices.Clone(table.Columns)}
	clauses := s.list()
	// A new default character set also holds for the clauses before it.
	for _, step := range []func(tokens) error{a.options, a.clause} {
		for _, clause := range clauses {
			if err := step(clause); err != nil {
				return nil, err
			}
		}
	}
	return &a.Alteration, a.place()
}

func (a *alteration) options(t tokens) error {
	if t.at("ADD", "DROP", "MODIFY", "CHANGE", "RENAME", "ALTER", "ORDER BY") {
		return nil
	}
	for len(t) > 0 {
		switch {
		case t.take("ENGINE =", "ENGINE"):
			if !Transactional(t.next()) {
				return errRowsMoved
			}
		case t.take("WITH SYSTEM VERSIONING"):
			return errRowsMoved
		case !takeCharset(&t, &a.Table.Charset):
			t.skip()
		}
	}
	return nil
}

// Transactional tells whether a storage engine gives consistent snapshots.
func Transactional(engine string) bool {
	return slices.Contains([]string{"innodb", "rocksdb"}, strings.ToLower(engine))
}

// noteVisibility follows a clause that shows or hides the column of a generated key, which is one only while it is hidden.
func (a *alteration) noteVisibility(t tokens) {
	if t.take("ALTER", "MODIFY", "CHANGE", "ADD") && !a.old.MariaDB {
		if t.take("COLUMN"); strings.EqualFold(t.next(), column.GeneratedKey) {
			a.Table.GeneratedKey = t.find("INVISIBLE")
		}
	}
}

func (a *alteration) clause(t tokens) error {
	a.noteVisibility(t)
	switch {
	case t.take("CONVERT TO"):
		a.convert()
	case t.at("DROP PARTITION", "TRUNCATE", "EXCHANGE", "CONVERT", "DISCARD", "IMPORT", "ADD SYSTEM VERSIONING"):
		return errRowsMoved
	case t.take("ADD"):
		a.add(t)
	case t.take("DROP"):
		return a.drop(t)
	case t.take("MODIFY"):
		return a.redefine(t, false)
	case t.take("CHANGE"):
		return a.redefine(t, true)
	case t.take("RENAME COLUMN"):
		i, err := a.existing(&t)
		if t.take("TO"); i >= 0 {
			renamed := a.old.Columns[i]
			renamed.Name = t.next()
			a.replace(i, renamed, true)
		}
		return err
	case t.take("RENAME INDEX", "RENAME KEY"):
		a.noteIndex(t)
	case t.take("RENAME"):
		return errRenamed
	}
	return nil
}

func (a *alteration) convert() {
	for i, c := range a.redefined {
		if c.Name != "" && c.HasCharset() {
			c.Charset = a.Table.Charset
			a.replace(i, c, c.Keeps(&a.old.Columns[i], a.strict))
		}
	}
}

func (a *alteration) add(t tokens) {
	if t.at(notColumns...) {
		// A primary key turns the NULLs of its columns into zeros, unless the session is strict.
		if t.find("PRIMARY KEY") && !a.strict {
			for _, name := range t {
				if i := a.old.Find(name.text); i >= 0 && !a.old.Columns[i].NotNull {
					a.Lost[a.old.Columns[i].Name] = "made NOT NULL"
				}
			}
		}
		return
	}
	t.take("COLUMN")
	optional, items := t.take("IF NOT EXISTS"), []tokens{t}
	if t.at("(") {
		items = t.skip().list()
	}
	for _, item := range items {
		if item.at(notColumns...) {
			continue
		}
		d := a.define(item.next(), item)
		added := slices.ContainsFunc(a.placed, func(other definition) bool { return strings.EqualFold(other.Name, d.Name) })
		if !optional || a.old.Find(d.Name) < 0 && !added {
			a.placed = append(a.placed, d)
		}
	}
}

func (a *alteration) define(name string, t tokens) definition {
	d := parseDefinition(t)
	if d.Name = name; d.Kind == "json" && a.old.MariaDB {
		d.Kind, d.Charset = "longtext", "utf8mb4"
	}
	if d.HasCharset() {
		d.Charset = cmp.Or(d.Charset, a.Table.Charset)
	}
	return d
}

// existing reads the name of a column, and gives its old position, or -1.
func (a *alteration) existing(t *tokens) (int, error) {
	t.take("COLUMN")
	optional := t.take("IF EXISTS")
	if i := a.old.Find(t.next()); i >= 0 || optional {
		return i, nil
	}
	return -1, errObscure
}

func (a *alteration) drop(t tokens) error {
	if t.take("FOREIGN KEY") || t.take(notColumns...) {
		a.noteIndex(t)
		return nil
	}
	i, err := a.existing(&t)
	if i >= 0 {
		a.replace(i, column.Column{}, false)
	}
	return err
}

// noteIndex takes the name of an index that is going. Of DROP PRIMARY KEY, the last word is left.
func (a *alteration) noteIndex(t tokens) {
	t.take("IF EXISTS")
	a.Reordered = a.Reordered || t.at("KEY") && a.old.Index == "PRIMARY" || strings.EqualFold(t.next(), a.old.Index)
}

func (a *alteration) redefine(t tokens, renames bool) error {
	i, err := a.existing(&t)
	if i < 0 {
		return err
	}
	old := &a.old.Columns[i]
	name := old.Name
	if renames {
		name = t.next()
	}
	d := a.define(name, t)
	d.Alphabet, d.Collation = old.Alphabet, old.Collation
	if a.replace(i, d.Column, d.Keeps(old, a.strict)); d.first || d.after != "" {
		a.placed = append(a.placed, d)
	}
	return nil
}

func (a *alteration) replace(i int, c column.Column, keepsValues bool) {
	name := a.old.Columns[i].Name
	a.redefined[i], a.Reordered = c, a.Reordered || slices.Contains(a.old.Key, name)
	switch {
	case c.Name == "":
		a.Lost[name] = "dropped"
	case !strings.EqualFold(c.Name, name):
		a.Lost[name] = "renamed"
	case !keepsValues:
		a.Lost[name] = "given another type"
	default:
		a.redefined[i].Name = name
	}
}

func (a *alteration) place() error {
	t := a.Table
	keyLeads := a.old.GeneratedKey && a.redefined[0].Name == column.GeneratedKey
	t.Columns = slices.DeleteFunc(a.redefined, func(c column.Column) bool { return c.Name == "" })
	for _, d := range a.placed {
		if i := t.Find(d.Name); i >= 0 {
			if !d.first && d.after == "" {
				return errObscure
			}
			d.Column = t.Columns[i]
			t.Columns = slices.Delete(t.Columns, i, i+1)
		}
		at := len(t.Columns)
		if d.first {
			at = 0
		} else if d.after != "" {
			if at = t.Find(d.after) + 1; at == 0 {
				return errObscure
			}
		}
		if at == 0 && keyLeads && d.Name != column.GeneratedKey {
			at = 1 // The server keeps its key in front.
		}
		t.Columns = slices.Insert(t.Columns, at, d.Column)
	}
	t.GeneratedKey = t.GeneratedKey && len(t.Columns) > 0 && t.Columns[0].CouldBeGeneratedKey()
	return nil
}
