package live

import "streamd/internal/plan"

func (a *analyzer) rank(n *plan.Rank, in stream) stream {
	n.StateID, n.Retracts = a.stateID("rank"), in.updating
	if key := closingKey(n.PartitionBy, in); key >= 0 && !in.updating {
		window := in.ties[n.PartitionBy[key].ID]
		n.Clock, n.ClockKey = &window.clock, key
		return closedBy(window, n.Input.Columns(), in)
	}
	if !in.updating && len(n.PartitionBy) > 0 {
		n.TTL = a.useTTL()
	}
	if n.Updating = in.updating || len(n.OrderBy) > 0; n.Updating {
		return stream{updating: true}
	}
	return in
}
