package live

import (
	"fmt"
	"slices"

	"streamd/internal/aggregate"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

func (a *analyzer) aggregate(n *plan.Aggregate, in stream) (stream, error) {
	for _, call := range n.Calls {
		if err := a.checkCall(n, call, in); err != nil {
			return stream{}, err
		}
	}
	n.StateID, n.Retracts = a.stateID("aggregate"), in.updating
	key := closingKey(n.Keys, in)
	if in.updating || key < 0 {
		return stream{updating: true}, nil
	}
	clock := in.ties[n.Keys[key].ID].clock
	n.Clock, n.ClockKey = &clock, key
	out := stream{ties: map[expr.ColumnID]tie{}}
	for _, column := range n.Keys {
		if t := in.ties[column.ID]; sameWindow(t.clock, clock) {
			out.ties[column.ID] = tie{clock: t.clock, closed: true}
		}
	}
	return out, nil
}

// checkCall refuses what cannot undo a row. That includes every function that depends on the order
// of rows; on append-only input those see the rows in order of arrival, as they do in a bounded run.
func (a *analyzer) checkCall(n plan.Node, call plan.AggregateCall, in stream) error {
	signature, err := aggregate.Resolve(call.Function, plan.Types(call.Args))
	if err != nil {
		return fmt.Errorf("query %q: %w", a.owner, err)
	}
	if in.updating && !signature.Retractable {
		return a.refuse(n, call.Function+" cannot take back a row, and its input is updating",
			"Use count, sum or avg there, or group the input by a TUMBLE window so that it is append-only, "+useOnce+".")
	}
	return nil
}

// closingKey finds the first bound of the shortest window among the keys, or gives -1.
func closingKey(keys []plan.Column, in stream) int {
	best, shortest := -1, int64(0)
	for i, key := range keys {
		steps := in.ties[key.ID].clock.Steps
		if len(steps) == 0 {
			continue
		}
		if size := steps[len(steps)-1].Grid.Size; best < 0 || size < shortest {
			best, shortest = i, size
		}
	}
	return best
}

// sameWindow tells whether a is a bound of the window of which b is one.
func sameWindow(a, b plan.Clock) bool {
	last := len(b.Steps) - 1
	return len(a.Steps) == len(b.Steps) && a.Steps[last].Grid == b.Steps[last].Grid &&
		slices.Equal(a.Steps[:last], b.Steps[:last]) && slices.Equal(a.Sources, b.Sources)
}
