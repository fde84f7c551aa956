package forget

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"streamd/internal/fault"
	"streamd/internal/rowedit"
	"streamd/internal/rowschema"
	"streamd/internal/vector"
)

const (
	// mostShown is how many of the person's rows are listed.
	mostShown = 20
	// mostTold is how many rows of a file get a warning for one cause.
	mostTold = 100
)

// findings are what the search of a file gave.
type findings struct {
	layout rowedit.Layout
	// foreign says that it is no table, and keyed that it has the id column.
	foreign, keyed bool
	// traced says that it can store values which no row uses, and harbours that the person's are among them.
	traced, harbours bool
	// mentions say where its metadata has the person's values.
	mentions []string
	// named says that a folder above it holds the id or a personal value.
	named bool
	// rows are the person's, of total.
	rows  []rowedit.Mark
	total int
	// personal has the positions of the columns to hash, and lacks the names that are not columns here.
	personal []int
	lacks    []string
	// elsewhere says where a file that is not keyed has the id.
	elsewhere string
	warnings  []string
}

func (f *file) place(row rowedit.Mark) string {
	if f.layout.Text {
		return fmt.Sprintf("%s:%d", f.Location, row.Number)
	}
	return fmt.Sprintf("%s, row %d", f.Location, row.Number)
}

func (e *erasure) search(ctx context.Context, f *file) error {
	if f.Size == 0 {
		return nil
	}
	err := e.read(ctx, f, func(table rowedit.Table) error {
		_, f.traced = table.(rowedit.Traced)
		f.layout = table.Layout()
		s := search{erasure: e, file: f, told: map[string]int{}}
		return s.run(ctx, table)
	})
	if f.foreign = errors.Is(err, rowedit.ErrFormat); !f.foreign {
		return err
	}
	if !e.root.Folder {
		return fault.Failure(fault.Place{File: f.Location}, "the file cannot be read: "+err.Error(), "convert it with streamd sql -o first")
	}
	f.warnings = append(f.warnings, fmt.Sprintf("%s is neither CSV nor Parquet, and %s", f.Location, e.passedOver()))
	return nil
}

// search is the pass over one file.
type search struct {
	*erasure
	*file
	// idColumn describes the first value of each row.
	idColumn rowedit.Column
	// byFolder says that a folder's name gives the id of all rows instead, and wholly that it is the person's.
	byFolder, wholly bool
	// namedBy is a personal column whose value is a folder's name.
	namedBy string
	checker *rowschema.Checker
	// told counts the rows for each cause of a warning.
	told map[string]int
}

func (s *search) run(ctx context.Context, table rowedit.Table) error {
	if s.layout.Columns == nil {
		return nil
	}
	wanted, err := s.findColumns()
	if err != nil {
		return err
	}
	if !s.keyed {
		return s.lookElsewhere(ctx, table)
	}
	if s.Schema != nil {
		var keys []string
		for _, l := range s.labels(s.file) {
			keys = append(keys, l.key)
		}
		s.checker = s.Schema.Bind(table, keys)
		for _, problem := range s.checker.Problems {
			s.warnings = append(s.warnings, s.Location+" breaks the schema: "+problem)
		}
		wanted = append(wanted, s.checker.Columns...)
	} else if s.byFolder && !s.wholly {
		return nil
	}
	if err := table.Scan(ctx, wanted, s.visit); err != nil {
		return err
	}
	for _, cause := range []string{breaksSchema, misshapen, holdsID, lookalike} {
		if more := s.told[cause] - mostTold; more > 0 {
			s.warnings = append(s.warnings, fmt.Sprintf("%s has %s %s", s.Location, count(more, "more row"), cause))
		}
	}
	return nil
}

// findColumns gives the position of the id column, unless folders stand for it.
func (s *search) findColumns() ([]int, error) {
	var keys []rowedit.Column
	labels := s.labels(s.file)
	for _, l := range labels {
		keys = append(keys, rowedit.Column{Name: l.key})
	}
	for _, name := range s.Personal {
		found := rowedit.Find(s.layout.Columns, name)
		if s.personal = append(s.personal, found...); rowedit.Find(keys, name) != nil {
			s.named, s.namedBy = true, name
		} else if found == nil {
			s.lacks = append(s.lacks, name)
		}
	}
	inFile, inPath := rowedit.Find(s.layout.Columns, s.IDColumn), rowedit.Find(keys, s.IDColumn)
	s.keyed, s.named = inFile != nil || inPath != nil, s.named || inPath != nil
	switch place := (fault.Place{File: s.Location}); {
	case inFile != nil:
		if s.idColumn = s.layout.Columns[inFile[0]]; s.idColumn.Nested {
			return nil, fault.Usage(place, fmt.Sprintf("the column %s does not hold one id for each row", s.IDColumn),
				"name a field of a struct with a dot, as in --id-column client.id")
		}
		if s.layout.Text && s.Schema.IsNumber(s.IDColumn) {
			s.idColumn.Type = vector.Double
		}
		return inFile[:1], nil
	case inPath != nil:
		s.byFolder, s.wholly = true, s.person.compare(labels[inPath[0]].value, rowedit.Column{}) == same
	case rowedit.Find([]rowedit.Column{{Name: s.layout.Counted}}, s.IDColumn) != nil:
		return nil, s.refuseCounted("cannot be searched")
	}
	return nil, nil
}

func (s *search) refuseCounted(outcome string) error {
	return fault.Failure(fault.Place{File: s.Location},
		fmt.Sprintf("pandas stored the index %s as a range and not as a column, so it %s; nothing was written", printable(s.layout.Counted), outcome),
		"save the file again with to_parquet(index=True)")
}

// errEnough ends a scan early.
var errEnough = errors.New("enough")

// lookElsewhere seeks the id in all columns of a file that has no id column. It may be another
// table's id, so it is only told of.
func (s *search) lookElsewhere(ctx context.Context, table rowedit.Table) error {
	columns := s.flatColumns()
	if slices.ContainsFunc(s.layout.Columns, func(c rowedit.Column) bool { return c.Name == s.person.id }) {
		s.layout.Nameless, s.elsewhere = s.layout.Text, "its header"
		return nil
	}
	err := table.Scan(ctx, columns, func(row *rowedit.Row) error {
		for i, value := range row.Values {
			if column := s.layout.Columns[columns[i]]; !value.Null && s.person.compare(value.Text, column) == same {
				s.elsewhere = fmt.Sprintf("the column %s at %s", column.Name, s.place(row.Mark))
				return errEnough
			}
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (f *file) flatColumns() (columns []int) {
	for i, column := range f.layout.Columns {
		if !column.Nested {
			columns = append(columns, i)
		}
	}
	return columns
}

// The causes of warnings, each of which completes "more rows".
const (
	breaksSchema = "against the schema"
	misshapen    = "at odds with the header"
	holdsID      = "at odds with the header and with the id in another field"
	lookalike    = "with a similar id"
)

func (s *search) tell(cause string, row *rowedit.Row, format string, args ...any) {
	if s.told[cause]++; s.told[cause] <= mostTold {
		s.warnings = append(s.warnings, s.place(row.Mark)+": "+fmt.Sprintf(format, args...))
	}
}

func (s *search) visit(row *rowedit.Row) error {
	s.total++
	theirs, values := s.wholly, row.Values
	if !s.byFolder {
		id := values[0]
		if values = values[1:]; !id.Null {
			likeness := s.person.compare(id.Text, s.idColumn)
			if theirs = likeness == same; likeness == alike {
				s.tell(lookalike, row, "the id %q is not taken for %q, and its row is kept", id.Text, s.person.id)
			}
		}
	}
	if s.checker != nil && row.Flaw == "" {
		if problem := s.checker.Check(values); problem != "" {
			s.tell(breaksSchema, row, "the row breaks the schema: %s", problem)
		}
	}
	switch {
	case theirs:
		s.rows = append(s.rows, row.Mark)
		return s.admit(row)
	case row.Flaw == "":
	case slices.ContainsFunc(row.Loose, func(field string) bool { return s.person.compare(field, s.idColumn) == same }):
		s.tell(holdsID, row, "the row %s and has the id in another field; it is kept, but may be the person's", row.Flaw)
	default:
		s.tell(misshapen, row, "the row %s, and is kept", row.Flaw)
	}
	return nil
}

// admit refuses a row of the person's that could not be erased in full, or alone.
func (s *search) admit(row *rowedit.Row) error {
	place := fault.Place{File: s.Location, Line: int(row.Number)}
	const mend = `mend the line, or add --read quotes=backslash if quotes are written \"`
	switch hashing := s.Hash != nil; {
	case row.Endless:
		return fault.Failure(place, "the person's row "+row.Flaw+", so its end is in doubt; nothing was written", mend)
	case hashing && row.Shifted:
		return fault.Failure(place, "the person's row "+row.Flaw+", so its personal fields are in doubt; nothing was written", "use -s delete, or "+mend)
	case hashing && s.namedBy != "":
		return fault.Failure(fault.Place{File: s.Location}, fmt.Sprintf("the person's %s is in the name of a folder, which cannot be hashed; nothing was written", s.namedBy),
			"use -s delete, or leave it out of --columns")
	case !hashing && !s.wholly && s.layout.Counted != "":
		return s.refuseCounted("would be lost for all other rows")
	case row.Flaw != "":
		s.tell(misshapen, row, "the person's row %s; check that the next line does not continue it", row.Flaw)
	}
	return nil
}
