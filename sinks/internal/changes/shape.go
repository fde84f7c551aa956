package changes

import (
	"fmt"

	"streamd/internal/fault"
	"streamd/state"
)

const shapeKey = "s"

// Shape ties a live sink's state to the settings under which it was written. It owns the key "s".
type Shape struct {
	space       *state.Space
	description string
	stored      bool
}

// CheckShape refuses state that was written under another description. A nil space is empty.
func CheckShape(space *state.Space, description string, place fault.Place) (*Shape, error) {
	s := &Shape{space: space, description: description}
	if space == nil {
		return s, nil
	}
	was, stored, err := space.Get([]byte(shapeKey))
	if stored && string(was) != description {
		return nil, fault.Usage(place,
			fmt.Sprintf("the sink has changed since the last checkpoint\n    was: %s\n    now: %s", was, description),
			"change it back, or run with --reset to start again from the beginning")
	}
	s.stored = stored
	return s, err
}

// Stored tells whether the sink has ever written state.
func (s *Shape) Stored() bool { return s.stored }

// Store must accompany every write of state.
func (s *Shape) Store() {
	if !s.stored {
		s.space.Set([]byte(shapeKey), []byte(s.description))
		s.stored = true
	}
}
