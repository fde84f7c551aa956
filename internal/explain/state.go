package explain

import (
	"fmt"
	"strings"
	"time"

	"streamd/internal/plan"
)

// state says what a node of a live plan gives and keeps, and until when.
func (r *renderer) state(n plan.Node) []string {
	id := plan.StateID(n)
	if id == "" {
		return nil
	}
	kind, kept := "append-only", ""
	var updating bool
	switch n := n.(type) {
	case *plan.Aggregate:
		updating, kept = n.Clock == nil, "each group "+lifetime(n.Clock, n.Retracts, n.TTL)
	case *plan.Over:
		var depth int64
		for _, c := range n.Calls {
			depth = max(depth, c.Offset)
		}
		kept = rows(depth) + " of each partition for ever"
	case *plan.Join:
		updating, kept = n.Live.Updating, joinState(n.Live)
	case *plan.Rank:
		updating, kept = n.Updating, rankState(n)
	case *plan.Session:
		kept = "each row until " + watermark(n.Clock) + " closes its session"
	}
	if updating {
		kind = "updating"
	}
	return []string{fmt.Sprintf("%s; state %s keeps %s", kind, id, kept)}
}

func watermark(c *plan.Clock) string { return "the watermark of " + strings.Join(c.Sources, " and ") }

func lifetime(clock *plan.Clock, retracts bool, ttl time.Duration) string {
	switch {
	case clock != nil:
		return "until " + watermark(clock) + " closes its window"
	case retracts:
		return "until its last row is retracted"
	case ttl > 0:
		return "until it has had no row for " + duration(ttl.Microseconds())
	default:
		return "for ever"
	}
}

func rankState(n *plan.Rank) string {
	switch {
	case n.Retracts:
		return "each row until it is retracted"
	case len(n.PartitionBy) == 0:
		return "the first rows for ever"
	default:
		return "the first rows of each partition " + lifetime(n.Clock, false, n.TTL)
	}
}

func joinState(j *plan.LiveJoin) string {
	until := func(retracts bool) string {
		var limits []string
		if j.Within != nil {
			limits = append(limits, "until "+watermark(j.Within.Clock)+" passes its last possible match")
		}
		if j.TTL > 0 {
			limits = append(limits, "for "+duration(j.TTL.Microseconds()))
		}
		switch {
		case retracts:
			return "until it is retracted"
		case limits == nil:
			return "for ever"
		}
		return strings.Join(limits, ", and at most ")
	}
	left, right := until(j.LeftRetracts), until(j.RightRetracts)
	switch {
	case j.Lookup:
		return "each row of its second input " + right + ", to look rows up in"
	case left == right:
		return "each row of both inputs " + left
	default:
		return "each row of its first input " + left + ", and of its second " + right
	}
}
