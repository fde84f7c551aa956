// Package lineage follows the subject and the personal columns of sources through a plan.
//
// Each scan of a source with a subject stands for one role, such as a payment's sender or its
// receiver. A personal column holds data of the people in some roles, and a subject column names the
// person in some. Where a row names everybody whose data it holds, an id is enough to find their rows.
package lineage

import (
	"cmp"
	"slices"

	"streamd/internal/plan"
	"streamd/internal/suppress"
)

// Kind says what a column has to do with people.
type Kind uint8

// The kinds of column.
const (
	Plain    Kind = iota
	Absent        // always NULL
	Total         // computed over many rows, and tells nothing of any one
	File          // the file of an unreadable row
	Personal      // a personal value, or anything computed from one or from an id
	Subject       // an id
	Raw           // the text of an unreadable row, in which an id may be found
)

// Trace is what is known of one column.
type Trace struct {
	Kind Kind
	// Roles are those whose person a Subject or Raw column names, or whose data a Personal one holds.
	Roles []int
	// Borrowed says that the row would be there without the value: it comes from the optional side of
	// an outer join, or was picked among several rows.
	Borrowed bool
	// Source is that of a Raw column. Of a plain column that is copied from a source, it is SOURCE.COLUMN.
	Source string
	// second says that such a column's source has a subject.
	second bool
}

// Sensitive tells whether the column can give a person away.
func (t Trace) Sensitive() bool { return t.Kind >= Personal }

// Names tells whether the column says whose row it is.
func (t Trace) Names() bool { return t.Kind >= Subject }

// Traces describe the columns of some rows.
type Traces []Trace

// Sensitive tells whether any column is.
func (ts Traces) Sensitive() bool { return slices.ContainsFunc(ts, Trace.Sensitive) }

// Pick gives the traces of some of the columns.
func (ts Traces) Pick(columns []int) Traces {
	picked := make(Traces, len(columns))
	for i, column := range columns {
		picked[i] = ts[column]
	}
	return picked
}

// Loose lists the personal columns whose person the rows do not name.
func (ts Traces) Loose() (columns []int) {
	for i, t := range ts {
		if t.Kind == Personal && slices.ContainsFunc(t.Roles, func(role int) bool { return !ts.names(role) }) {
			columns = append(columns, i)
		}
	}
	return columns
}

func (ts Traces) names(role int) bool {
	return slices.ContainsFunc(ts, func(t Trace) bool { return t.Names() && slices.Contains(t.Roles, role) })
}

// Tracer traces the nodes of plans over one set of sources.
type Tracer struct {
	subjects map[string]suppress.Subject
	traced   map[plan.Node]Traces
	roles    int
	unlinked []Unlinked
}

// New takes the subjects of the sources, by name.
func New(subjects map[string]suppress.Subject) *Tracer {
	return &Tracer{subjects: subjects, traced: map[plan.Node]Traces{}}
}

// Of gives the traces of a node's columns. They must not be changed.
func (t *Tracer) Of(n plan.Node) Traces {
	traces, known := t.traced[n]
	if !known {
		traces = t.trace(n)
		t.traced[n] = traces
	}
	return traces
}

// Unlinked is a column that is joined to a subject, and so holds ids, but is no subject itself.
type Unlinked struct {
	// Name is SOURCE.COLUMN.
	Name string
	// Second says that the source has another column for its subject.
	Second bool
}

// Unlinked lists those of the traced nodes.
func (t *Tracer) Unlinked() []Unlinked {
	return slices.Compact(slices.SortedFunc(slices.Values(t.unlinked), func(a, b Unlinked) int { return cmp.Compare(a.Name, b.Name) }))
}

func (t *Tracer) newRole() int {
	t.roles++
	return t.roles
}

// Retracted tells whether a live node takes back all that it has given of a person, once the sources
// that can retract and the operators below it have erased them. What reads it then needs no erasure
// of its own, and must have none: it would be asked to take back rows that it no longer has.
func (t *Tracer) Retracted(n plan.Node) bool {
	return !slices.ContainsFunc(plan.Origins(n), func(origin plan.Node) bool {
		scan, isScan := origin.(*plan.Scan)
		retracts := plan.HoldsResult(origin) || isScan && scan.Table.Updating && scan.Stream == plan.Rows
		return !retracts && t.Of(origin).Sensitive()
	})
}
