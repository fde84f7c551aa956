package erasure

import (
	"slices"

	"streamd/internal/lineage"
	"streamd/internal/vector"
)

// Form says what the rows that an editor judges stand for.
type Form uint8

// The forms of stored rows.
const (
	// Rows are each one row of the input, so of two equal ones just one may be the person's.
	Rows Form = iota
	// Values are groups' keys, or the history of a result. They stay as long as anyone else has them.
	Values
)

// Editor judges the rows of one place. It must see each of them once.
type Editor struct {
	*Case
	traces lineage.Traces
	tally  *Tally
	// file is the position of the file of an unreadable row, or -1.
	file int
	// evidence is nil if the rows name all whose data they hold.
	evidence *evidence
}

// NewEditor is for rows of some columns of a node, or of all if none are given. It calls sample only
// if ids are not enough. It gives nil, which keeps every row, if no column is sensitive.
func (c *Case) NewEditor(traces lineage.Traces, columns []int, form Form, sample func() *Sample, tally *Tally) *Editor {
	if columns != nil {
		traces = traces.Pick(columns)
	}
	if !traces.Sensitive() {
		return nil
	}
	e := &Editor{Case: c, traces: traces, tally: tally}
	e.file = slices.IndexFunc(traces, func(t lineage.Trace) bool { return t.Kind == lineage.File })
	if len(traces.Loose()) > 0 {
		s := sample()
		e.evidence, tally.Cause = newEvidence(s, traces, columns, form), s.Err
	}
	return e
}

// Edit judges a row, and changes it in place if that is its fate. Values after the editor's columns are ignored.
func (e *Editor) Edit(row Row) Fate {
	if e == nil {
		return Kept
	}
	row = row[:len(e.traces)]
	fate := Kept
	roles, owned, unreadable := e.rolesIn(row)
	if unreadable || owned && !e.Person.Hashed {
		return e.tally.Count(Dropped)
	}
	if e.evidence != nil {
		fate = e.editLoose(row)
	}
	if fate != Dropped && roles != nil {
		e.editRoles(row, roles)
		fate = Changed
	}
	return e.tally.Count(fate)
}

// rolesIn gives the roles in which a row names the person, and whether it would be there without them.
func (e *Editor) rolesIn(row Row) (roles []int, owned, unreadable bool) {
	for i, t := range e.traces {
		switch {
		case t.Kind == lineage.Subject && e.Person.Is(row[i]):
			roles, owned = append(roles, t.Roles...), owned || !t.Borrowed
		case t.Kind == lineage.Raw && !row[i].Null:
			var file string
			if e.file >= 0 {
				file = row[e.file].String
			}
			if locator := e.Locator(t.Source); e.Person.Wrote(locator, file, row[i].String) {
				unreadable = true
			} else if locator.Nameless(file, row[i].String) {
				e.tally.Nameless++
			}
		}
	}
	return roles, owned, unreadable
}

func (e *Editor) editRoles(row Row, roles []int) {
	for i, t := range e.traces {
		switch {
		case t.Kind == lineage.Subject && e.Person.Is(row[i]):
			if row[i] = e.Person.Alias(row[i].Type); !e.Person.Hashed {
				row[i] = null(row[i])
			}
		case t.Kind == lineage.Personal && slices.ContainsFunc(t.Roles, func(role int) bool { return slices.Contains(roles, role) }):
			row[i] = e.blank(row[i])
		}
	}
}

func null(value vector.Value) vector.Value { return vector.Value{Type: value.Type, Null: true} }

// blank gives what stands for a personal value in a row that stays.
func (e *Editor) blank(value vector.Value) vector.Value {
	if e.Person.Hashed {
		return e.Person.Mask(value)
	}
	return null(value)
}

// editLoose judges the personal values whose person the row does not name.
func (e *Editor) editLoose(row Row) Fate {
	v := e.evidence
	values := row.Pick(v.loose)
	if !slices.ContainsFunc(values, func(value vector.Value) bool { return !e.Person.Masked(value) }) {
		return Kept
	}
	switch found := v.values[spell(values)]; {
	case found == counts{}:
		e.tally.Doubtful++
		return Kept
	case found.with <= found.without, found.without > 0 && !v.isSurplus(row):
		return Kept
	}
	if v.replace(row, e.Person.Hashed) {
		return Changed
	}
	// A row with someone else's id is theirs, whatever else it holds.
	theirs := v.borrowed && slices.ContainsFunc(e.traces, lineage.Trace.Names)
	if !e.Person.Hashed && !theirs {
		return Dropped
	}
	for _, column := range v.loose {
		row[column] = e.blank(row[column])
	}
	return Changed
}
