package mysql

import (
	"encoding/json"
	"fmt"

	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/column"
	"streamd/sources/internal/mysql/ddl"
	"streamd/state"
)

// A source's state is two JSON values and, for a while, the blocks of a large table with no key.
const shapeKey, progressKey = "shape", "progress"

// shape is what is known of the table. A change to the table gives a new one.
type shape struct {
	// Fields are the columns that the table had in the first run. They stay the source's schema.
	Fields []column.Column `json:"fields"`
	// Table is as of the place in the binlog, once any of it is covered.
	Table *ddl.Table `json:"table"`
	// Lost says what was done to each field that can no longer be read.
	Lost map[string]string `json:"lost,omitempty"`
	// Rows is the estimate of the first run.
	Rows int64 `json:"rows"`
}

// coverage is the part of a table whose rows have been delivered.
type coverage struct {
	All bool `json:"all,omitempty"`
	// Cursor holds the last key delivered, as SQL literals.
	Cursor []string `json:"cursor,omitempty"`
}

func (c coverage) none() bool { return !c.All && c.Cursor == nil }

// place is how far the binlog has been read. All sources of a server store the same.
type place struct {
	// Server is the one whose binlog Position is in. It is empty while only GTIDs can be trusted.
	Server   string          `json:"server"`
	Position binlog.Position `json:"position"`
	// GTIDs are the transactions so far, if HasGTIDs.
	GTIDs    string `json:"gtids,omitempty"`
	HasGTIDs bool   `json:"has_gtids,omitempty"`
}

type progress struct {
	Covered coverage `json:"covered"`
	Place   place    `json:"place"`
	Staged  staged   `json:"staged,omitzero"`
}

func load[T shape | progress](space *state.Space, key string, into *T) (found bool, err error) {
	encoded, found, err := space.Get([]byte(key))
	if !found {
		return false, err
	}
	if err := json.Unmarshal(encoded, into); err != nil {
		return false, fmt.Errorf("the checkpoint's record of a MySQL source is damaged: %w", err)
	}
	return true, nil
}

func store[T shape | progress](space *state.Space, key string, value *T) error {
	encoded, err := json.Marshal(value)
	space.Set([]byte(key), encoded)
	return err
}
