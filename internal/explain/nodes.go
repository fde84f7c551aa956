package explain

import (
	"fmt"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// describe gives a node's line, and further lines to go under it.
func (r *renderer) describe(n plan.Node) (line string, details []string) {
	switch n := n.(type) {
	case *plan.Scan:
		return scan(n)
	case *plan.Ref:
		return fmt.Sprintf("Read query %s (%s)", n.Query.Name, names(n.Output)), nil
	case *plan.Values:
		return fmt.Sprintf("Values (%s): %s", names(n.Output), rows(int64(len(n.Rows)))), nil
	case *plan.Series:
		return fmt.Sprintf("Series (%s): %s", n.Output.Name, rows(n.Count)), nil
	case *plan.Filter:
		return "Filter " + n.Condition.String(), nil
	case *plan.Project:
		return project(n), nil
	case *plan.Tumble:
		return tumble(n), nil
	case *plan.Expand:
		return fmt.Sprintf("Expand each row to a series (%s) from %s to %s by %s", n.Value.Name, n.Start.Name, n.Stop.Name, n.Step.Name), nil
	case *plan.Repeat:
		return "Repeat each row by " + n.Times.Name, nil
	case *plan.Union:
		return "Union all", nil
	case *plan.Aggregate:
		return aggregate(n), r.state(n)
	case *plan.Over:
		return over(n), r.state(n)
	case *plan.Rank:
		return rank(n), r.state(n)
	case *plan.Session:
		return session(n), r.state(n)
	case *plan.Sort:
		if n.Top > 0 {
			return fmt.Sprintf("Top %d by %s", n.Top, list(n.Keys, sortKey)), nil
		}
		return "Sort by " + list(n.Keys, sortKey), nil
	case *plan.Limit:
		return limit(n), nil
	case *plan.Join:
		r.joins[n] = len(r.joins) + 1
		if n.Live != nil {
			return join(n, r.joins[n]), r.state(n)
		}
		return join(n, r.joins[n]), []string{build(n)}
	case *plan.KeyFilter:
		return fmt.Sprintf("Key filter %s in %s of join #%d", n.Column.Name, n.Join.Keys[n.Key].Right.Name, r.joins[n.Join]), nil
	default:
		return fmt.Sprintf("%T", n), nil
	}
}

func rows(n int64) string { return count(n, "row") }

func count(n int64, unit string) string {
	if n != 1 {
		unit += "s"
	}
	digits := fmt.Sprint(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits + " " + unit
}

func scan(n *plan.Scan) (line string, details []string) {
	suffix := [...]string{plan.Rows: "", plan.Late: "_late", plan.Rejected: "_rejected"}[n.Stream]
	if len(n.Ranges) > 0 {
		details = append(details, "skips input outside: "+list(n.Ranges, func(r plan.Range) string {
			return valueRange(n.Table.Schema[r.Field].Name, r)
		}))
	}
	return fmt.Sprintf("Scan %s%s (%s)", n.Table.Name, suffix, names(n.Output)), details
}

func valueRange(name string, r plan.Range) string {
	low, high := expr.Constant(r.Min), expr.Constant(r.Max)
	switch {
	case r.Min.Null && r.Max.Null:
		return name + " IS NOT NULL"
	case r.Min.Null:
		return fmt.Sprintf("%s <= %s", name, high)
	case r.Max.Null:
		return fmt.Sprintf("%s >= %s", name, low)
	case r.Min == r.Max:
		return fmt.Sprintf("%s = %s", name, low)
	default:
		return fmt.Sprintf("%s <= %s <= %s", low, name, high)
	}
}

func project(n *plan.Project) string {
	if len(n.Exprs) == 0 {
		return "Project no columns"
	}
	texts := make([]string, len(n.Exprs))
	for i, e := range n.Exprs {
		texts[i] = named(e.String(), n.Output[i])
	}
	return "Project " + strings.Join(texts, ", ")
}

// named adds a column's name to what computes it, unless the name only spells out a call.
func named(text string, column plan.Column) string {
	if column.Name == text || column.Name == "" || strings.HasSuffix(column.Name, ")") && strings.Contains(text, "(") {
		return text
	}
	return text + " AS " + column.Name
}

func tumble(n *plan.Tumble) string {
	text := fmt.Sprintf("Tumble %s every %s", n.Time.Name, duration(n.Grid.Size))
	if n.Span > 0 {
		text = fmt.Sprintf("Hop %s over %s every %s", n.Time.Name, duration(n.Span), duration(n.Grid.Size))
	}
	if n.Grid.Offset != 0 {
		text += ", offset by " + duration(n.Grid.Offset)
	}
	if n.Grid.Zone != nil {
		text += " in " + n.Grid.Zone.String()
	}
	return text + " (" + list(n.Bounds, func(b plan.Bound) string { return b.Column.Name }) + ")"
}

func session(n *plan.Session) string {
	text := fmt.Sprintf("Session %s with a gap of %s", n.Time.Name, duration(n.Gap))
	if len(n.PartitionBy) > 0 {
		text += " by " + names(n.PartitionBy)
	}
	return text
}

// duration spells microseconds in the largest unit that divides them.
func duration(micros int64) string {
	for _, unit := range []struct {
		name   string
		micros int64
	}{{"day", vector.MicrosPerDay}, {"hour", 3600e6}, {"minute", 60e6}, {"second", 1e6}, {"millisecond", 1e3}} {
		if micros%unit.micros == 0 {
			return count(micros/unit.micros, unit.name)
		}
	}
	return count(micros, "microsecond")
}

func limit(n *plan.Limit) string {
	text := "Limit all"
	if n.Count >= 0 {
		text = fmt.Sprint("Limit ", n.Count)
	}
	if n.Offset > 0 {
		text += fmt.Sprint(" offset ", n.Offset)
	}
	return text
}

func sortKey(key plan.SortKey) string {
	text := key.Column.Name
	if key.Descending {
		text += " DESC"
	}
	if key.NullsFirst {
		text += " NULLS FIRST"
	}
	return text
}
