package results

import (
	"context"
	"sync"
	"time"
)

// A description with gaps is used for recheckAfter, and for recheckFactor times as long as it took.
const recheckAfter, recheckFactor = 2 * time.Second, 20

// catalog remembers the tables, since finding their columns may mean sampling the sources.
type catalog struct {
	describe Describer

	// describing is held while describe runs, and mu only for a moment, so that a run never waits.
	describing, mu sync.Mutex
	known          []Table
	complete, told bool
	recheck        time.Time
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
	start := time.Now()
	tables, complete, err := c.describe(ctx)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.told {
		c.known, c.complete, c.recheck = tables, complete, time.Now().Add(recheckAfter+recheckFactor*time.Since(start))
	}
	return c.known, nil
}

func (c *catalog) remembered() (tables []Table, fresh bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.known, c.told || c.complete || time.Now().Before(c.recheck)
}

// doubt has the tables described again, unless a run has told them.
func (c *catalog) doubt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.complete, c.recheck = false, time.Time{}
}

// Describe gives the service the tables of a run in this process.
func (s *Service) Describe(tables []Table) {
	c := &s.catalog
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known, c.told = tables, true
}
