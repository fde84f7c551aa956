package aggregate

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"streamd/internal/testenv"
	"streamd/internal/vector"
)

// query gives the example in SQL. Its rows are numbered by i, and ranked with ties and NULLs by r.
func (e example) query(order string) string {
	var rows []string
	for i, g := range e.groups {
		row := []string{fmt.Sprint(g), fmt.Sprint(i), rank(i)}
		for k, of := range e.given {
			if text := e.texts[k][i]; text != "NULL" {
				row = append(row, fmt.Sprintf("'%s'::%s", text, of))
			} else {
				row = append(row, text+strings.TrimSuffix("::"+of.String(), "::NULL"))
			}
		}
		rows = append(rows, "("+strings.Join(row, ",")+")")
	}
	names := strings.Join([]string{"x", "y"}[:len(e.given)], ",")
	call := fmt.Sprintf("%s(%s%s)", e.Name, names, order)
	switch {
	case e.Name == "approx_count_distinct":
		call = "count(DISTINCT x)"
	case e.Name == "count_rows":
		call = "count(row(x))"
	case e.Name == "regr_count":
		call = "count(x + y)" // DuckDB's own gives an unsigned type
	case e.Name == "mode":
		call = "mode(x ORDER BY x)"
	case e.Name == "string_agg":
		call = "string_agg(x, '0.25'" + order + ")"
	case e.ConstantFrom > 0:
		call = e.Name + "(x, 0.25)"
	}
	return fmt.Sprintf("SELECT %s FILTER (i IS NOT NULL) FROM range(%d) LEFT JOIN (VALUES %s) t(g,i,r,%s) ON g = range GROUP BY range ORDER BY range",
		call, sampleGroups, strings.Join(rows, ","), names)
}

func rank(i int) string { return [...]string{"2", "NULL", "1", "3"}[i%4] }

func TestAgainstDuckDB(t *testing.T) {
	var (
		cases   []example
		queries []string
		ours    []Accumulator
	)
	for _, e := range examples(t) {
		n := len(e.groups)
		if e.Name == "quantile_cont" && e.Result == vector.Interval {
			continue // DuckDB has only median for intervals
		}
		if !e.Ordered {
			cases, queries, ours = append(cases, e), append(queries, e.query("")), append(ours, e.run(t, nil, 0, n, 0))
			continue
		}
		cases, queries, ours = append(cases, e), append(queries, e.query(" ORDER BY i")), append(ours, e.run(t, nil, 0, n, 0))
		var ranks []string
		for i := range n {
			ranks = append(ranks, rank(i))
		}
		e.args = append(slices.Clone(e.args), column(t, vector.Integer, ranks...))
		sorted := NewOrdered(e.Name, e.Args, []Order{{Type: vector.Integer, Descending: true, NullsFirst: true}})
		cases, queries, ours = append(cases, e), append(queries, e.query(" ORDER BY r DESC NULLS FIRST, i")), append(ours, e.run(t, sorted, 0, n, 0))
	}
	spelling := strings.NewReplacer("HUGEINT", "DECIMAL(38,0)", " WITH TIME ZONE", "TZ", `"`, "", "-nan", "nan")
	for i, answer := range testenv.DuckDB(t, queries...) {
		e := cases[i]
		if answer.Error != "" {
			t.Errorf("%s: %s", e, answer.Error)
			continue
		}
		// DuckDB gives a column of bare NULLs some type of its own choosing.
		if want := spelling.Replace(answer.Types[0]); want != e.Result.String() && e.given[0] != vector.Null {
			t.Errorf("%s gives a %s, want %s", e, e.Result, want)
		}
		want := slices.Repeat([]string{"NULL"}, sampleGroups)
		for g, row := range answer.Rows {
			if row[0] != nil {
				want[g] = spelling.Replace(*row[0])
			}
		}
		if got := results(t, ours[i], sampleGroups); !slices.EqualFunc(got, want, agree) {
			t.Errorf("%s:\n got %q\nwant %q", e, got, want)
		}
	}
}
