package files

import (
	"bytes"
	"io"
	"path"
	"strings"

	"streamd/internal/fault"
	"streamd/sources/internal/format"
)

// kind is a file's format. The values up to kindJSON are stored in checkpoints.
type kind uint8

const (
	kindUnsure  kind = iota // the content decides
	kindCSV                 // any separator
	kindTbl                 // TPC-H text
	kindParquet             // read whole or not at all
	kindJSON                // lines, an array or an object
	kindForeign             // by its name, not data that can be read
)

var kindNames = map[string]kind{"csv": kindCSV, "tbl": kindTbl, "parquet": kindParquet, "json": kindJSON}

// kindOf goes by the source's format, or else by a file's name.
func kindOf(declared, name string) kind {
	_, base := cut(strings.ToLower(name))
	// Rotation and dbgen number their files: trips.csv.1, trips.csv-20240131, orders.tbl.3.
	extension := path.Ext(strings.TrimRight(base, "0123456789.-_"))
	switch extension {
	case ".gz", ".zst", ".bz2", ".xz", ".zip", ".lz4":
		return kindForeign
	}
	if declared != "" {
		return kindNames[declared]
	}
	switch strings.TrimSuffix(base, extension) {
	case "readme", "license", "notice":
		if extension == "" || extension == ".txt" {
			return kindForeign
		}
	}
	switch extension {
	case ".csv", ".tsv", ".psv":
		return kindCSV
	case ".tbl":
		return kindTbl
	case ".parquet", ".parq", ".pq":
		return kindParquet
	case ".json", ".jsonl", ".ndjson":
		return kindJSON
	case "", ".txt", ".log", ".dat":
		return kindUnsure
	}
	return kindForeign
}

// detect settles the kind of a file that is to be read.
func detect(declared string, file format.File, complete bool) (kind, error) {
	if k := kindOf(declared, file.Path); k != kindUnsure && k != kindForeign {
		return k, nil
	}
	head := make([]byte, min(file.Size, 4))
	if _, err := file.Data.ReadAt(head, 0); err != nil && err != io.EOF {
		return 0, err
	}
	place := fault.Place{File: file.Path}
	for _, magic := range []string{"\x1f\x8b", "\x28\xb5\x2f\xfd", "PK\x03\x04", "\xfd7zX", "BZh9", "\x04\x22\x4d\x18"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return 0, fault.Failure(place, "compressed files cannot be read", "Unpack the file first.")
		}
	}
	switch extension := strings.ToLower(path.Ext(file.Path)); {
	case declared != "":
		return kindNames[declared], nil
	case string(head) == "PAR1" || string(head) == "PARE":
		return kindParquet, nil
	case !complete && strings.HasPrefix("PAR1", string(head)):
		return 0, format.ErrIncomplete
	case extension == ".avro" || extension == ".orc":
		return 0, fault.Failure(place, extension+" files cannot be read", "The formats are csv, tbl, parquet and json.")
	case bytes.HasPrefix(head, []byte(`{"`)) || bytes.HasPrefix(head, []byte(`[{"`)):
		return kindJSON, nil
	case !complete && string(head) == "{":
		return 0, format.ErrIncomplete
	}
	return kindCSV, nil
}
