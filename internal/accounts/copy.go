package accounts

import (
	"encoding/json"
	"os"

	"streamd/internal/durable"
)

// Export gives the users as they are stored, or nil if there have never been any.
func (s *Store) Export() ([]byte, error) {
	data, err := os.ReadFile(s.path)
	if durable.Missing(err) {
		return nil, nil
	}
	return data, err
}

// Import takes what Export gave, unless there are users here already. It tells whether it did.
func (s *Store) Import(exported []byte) (taken bool, err error) {
	err = s.update(func(d *document) error {
		if taken = len(d.Users) == 0; !taken {
			return nil
		}
		return json.Unmarshal(exported, d)
	})
	return taken, err
}
