package files

import (
	"errors"
	"path/filepath"
	"strings"

	"streamd/internal/rowedit"
	"streamd/sources/internal/csv"
	"streamd/sources/internal/format"
	"streamd/sources/internal/parquet"
	"streamd/sources/internal/unpack"
)

// OpenForEdit tells a file's format as a source would, and opens it in that format.
func OpenForEdit(f rowedit.File) (rowedit.Table, error) {
	name := filepath.ToSlash(f.Path)
	k := kindOf(f.Options.Format, name)
	if k == kindForeign && !f.Named {
		// A backup, such as clients.csv.bak, holds the same people.
		if k = kindOf("", strings.TrimSuffix(name, filepath.Ext(name))); k != kindCSV && k != kindParquet || !isBackup(name) {
			return nil, rowedit.ErrFormat
		}
	}
	if k == kindJSON {
		return nil, rowedit.ErrFormat
	}
	file := format.File{Path: f.Path, Data: f.Data, Size: f.Size}
	packing, err := unpack.Detect(file, &f.Options, true)
	if err != nil {
		return nil, err
	}
	head, err := packing.Head(file, glimpse)
	if err != nil {
		return nil, err
	}
	if k, err = detect(f.Options.Format, head, true); err != nil {
		return nil, err
	}
	switch k {
	case kindParquet:
		return parquet.OpenForEdit(file)
	case kindJSON:
		return nil, rowedit.ErrFormat
	}
	table, err := csv.OpenForEdit(f, packing)
	// Neither its name nor its content says that it is text.
	if _, refused := errors.AsType[*format.Refusal](err); refused && !f.Named && kindOf("", name) == kindUnsure {
		return nil, rowedit.ErrFormat
	}
	return table, err
}

func isBackup(name string) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".bak", ".old", ".orig", ".backup":
		return true
	}
	return false
}
