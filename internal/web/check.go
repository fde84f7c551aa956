package web

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/published"
	"streamd/internal/spec"
)

// CheckChart finds the mistakes in a chart. describe plans a query on the published tables.
func CheckChart(c spec.Chart, describe func(spec.Query) ([]published.Column, error)) error {
	try := func(q spec.Query, check columnCheck) ([]published.Column, error) {
		columns, err := describe(q)
		if err != nil {
			return nil, err
		}
		if mistake := check(columns); mistake != nil {
			return nil, mistake
		}
		return columns, nil
	}
	parameters := map[string]spec.Parameter{}
	for _, filter := range c.Filters {
		columns, err := try(filter, checkFilter(filter))
		if err != nil {
			return err
		}
		parameters[filter.Name] = spec.Parameter{Type: columns[0].Type}
		if !mentions(c.Query, filter.Name) && (c.Marks == nil || !mentions(*c.Marks, filter.Name)) {
			return fault.Usage(filter.Place, fmt.Sprintf("chart %q does not use its filter %q", c.Name, filter.Name),
				fmt.Sprintf("give it `sql` with a condition like `$%[1]s IS NULL OR COLUMN = $%[1]s`", filter.Name))
		}
	}
	_, err := try(bound(c.Query, parameters), checkRows(c))
	if err == nil && c.Marks != nil {
		_, err = try(bound(*c.Marks, parameters), checkMarks(c))
	}
	return err
}

func mentions(q spec.Query, parameter string) bool {
	return strings.Contains(strings.ToLower(q.SQL), "$"+strings.ToLower(parameter))
}

// columnCheck tells what keeps a query with these columns from playing its part in a chart.
type columnCheck func([]published.Column) *fault.Error

func checkFilter(filter spec.Query) columnCheck {
	return func(columns []published.Column) *fault.Error {
		if len(columns) == 1 {
			return nil
		}
		return fault.Usage(filter.Place, fmt.Sprintf("filter %q has %d columns", filter.Name, len(columns)),
			"select only the values to choose from, like `SELECT DISTINCT year FROM sales ORDER BY year`")
	}
}

func checkRows(c spec.Chart) columnCheck {
	labels := []spec.Field{c.X}
	if c.Series.Name != "" {
		labels = append(labels, c.Series)
	}
	return checkFields(fmt.Sprintf("the rows of chart %q", c.Name), labels, c.Y)
}

func checkMarks(c spec.Chart) columnCheck {
	here := func(f spec.Field) []spec.Field { return []spec.Field{{Name: f.Name, Place: c.Marks.Place}} }
	return checkFields(fmt.Sprintf("the marks of chart %q", c.Name), here(c.X), here(c.Y[0]))
}

func checkFields(what string, labels, values []spec.Field) columnCheck {
	return func(columns []published.Column) *fault.Error {
		names := make([]string, len(columns))
		for i, column := range columns {
			names[i] = column.Name
		}
		for i, field := range slices.Concat(labels, values) {
			at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, field.Name) })
			if at < 0 {
				return fault.Usage(field.Place, fmt.Sprintf("%s have no column %q", what, field.Name), fault.Suggest(field.Name, names))
			}
			if i >= len(labels) && !isNumber(columns[at].Type) {
				return fault.Usage(field.Place, fmt.Sprintf("in %s, %q is a %s and cannot be drawn as a value", what, field.Name, columns[at].Type),
					"name a column of numbers, or count or CAST this one in `sql`")
			}
		}
		return nil
	}
}

func isNumber(typeName string) bool {
	kind, _, _ := strings.Cut(typeName, "(")
	return slices.Contains([]string{"INTEGER", "BIGINT", "DOUBLE", "DECIMAL"}, kind)
}
