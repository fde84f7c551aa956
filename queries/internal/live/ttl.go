package live

import (
	"fmt"
	"time"

	"streamd/internal/fault"
)

// useTTL gives the time-to-live for a node of the present query that can forget.
func (a *analyzer) useTTL() time.Duration {
	a.expiring[a.owner] = true
	return a.written(a.owner).StateTTL
}

// checkTTLs refuses a time-to-live that no node took.
func (a *analyzer) checkTTLs(stateful map[string]bool) error {
	for _, q := range a.queries {
		if q.StateTTL <= 0 || a.expiring[q.Name] {
			continue
		}
		reason := "it keeps no state"
		if stateful[q.Name] {
			reason = "only the groups, partitions and joined rows of an append-only input can expire, and only outside windows"
		}
		return fault.Usage(q.Place, fmt.Sprintf("state_ttl would have no effect on query %q: %s", q.Name, reason),
			"Remove state_ttl, or set it on the query whose GROUP BY, PARTITION BY or JOIN reads the stream.")
	}
	return nil
}
