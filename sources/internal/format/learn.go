package format

import (
	"encoding/json"
	"sync"

	"streamd/engine/batch"
)

// Learner is a Format that turns to a source's other files when one does not show what its values mean.
type Learner interface {
	// Learn is called before any other method. list gives the source's files of this format, and may
	// be called from any goroutine.
	Learn(known *Conventions, list func() (int, Opener))
}

// Describer is a Format that can tell people what it detects in a file, a finding to a line.
type Describer interface {
	Describe(schema batch.Schema, file File) ([]string, error)
}

// Conventions is what a source's files have shown of how they are written: for each question, the
// set of answers seen. A live source stores it. The zero value is ready for concurrent use.
type Conventions struct {
	lock    sync.Mutex
	seen    map[string]uint8
	changed bool
}

// Add notes answers to a question, a bit for each, and gives all that have been seen.
func (c *Conventions) Add(question string, answers uint8) uint8 {
	c.lock.Lock()
	defer c.lock.Unlock()
	if answers&^c.seen[question] != 0 {
		if c.seen == nil {
			c.seen = map[string]uint8{}
		}
		c.seen[question] |= answers
		c.changed = true
	}
	return c.seen[question]
}

// Changes gives the stored form, or nil if nothing was added since the last call.
func (c *Conventions) Changes() []byte {
	c.lock.Lock()
	defer c.lock.Unlock()
	if !c.changed {
		return nil
	}
	c.changed = false
	stored, _ := json.Marshal(c.seen) // a map of numbers cannot fail
	return stored
}

// Restore reads the stored form, before any other use.
func (c *Conventions) Restore(stored []byte) error { return json.Unmarshal(stored, &c.seen) }

// Misfit is the error of a value that an inferred type cannot hold, in a source that may widen.
type Misfit struct {
	Source, Column string
	// Wider holds the value, and is to be tried next. It is zero if inference missed the column altogether.
	Wider batch.Type
	// Err is what to report if the run cannot start over.
	Err error
}

func (m *Misfit) Error() string { return m.Err.Error() }

func (m *Misfit) Unwrap() error { return m.Err }
