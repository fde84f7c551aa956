package forget

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/rowedit"
)

// judge decides from the whole search whether the erasure goes ahead.
func (e *erasure) judge(ctx context.Context) error {
	tables := slices.DeleteFunc(slices.Clone(e.files), func(f *file) bool { return f.layout.Columns == nil })
	place, holders, rows := fault.Place{File: e.Input}, e.holders(), 0
	for _, f := range tables {
		if f.layout.Nameless && f.elsewhere != "" {
			return fault.Failure(fault.Place{File: f.Location}, "the file holds the id, but seems to have no header; nothing was written",
				"add --read header=false, and name the columns column0, column1 and so on, or list them in --schema")
		}
	}
	switch {
	case len(tables) == 0:
		return fault.Failure(place, "there is no CSV or Parquet data here; nothing was written", "check --inputpath")
	case !slices.ContainsFunc(tables, func(f *file) bool { return f.keyed }):
		return noColumn(tables[0], e.IDColumn, "--id-column")
	}
	for _, f := range tables {
		if rows += len(f.rows); f.elsewhere != "" {
			e.warn("%s has no column %s and stays as it is, though %s has the same value", f.Location, e.IDColumn, f.elsewhere)
		} else if !f.keyed {
			e.warn("%s has no column %s and stays as it is", f.Location, e.IDColumn)
		}
	}
	switch {
	case rows == 0:
		return fault.Failure(place, fmt.Sprintf("the id %q was not found in the column %s; nothing was written", e.person.id, e.IDColumn), "")
	case rows > 1 && !e.All:
		shown, err := e.show(ctx, rows)
		if err != nil {
			return err
		}
		return fault.Failure(place, fmt.Sprintf("the id %q occurs %d times; nothing was written%s", e.person.id, rows, shown),
			"add --all if these rows are all the person's")
	case e.Hash == nil:
		return nil
	}
	for _, name := range e.Personal {
		if !slices.ContainsFunc(tables, func(f *file) bool { return !slices.Contains(f.lacks, name) }) {
			return noColumn(holders[0], name, "--columns")
		}
	}
	for _, f := range holders {
		if f.lacks != nil {
			e.warn("%s holds the person, but has no column %s to hash", f.Location, strings.Join(f.lacks, " or "))
		}
		for _, i := range f.personal {
			if column := f.layout.Columns[i]; column.Blanked {
				e.warn("%s: what is not text in %s cannot hold a hash, and becomes NULL, or zero where that is not allowed", f.Location, column.Name)
			}
		}
	}
	return nil
}

func noColumn(f *file, name, flag string) error {
	var names []string
	for _, column := range f.layout.Columns {
		names = append(names, printable(column.Name))
	}
	return fault.Failure(fault.Place{File: f.Location}, fmt.Sprintf("there is no column %s; nothing was written", name),
		fmt.Sprintf("set %s; %s", flag, fault.Suggest(name, names)))
}

// show gives the first of the person's rows, a line each.
func (e *erasure) show(ctx context.Context, rows int) (string, error) {
	var text strings.Builder
	shown := 0
	for _, f := range e.holders() {
		left := f.rows[:min(len(f.rows), mostShown-shown)]
		if shown += len(left); len(left) == 0 {
			break
		}
		err := e.read(ctx, f, func(table rowedit.Table) error {
			return table.Scan(ctx, f.flatColumns(), func(row *rowedit.Row) error {
				if row.Mark != left[0] {
					return nil
				}
				var fields []string
				for _, value := range row.Values {
					fields = append(fields, value.Text)
				}
				fmt.Fprintf(&text, "\n    %s: %.200s", printable(f.place(row.Mark)), printable(strings.Join(fields, ", ")))
				if left = left[1:]; len(left) == 0 {
					return errEnough
				}
				return nil
			})
		})
		if err != nil && !errors.Is(err, errEnough) {
			return "", err
		}
	}
	if rows > shown {
		fmt.Fprintf(&text, "\n    and %d more", rows-shown)
	}
	return text.String(), nil
}
