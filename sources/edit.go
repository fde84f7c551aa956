package sources

import (
	"streamd/internal/rowedit"
	"streamd/sources/internal/files"
)

// OpenForEdit opens one CSV or Parquet file, so that it can be written again with a few rows changed.
func OpenForEdit(file rowedit.File) (rowedit.Table, error) { return files.OpenForEdit(file) }

// IsHidden tells the names that sources pass over: those of work in progress and of writers' notes.
func IsHidden(name string) bool { return files.IsHidden(name) }
