package webhook

import (
	"crypto/rand"
	"encoding/json"
	"fmt"

	"streamd/state"
)

// Restored gives a restored sink a new series of keys, as of the next commit. The original went on
// to use the next numbers for other requests, and the endpoint would drop ours as repeats of those.
func Restored(space *state.Space) error {
	data, stored, err := space.Get([]byte(ledgerKey))
	if !stored {
		return err
	}
	var l ledger
	if err := json.Unmarshal(data, &l); err != nil {
		return fmt.Errorf("the sink's state is damaged: %w", err)
	}
	l.Series = rand.Text()
	if data, err = json.Marshal(l); err == nil {
		space.Set([]byte(ledgerKey), data)
	}
	return err
}
