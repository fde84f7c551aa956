package results

import (
	"context"
	"sync"
	"time"
)

// recheckAfter is how long a description with gaps is used before the next try.
const recheckAfter = 2 * time.Second

// catalog remembers the tables, since finding their columns may mean sampling the sources.
type catalog struct {
	describe Describer

	// describing is held while describe runs, and mu only for a moment, so that a run never waits.
	describing, mu sync.Mutex
	known          []Table
	complete, told bool
	checked        time.Time
}

func (c *catalog) tables(ctx context.Context) ([]Table, error) {
	if tables, fresh := c.remembered(); fresh {
		return tables, nil
	}
	c.describing.Lock()
	defer c.describing.Unlock()
	if tables, fresh := c.remembered(); fresh {
		return tables, nil
	}
	tables, complete, err := c.describe(ctx)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.told {
		c.known, c.complete, c.checked = tables, complete, time.Now()
	}
	return c.known, nil
}

func (c *catalog) remembered() (tables []Table, fresh bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.known, c.told || c.complete || time.Since(c.checked) < recheckAfter
}

// doubt has the tables described again, unless a run has told them.
func (c *catalog) doubt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.complete, c.checked = false, time.Time{}
}

// Describe gives the service the tables of a run in this process.
func (s *Service) Describe(tables []Table) {
	c := &s.catalog
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known, c.told = tables, true
}
