package files

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"streamd/sinks/internal/changes"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/lineage"
	"streamd/state"
)

// ledgerKey holds a live sink's ledger.
const ledgerKey = "l"

// ledger is stored by every checkpoint in which a live sink has done anything.
type ledger struct {
	// Next is above the number of every staged file that a checkpoint has mentioned.
	Next uint64      `json:"next"`
	Plan folder.Plan `json:"plan"`
	// Path is empty in a restored state, whose files may be anywhere and of any age.
	Path string `json:"path"`
	// Withheld lists the finished files that wait for the end of a hold.
	Withheld []folder.Move `json:"withheld,omitempty"`
}

// live is what the two live sinks share: the way from a checkpoint to published files.
type live struct {
	*stager
	shape *changes.Shape
	// plan is prepared and, by the time of Publish, committed.
	plan folder.Plan
	// lastPath is where the last checkpoint wrote, which the user may since have changed.
	lastPath string
	onHold   bool
	withheld []folder.Move
}

// newLive reads the ledger and checks the target. It changes nothing.
func newLive(c Config) (*live, error) {
	shape, err := changes.CheckShape(c.State, c.Shape, c.Target.Place)
	if err != nil {
		return nil, err
	}
	c.Target.Resumed = shape.Stored()
	if c.Target.Mark, err = lineage.Read(c.State); err != nil {
		return nil, err
	}
	s := &live{stager: newStager(c), shape: shape}
	if c.Target.Resumed {
		l, err := readLedger(c.State)
		if err != nil {
			return nil, err
		}
		s.next, s.plan, s.lastPath, s.withheld = l.Next, l.Plan, l.Path, l.Withheld
	}
	return s, s.folder.Check()
}

func readLedger(space *state.Space) (l ledger, err error) {
	data, _, err := space.Get([]byte(ledgerKey))
	if err == nil {
		err = decode(data, &l)
	}
	return l, err
}

// moved tells whether the path has changed since the last checkpoint, if only in its spelling.
func (s *live) moved() bool { return s.Target.Resumed && s.lastPath != s.Target.Path }

// start claims the target, unless that can wait for the first row, and finishes the last checkpoint.
func (s *live) start(keep []uint64) error {
	if s.Lazy && !s.Target.Resumed && !s.folder.Used() {
		return s.settleRestore()
	}
	err := s.folder.Claim(s.plan, keep)
	if s.plan = (folder.Plan{}); err != nil {
		return err
	}
	return s.settleRestore()
}

// record writes the plan to state.
func (s *live) record() error {
	s.shape.Store()
	s.lastPath = s.Target.Path
	return store(s.Config, []byte(ledgerKey), ledger{Next: s.next, Plan: s.plan, Path: s.lastPath, Withheld: s.withheld})
}

func (s *live) Publish(context.Context) error {
	if err := s.folder.Publish(s.plan); err != nil {
		return err
	}
	s.plan = folder.Plan{}
	return nil
}

// abandon closes a sink that failed to open.
func (s *live) abandon(cause error) error { return errors.Join(cause, s.Close()) }

func store[T any](c Config, key []byte, record T) error {
	data, err := json.Marshal(record)
	if err == nil {
		c.State.Set(key, data)
	}
	return err
}

func decode[T any](data []byte, record *T) error {
	if err := json.Unmarshal(data, record); err != nil {
		return fmt.Errorf("the sink's state is damaged: %w", err)
	}
	return nil
}
