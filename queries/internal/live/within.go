package live

import (
	"math"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// longestBound keeps sums of times and bounds from overflowing. It is about a thousand years.
const longestBound = 1 << 55

// timeBound finds event times of the two sides whose difference the condition bounds both ways.
func timeBound(n *plan.Join, left, right stream) *plan.TimeBound {
	for _, l := range eventTimes(n.Left, left) {
		for _, r := range eventTimes(n.Right, right) {
			bound := &plan.TimeBound{Left: l, Right: r, Least: math.MinInt64, Most: math.MaxInt64}
			for _, key := range n.Keys {
				if key.Left.ID == l.ID && key.Right.ID == r.ID {
					bound.Least, bound.Most = 0, 0
				}
			}
			for _, term := range expr.Conjuncts(n.Residual) {
				narrow(bound, term)
			}
			if bound.Least > -longestBound && bound.Most < longestBound {
				bound.Most = max(bound.Most, bound.Least) // if nothing can match, any bound is true
				bound.Clock = new(merge(left.ties[l.ID], right.ties[r.ID]).clock)
				return bound
			}
		}
	}
	return nil
}

func eventTimes(n plan.Node, in stream) []plan.Column {
	var times []plan.Column
	for _, c := range n.Columns() {
		if t, ok := in.ties[c.ID]; ok && len(t.clock.Steps) == 0 {
			times = append(times, c)
		}
	}
	return times
}

var mirrored = map[string]string{"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

// narrow applies a term that compares Right - Left with a constant, however that is arranged.
func narrow(bound *plan.TimeBound, term *expr.Expr) {
	if term.Op != expr.OpCall || mirrored[term.Name] == "" {
		return
	}
	s := sum{bound: bound}
	if !s.add(term.Args[0], 1) || !s.add(term.Args[1], -1) || s.left != -s.right || s.right*s.right != 1 {
		return
	}
	operator, limit := term.Name, -s.micros
	if s.right < 0 {
		operator, limit = mirrored[operator], s.micros
	}
	switch operator {
	case "=":
		bound.Least, bound.Most = max(bound.Least, limit), min(bound.Most, limit)
	case "<":
		bound.Most = min(bound.Most, limit-1)
	case "<=":
		bound.Most = min(bound.Most, limit)
	case ">":
		bound.Least = max(bound.Least, limit+1)
	case ">=":
		bound.Least = max(bound.Least, limit)
	}
}

// sum is so many times each of a bound's columns, plus a constant.
type sum struct {
	bound               *plan.TimeBound
	left, right, micros int64
}

// add tells whether e has that form.
func (s *sum) add(e *expr.Expr, sign int64) bool {
	switch {
	case e.Op == expr.OpColumn && e.Column == s.bound.Left.ID:
		s.left += sign
	case e.Op == expr.OpColumn && e.Column == s.bound.Right.ID:
		s.right += sign
	case e.Op == expr.OpConstant && e.Type == vector.Interval && !e.Value.Null:
		months, days, micros := vector.UnpackInterval(e.Value.Wide)
		if months != 0 || !short(micros, 1) || !short(int64(days), vector.MicrosPerDay) {
			return false
		}
		s.micros += sign * (int64(days)*vector.MicrosPerDay + micros)
		return short(s.micros, 1)
	case e.Op == expr.OpCall && e.Name == "+" && len(e.Args) == 2:
		return s.add(e.Args[0], sign) && s.add(e.Args[1], sign)
	case e.Op == expr.OpCall && e.Name == "-" && len(e.Args) == 2:
		return s.add(e.Args[0], sign) && s.add(e.Args[1], -sign)
	default:
		return false
	}
	return true
}

func short(n, unit int64) bool { return n > -longestBound/unit && n < longestBound/unit }
