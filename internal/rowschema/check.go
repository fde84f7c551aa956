package rowschema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"streamd/engine/batch"
	"streamd/internal/rowedit"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Checker checks the rows of one file.
type Checker struct {
	// Columns are those whose values Check takes.
	Columns []int
	// Problems are those of the file as a whole.
	Problems []string

	table  rowedit.Table
	fields []field
	// scratch has a vector of one value for each type.
	scratch  map[batch.Type]*batch.Vector
	resolved *jsonschema.Resolved
	// listed says that the document describes the list of rows.
	listed bool
}

// Bind fits the schema to a table. Its columns that are among folders, or nested, are not checked.
func (s *Schema) Bind(table rowedit.Table, folders []string) *Checker {
	c := &Checker{table: table, scratch: map[batch.Type]*batch.Vector{}}
	columns := table.Layout().Columns
	var unseen []string
	for _, f := range s.fields {
		found := rowedit.Find(columns, f.name)
		if found != nil && !columns[found[0]].Nested {
			c.Columns, c.fields = append(c.Columns, found[0]), append(c.fields, f)
			continue
		}
		if found == nil && f.present && !slices.ContainsFunc(folders, func(key string) bool { return strings.EqualFold(key, f.name) }) {
			c.Problems = append(c.Problems, "it has no column "+f.name)
		}
		unseen = append(unseen, f.name)
	}
	if s.document == nil {
		return c
	}
	for i, column := range columns {
		if !column.Nested && !column.Part && !slices.Contains(c.Columns, i) {
			c.Columns, c.fields = append(c.Columns, i), append(c.fields, field{name: column.Name})
		}
	}
	// A column that the file lacks is reported once, and not for each row.
	document := s.document.CloneSchemas()
	row := document
	if c.listed = document.Items != nil; c.listed {
		row, document.MinItems = document.Items, nil
	}
	row.Required = slices.DeleteFunc(slices.Clone(row.Required), func(name string) bool { return slices.Contains(unseen, name) })
	var err error
	if c.resolved, err = document.Resolve(nil); err != nil {
		c.Problems = append(c.Problems, err.Error())
	}
	return c
}

// Check says what is wrong with a row, if anything is.
func (c *Checker) Check(values []rowedit.Value) string {
	var problems []string
	var object map[string]any
	if c.resolved != nil {
		object = make(map[string]any, len(values))
	}
	for i, f := range c.fields {
		value, ok := c.read(f, values[i])
		switch {
		case !ok:
			var names []string
			for _, k := range f.kinds {
				names = append(names, k.name)
			}
			problems = append(problems, fmt.Sprintf("%s is %.60q, which is no %s", f.name, values[i].Text, strings.Join(names, " or ")))
		case value == nil && f.filled:
			problems = append(problems, f.name+" is empty")
		case object != nil && (value != nil || f.null):
			object[f.name] = value
		}
	}
	if problems != nil || object == nil {
		return strings.Join(problems, "; ")
	}
	var instance any = object
	if c.listed {
		instance = []any{object}
	}
	if err := c.resolved.Validate(instance); err != nil {
		return plainly(err.Error())
	}
	return ""
}

// read gives a field as a JSON value of the first of its kinds that it fits.
func (c *Checker) read(f field, value rowedit.Value) (_ any, ok bool) {
	if value.Null {
		return nil, true
	}
	for _, k := range f.kinds {
		if k.Kind == batch.Varchar {
			return value.Text, true
		}
		plain := c.table.Respell(value.Text)
		if plain == "" {
			return nil, true
		}
		if c.scratch[k.Type] == nil {
			c.scratch[k.Type] = vector.Repeat(vector.Value{Type: k.Type}, 1)
		}
		v := c.scratch[k.Type]
		if k.isNumber() && k.Kind != batch.Double && k.Scale == 0 {
			if !scalar.IsWhole(plain) {
				continue
			}
			if whole, fraction, _ := strings.Cut(plain, "."); strings.Trim(fraction, "0") == "" {
				plain = whole
			}
		}
		switch {
		case !scalar.Parse(plain, v, 0) || k.bits > 0 && v.Ints[0]>>(k.bits-1) != 0 && v.Ints[0]>>(k.bits-1) != -1:
		case k.Kind == batch.Boolean:
			return v.Bools[0], true
		case k.isNumber():
			number, _ := scalar.ParseFloat(plain)
			return number, true
		default:
			return value.Text, true
		}
	}
	return value.Text, f.kinds == nil
}

// plainly cuts the library's account of its way through the schema down to the column's name.
func plainly(message string) string {
	column := ""
	for {
		rest, ok := strings.CutPrefix(message, "validating ")
		place, rest, cut := strings.Cut(rest, ": ")
		if !ok || !cut {
			return column + message
		}
		if _, name, ok := strings.Cut(place, "/properties/"); ok {
			column = strings.Split(name, "/")[0] + ": "
		}
		message = rest
	}
}
