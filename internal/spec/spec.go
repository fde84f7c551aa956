// Package spec reads and validates the pipeline file.
package spec

import (
	"time"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/schedule"
	"streamd/internal/suppress"
)

// Pipeline is a pipeline file with its vars substituted, its defaults filled in and its paths
// made usable from the working directory. Lists keep the file's order.
type Pipeline struct {
	Name string
	// File is the pipeline file's path as it was given.
	File    string
	Sources []Source
	Regions []Region
	Models  []Model
	Queries []Query
	Sinks   []Sink
	Charts  []Chart
	// ReadsEnvironment says that some value, perhaps in SQL, came from ${env:NAME} and may be a secret.
	ReadsEnvironment bool
	// CheckpointInterval is the least time between two checkpoints of a live run.
	CheckpointInterval time.Duration
	Expectations       []Expectation
	// Schedule, if set, makes the daemon repeat the bounded run instead of following the sources.
	Schedule *schedule.Schedule
	API      API
}

// Source is one entry under sources.
type Source struct {
	Name  string
	Place fault.Place
	Type  string // "file", "mysql" or "program"
	// Server and Table say where a mysql source reads, and ChunkRows how many rows its snapshot
	// takes at a time.
	Server    Server
	Table     string
	ChunkRows int
	// Replaced makes a file source a table whose files are replaced, not a log whose files grow.
	Replaced bool
	// Path is a file, a folder or a glob.
	Path string
	// Optional makes a path that is not there an empty table.
	Optional bool
	// Format is "csv", "tbl", "parquet" or "json", or empty to go by each file's name.
	Format string
	// Records is the path to the records of a JSON file, and Shape is "lines", "array" or "object".
	// Each is empty to detect it.
	Records, Shape string
	// Encoding is empty to detect it. Otherwise it is "utf-8", "utf-16" or "utf-32", the last two
	// perhaps followed by "le" or "be", or a name that CodePage knows.
	Encoding string
	// Compression is "none", "gzip" or "zstd", or empty to go by each file's content.
	Compression string
	// LatestPartition reads only the files of the greatest key=value folder.
	LatestPartition bool
	// Separator is one ASCII character, or 0 to detect it.
	Separator byte
	// Header is nil to detect whether a file starts with column names.
	Header *bool
	Text   TextOptions
	// AdHoc says that the source's keys come from the command line.
	AdHoc bool
	// Widens says that the run can start over, so a value that breaks an inferred type ends it.
	// Widened holds the types that earlier starts have shown to be needed, by column name.
	Widens  bool
	Widened map[string]batch.Type
	// Thorough says that a sample has missed a field, so inference is to read all of the JSON.
	Thorough bool
	// Sampled, if set, is called by an inference that Thorough might take further.
	Sampled func()
	// Columns is empty when the schema is inferred.
	Columns []Column
	Layouts []Layout
	// FailOnError stops the run at the first unreadable row, instead of rejecting the row.
	FailOnError bool
	Time        EventTime
	Subject     suppress.Subject
	// Erased is set by a run, if it has people to keep out of the source.
	Erased *suppress.Screen
}

// Column is a declared column of a source.
type Column struct {
	Name string
	Type batch.Type
	// Names are further header names that stand for this column.
	Names []string
	// Path, if set, leads to the column's field within a JSON record.
	Path string
	// Optional lets a file lack the column, which is then NULL.
	Optional bool
	// Spelling overrides the source's.
	Spelling Spelling
	// Inferred says that no user chose the type, so no value may be changed to fit it.
	Inferred bool
}

// Layout places the columns in those rows of a file with no header whose first field is Tag.
type Layout struct {
	Tag string
	// Fields holds, for each declared column, its field's position from 0, or -1 if it has none.
	Fields []int
}

// EventTime says how a source's watermark moves. The zero value is a source with no event time.
type EventTime struct {
	Column  string
	Place   fault.Place
	Delay   time.Duration
	MaxJump time.Duration
	// IdleTimeout and CloseAfter are 0 when off.
	IdleTimeout, CloseAfter time.Duration
}

// Region is a named area. A box has Lon and Lat as [least, greatest]; otherwise Polygon is set.
type Region struct {
	Name     string
	Lon, Lat [2]float64
	Polygon  [][2]float64
}

// Query is a named piece of SQL.
type Query struct {
	Name string
	SQL  string
	// Place is where the SQL's first character stands. Later lines are indented as much.
	Place fault.Place
	// StateTTL, if positive, is how long the query's state is kept after its last change.
	StateTTL time.Duration
	// Part marks a query that was not written as such, but helps to check an expectation.
	Part bool
	// Opaque says that none of SQL stands in the user's file, so that a mistake is shown at Place itself.
	Opaque bool
	// Parameters are those of a chart's query, by name.
	Parameters map[string]Parameter
}

// Sink is one entry under sinks.
type Sink struct {
	Name  string
	Place fault.Place
	From  string
	Type  string // "file", "stdout", "mysql" or "webhook"
	// Server, Table and Key are for mysql. Key may be empty.
	Server Server
	Table  string
	Key    []string
	// URL and Headers are for webhook. Either may hold a secret.
	URL     string
	Headers map[string]string
	Path    string
	// Relative says that the path was written relative to the pipeline file, and so moves with it.
	Relative bool
	// Format is "parquet", "csv" or "json" for files, and "table", "csv" or "json" for stdout.
	Format string
	// GuardFormulas keeps a spreadsheet from running the text of a CSV result.
	GuardFormulas bool
	// Mode is "append", "snapshot" or "changelog", or empty to go by the query.
	Mode        string
	PartitionBy []string
	// Compression is for Parquet: "snappy", "zstd", "gzip" or "none".
	Compression string
	RollEvery   time.Duration
	// RollSize is the size in bytes at which a file is finished whatever its age.
	RollSize int64
	// Alert also logs each row as a warning, and counts it as an alert.
	Alert bool
}
