// Package published describes a pipeline's results to those who query them: the tables, their
// contents at one commit, and a query's answer.
package published

import (
	"errors"
	"fmt"

	"streamd/engine/batch"
)

// Table is a result that can be queried.
type Table struct {
	Name string
	// Kind is "result", "late", "rejected" or "set_aside".
	Kind   string
	Schema batch.Schema
}

// Column is a name and a type, as the API shows them.
type Column struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

// Columns describes a schema.
func Columns(schema batch.Schema) []Column {
	columns := make([]Column, len(schema))
	for i, column := range schema {
		columns[i] = Column{column.Name, column.Type.String()}
	}
	return columns
}

// Result is the answer to a query.
type Result struct {
	// Columns have distinct names.
	Columns []Column
	Rows    int
	// JSON is an array with an object for each row. CSV is empty unless it was asked for.
	JSON, CSV []byte
	// Truncated says that the query has more rows, which a limit has left out.
	Truncated bool
}

// Reason is why a query has no result.
type Reason string

// The reasons, as the access log and the metrics spell them.
const (
	BadSQL      Reason = "bad_sql"
	TimeLimit   Reason = "time_limit"
	MemoryLimit Reason = "memory_limit"
	Unavailable Reason = "unavailable"
)

// Refusal is an error whose message any user may see. Other errors may name paths and servers.
type Refusal struct {
	Reason  Reason
	Message string
}

// Refuse makes a refusal.
func Refuse(reason Reason, format string, args ...any) *Refusal {
	return &Refusal{reason, fmt.Sprintf(format, args...)}
}

func (r *Refusal) Error() string { return r.Message }

// ErrChanged says that what a query was reading has been replaced, and that it should start over.
var ErrChanged = errors.New("a table was replaced while it was being read")
