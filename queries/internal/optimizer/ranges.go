package optimizer

import (
	"math"
	"strings"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// setScanRanges tells each scan which values the filter above it can pass.
func setScanRanges(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		f, ok := n.(*plan.Filter)
		if !ok {
			return
		}
		below := f.Input
		for k, ok := below.(*plan.KeyFilter); ok; k, ok = below.(*plan.KeyFilter) {
			below = k.Input
		}
		scan, ok := below.(*plan.Scan)
		if !ok || scan.Stream != plan.Rows {
			return
		}
		scan.Ranges = nil
		for i, c := range scan.Output {
			if s := spanOf(f.Condition, c); !s.min.Null || !s.max.Null {
				scan.Ranges = append(scan.Ranges, plan.Range{Field: scan.Fields[i], Min: s.min, Max: s.max})
			}
		}
	})
	return root
}

// span is an inclusive range, without a bound where that is NULL.
type span struct{ min, max vector.Value }

// spanOf gives a range that holds c in every row for which condition is true.
func spanOf(condition *expr.Expr, c plan.Column) span {
	none := vector.Value{Type: c.Type, Null: true}
	s := span{none, none}
	if compared, ok := asComparison(condition); ok && compared.column == c.ID {
		return s.narrow(compared)
	}
	switch {
	case isCall(condition, "and"):
		for _, term := range condition.Args {
			s = s.intersect(spanOf(term, c))
		}
	case isCall(condition, "or"):
		s = spanOf(condition.Args[0], c)
		for _, branch := range condition.Args[1:] {
			s = s.hull(spanOf(branch, c))
		}
	case isList(condition) && condition.Args[0].Column == c.ID:
		for _, item := range condition.Args[1:] {
			s = span{extreme(s.min, item.Value, -1), extreme(s.max, item.Value, 1)}
		}
	default:
		if prefix := requiredPrefix(condition, c); prefix != "" {
			s.min = vector.Value{Type: c.Type, String: prefix}
			if last, size := utf8.DecodeLastRuneInString(prefix); utf8.ValidRune(last + 1) {
				s.max = vector.Value{Type: c.Type, String: prefix[:len(prefix)-size] + string(last+1)}
			}
		}
	}
	return s
}

func (s span) narrow(c comparison) span {
	value := c.value
	if value.Type.Layout() == batch.Ints {
		if c.operator == "<" && value.Int > math.MinInt64 {
			value.Int--
		} else if c.operator == ">" && value.Int < math.MaxInt64 {
			value.Int++
		}
	}
	switch c.operator {
	case "=":
		return span{value, value}
	case "<", "<=":
		s.max = value
	case ">", ">=":
		s.min = value
	}
	return s
}

func (s span) intersect(o span) span {
	return span{extreme(s.min, o.min, 1), extreme(s.max, o.max, -1)}
}

func (s span) hull(o span) span {
	outer := func(a, b vector.Value, sign int) vector.Value {
		if a.Null || b.Null {
			return vector.Value{Type: a.Type, Null: true}
		}
		return extreme(a, b, sign)
	}
	return span{outer(s.min, o.min, -1), outer(s.max, o.max, 1)}
}

// extreme gives the greater value for sign 1 and the lesser for -1, ignoring a NULL.
func extreme(a, b vector.Value, sign int) vector.Value {
	if b.Null || !a.Null && vector.Compare(a, b)*sign >= 0 {
		return a
	}
	return b
}

// requiredPrefix gives the text that c must start with for term to be true.
func requiredPrefix(term *expr.Expr, c plan.Column) string {
	if !isCall(term, "like", "starts_with") || len(term.Args) != 2 || c.Type != vector.Varchar ||
		!isColumn(term.Args[0]) || term.Args[0].Column != c.ID || !isConstant(term.Args[1]) {
		return ""
	}
	prefix := term.Args[1].Value.String
	if wildcard := strings.IndexAny(prefix, "%_"); wildcard >= 0 && term.Name == "like" {
		return prefix[:wildcard]
	}
	return prefix
}
