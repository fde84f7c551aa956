package live

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

func (a *analyzer) join(n *plan.Join, left, right stream) (stream, error) {
	live := &plan.LiveJoin{
		StateID: a.stateID("join"), LeftRetracts: left.updating, RightRetracts: right.updating,
		Lookup: n.Live != nil && n.Live.Lookup,
	}
	n.Live = live
	if live.Lookup {
		return a.lookup(n, left, right)
	}
	// The other kinds say that a row has no match, which a later row can make untrue.
	onlyMatches := n.Kind == plan.InnerJoin || n.Kind == plan.SemiJoin
	live.Updating = left.updating || right.updating || !onlyMatches
	if !left.updating || !right.updating {
		live.TTL = a.useTTL()
	}
	out := stream{updating: live.Updating}
	if !left.updating && !right.updating && !n.NullAware {
		if live.Within = timeBound(n, left, right); live.Within != nil && !live.Updating {
			out.ties = delayedTies(live.Within)
		}
	}
	return out, a.checkRepeatable(n, out, expr.Conjuncts(n.Residual)...)
}

func (a *analyzer) lookup(n *plan.Join, left, right stream) (stream, error) {
	if left.updating {
		return stream{}, a.refuse(n, "the left side of a join with FOR SYSTEM_TIME is updating, and a row could not be taken back once the table has changed",
			"Leave out FOR SYSTEM_TIME, so that the result follows both sides, "+useOnce+".")
	}
	if !right.updating {
		n.Live.TTL = a.useTTL()
	}
	return left, nil
}

// delayedTies ties the times in a join's output to the watermark. One row of each pair is new, and
// so not behind the watermark, and the bound says how much older the other can be.
func delayedTies(w *plan.TimeBound) map[expr.ColumnID]tie {
	behind := func(delay int64) tie {
		t := tie{clock: plan.Clock{Sources: slices.Clone(w.Clock.Sources)}}
		if delay > 0 {
			t.clock.Steps = []plan.Step{plan.Delay(-delay, delay)}
		}
		return t
	}
	return map[expr.ColumnID]tie{w.Left.ID: behind(w.Most), w.Right.ID: behind(-w.Least)}
}
