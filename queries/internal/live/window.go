package live

import (
	"fmt"
	"maps"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

func (a *analyzer) tumble(n *plan.Tumble, in stream) (stream, error) {
	if in.updating { // no window closes, so none needs a watermark
		return in, nil
	}
	t, ok := in.ties[n.Time.ID]
	function, w := "TUMBLE", window{size: n.Size()}
	if n.Span > 0 {
		function, w.maker = "HOP", n
	}
	if !ok {
		return stream{}, a.refuseUntied(n, function, n.Time,
			fmt.Sprintf("GROUP BY time_bucket(INTERVAL ..., %s) for an updating result, ", n.Time.Name))
	}
	out := stream{ties: maps.Clone(in.ties)}
	for _, bound := range n.Bounds {
		out.ties[bound.Column.ID] = t.bound(w, n.Step(bound))
	}
	return out, nil
}

// session ties only the end of a session: its start and its rows' times can lie any way back.
func (a *analyzer) session(n *plan.Session, in stream) (stream, error) {
	if in.updating {
		return stream{}, a.refuse(n, "the input of SESSION is updating, so a session that has been emitted could still change",
			"Use SESSION on a source that only adds rows, before any grouping or outer join, "+useOnce+".")
	}
	t, ok := in.ties[n.Time.ID]
	if !ok {
		return stream{}, a.refuseUntied(n, "SESSION", n.Time, "")
	}
	n.StateID, n.Clock = a.stateID("session"), &t.clock
	const millisecond = 1000
	w := window{size: n.Gap, maker: n}
	end, last := t.bound(w, plan.Delay(1, n.Gap-1)), t.bound(w, plan.Delay(1-millisecond, n.Gap-1))
	end.closed, last.closed = true, true
	return stream{ties: map[expr.ColumnID]tie{n.End.ID: end, n.Last.ID: last}}, nil
}

func (a *analyzer) refuseUntied(n plan.Node, function string, time plan.Column, alternative string) error {
	remedy := "Set the source's event_time to that column, "
	if a.joined(n) {
		remedy = "A join keeps an event time only with FOR SYSTEM_TIME AS OF, or with a bound on the difference of both sides' event times. Use one of those, "
	}
	if alternative != "" {
		remedy += "or " + alternative
	}
	return a.refuse(n,
		fmt.Sprintf("%s is on %q, which is neither a source's event time nor a bound of a closed window, so no watermark would close its windows", function, time.Name),
		remedy+useOnce+".")
}

// joined tells whether the rows of n have been through a join that is no lookup.
func (a *analyzer) joined(n plan.Node) (found bool) {
	plan.Walk(n, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Join:
			found = found || !n.Live.Lookup
		case *plan.Ref:
			found = found || a.joins[n.Query]
		}
	})
	return found
}

// bound gives the tie of a window's bound, where t is that of the time.
func (t tie) bound(w window, step plan.Step) tie {
	return tie{clock: plan.Clock{Sources: t.clock.Sources, Steps: slices.Concat(t.clock.Steps, []plan.Step{step})}, window: w}
}

// closingKey finds the first bound of the shortest window among the keys, or gives -1.
func closingKey(keys []plan.Column, in stream) int {
	best, shortest := -1, int64(0)
	for i, key := range keys {
		if size := in.ties[key.ID].window.size; size > 0 && (best < 0 || size < shortest) {
			best, shortest = i, size
		}
	}
	return best
}

// closedBy describes rows that are emitted when the window closes of which by is a bound.
func closedBy(by tie, columns []plan.Column, in stream) stream {
	out := stream{ties: map[expr.ColumnID]tie{}}
	for _, column := range columns {
		if t := in.ties[column.ID]; sameWindow(t, by) {
			t.closed = true
			out.ties[column.ID] = t
		}
	}
	return out
}

// sameWindow tells whether x is a bound of the window of which y is one.
func sameWindow(x, y tie) bool {
	a, b, last := x.clock, y.clock, len(y.clock.Steps)-1
	return x.window == y.window && len(a.Steps) == len(b.Steps) && a.Steps[last].Grid == b.Steps[last].Grid &&
		slices.Equal(a.Steps[:last], b.Steps[:last]) && slices.Equal(a.Sources, b.Sources)
}
