// Package sandbox runs users' SQL in worker processes, which are copies of this program.
//
// Go can neither stop a goroutine nor bound its memory, and SQL can ask for any amount of both
// within one call of one function. A process can be killed, and can run at a low priority. A worker
// is told no path, address or secret: it asks its parent for the bytes of the tables that were
// pinned for its query.
package sandbox

import (
	"streamd/internal/published"
	"streamd/internal/spec"
)

// workerVariable makes a process a worker.
const workerVariable = "STREAMD_QUERY_WORKER"

// greeting is a worker's first output. In a program that embeds a pipeline, other packages may have printed before it.
const greeting = "\x00streamd query worker\n"

// The exit statuses of a worker that stops itself.
const (
	exitMemory = 70
	exitOrphan = 71
)

// Query is SQL and all that it may read.
type Query struct {
	SQL        string
	Parameters map[string]spec.Parameter
	// Opaque keeps errors from quoting SQL that the client did not write.
	Opaque  bool
	WithCSV bool
	Regions []spec.Region
	// Models holds, by name in lower case, the files of the declared models that the SQL may mention.
	Models map[string][]byte
	// Names lists all tables, and Tables has those that the SQL may mention.
	Names  []string
	Tables map[string]*published.Contents
}

// The messages, in gob. A parent sends an order with a query, then one with data for each fetch,
// until the worker reports the end.
type (
	order struct {
		Query  *Query
		Limits *spec.API
		Data   []byte
	}
	report struct {
		Fetch   *fetch
		Result  *published.Result
		Refusal *published.Refusal
		// Unreadable and Failure are the errors of a table, and of a bug.
		Unreadable, Failure string
		// Spent says that the worker should be given no further query.
		Spent bool
	}
	// fetch asks for bytes of a file. Of coded rows, Offset counts chunks from 0, and an empty one is the end.
	fetch struct {
		Table  string
		Part   int
		Offset int64
		Size   int
	}
)
