package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/suppress"
	"streamd/state"
)

// screenKey holds a storedScreen, in the space of a MySQL source.
var screenKey = []byte("erased")

// storedScreen is the screen that a table's rows in the state have passed. Their retractions must pass
// the very same, so only an erasure, which corrects those rows, puts another in its place.
type storedScreen struct {
	suppress.Subject
	List json.RawMessage `json:"list"`
}

// suppressionList reads the list when a source first needs it. The list is nil if there is none.
func suppressionList(o Options) func() (*suppress.List, error) {
	return sync.OnceValues(func() (*suppress.List, error) {
		if o.suppressed != nil || o.StateDir == "" {
			return o.suppressed, nil
		}
		return suppress.Load(o.fs, o.StateDir, "")
	})
}

// screen gives what keeps erased people out of a source, or nil. space is nil in a bounded run.
func (c *catalog) screen(source spec.Source, space *state.Space) (screen *suppress.Screen, err error) {
	var list *suppress.List
	if source.Subject.Column != "" {
		if list, err = c.suppressed(); err != nil {
			return nil, err
		}
	}
	if screen = suppress.NewScreen(list, source.Subject); screen != nil && list.Unfinished() {
		c.unfinished.Do(func() {
			c.warn("an erasure was cut short, or a restore has undone it; run `streamd forget` again to finish it")
		})
	}
	if source.Type != "mysql" || space == nil {
		return screen, nil
	}
	stored, err := loadScreen(space, list)
	if err != nil || stored == nil && screen == nil {
		return nil, err
	}
	if fresh, err := isEmpty(space); fresh || err != nil {
		return screen, errors.Join(err, storeScreen(space, screen))
	}
	if screen != nil && (stored == nil || len(stored.List.Entries) < len(list.Entries)) {
		c.warn("some erased people are still read from this table; run `streamd forget` again", "source", source.Name)
	}
	return stored, nil
}

func (c *catalog) warn(message string, args ...any) {
	if c.env.Logger != nil && !c.erasing {
		c.env.Logger.Warn(message, args...)
	}
}

func isEmpty(space *state.Space) (bool, error) {
	cursor := space.NewCursor()
	found := cursor.SeekGE(nil)
	return !found, cursor.Close()
}

// loadScreen looks for the key where the current list, which may be nil, has found it.
func loadScreen(space *state.Space, current *suppress.List) (*suppress.Screen, error) {
	encoded, found, err := space.Get(screenKey)
	if !found {
		return nil, err
	}
	var stored storedScreen
	if err := json.Unmarshal(encoded, &stored); err != nil {
		return nil, fmt.Errorf("the checkpoint's record of erased people is damaged: %w", err)
	}
	list, err := suppress.Parse(stored.List, "the checkpoint", current.KeyOrigin())
	return suppress.NewScreen(list, stored.Subject), err
}

func storeScreen(space *state.Space, screen *suppress.Screen) error {
	list, err := json.Marshal(screen.List)
	if err != nil {
		return err
	}
	encoded, err := json.Marshal(storedScreen{screen.Subject, list})
	space.Set(screenKey, encoded)
	return err
}

func checkSubject(source spec.Source, schema batch.Schema) error {
	if source.Subject.Column == "" {
		return nil
	}
	key := "subject"
	for _, name := range append([]string{source.Subject.Column}, source.Subject.Personal...) {
		if schema.Index(name) < 0 {
			var names []string
			for _, column := range schema {
				names = append(names, column.Name)
			}
			return fault.Usage(source.Place, fmt.Sprintf("%s names %q, which is not a column of source %q", key, name, source.Name), fault.Suggest(name, names))
		}
		key = "personal"
	}
	return nil
}
