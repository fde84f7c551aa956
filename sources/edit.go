package sources

import (
	"streamd/internal/rowedit"
	"streamd/sources/internal/files"
)

// OpenForEdit opens one CSV or Parquet file, so that it can be written again with a few rows changed.
func OpenForEdit(file rowedit.File) (rowedit.Table, error) { return files.OpenForEdit(file) }
