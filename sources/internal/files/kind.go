package files

import (
	"bytes"
	"io"
	"path"
	"strings"

	"streamd/internal/fault"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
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
	const numbering = "0123456789.-_"
	if bare := bareName(strings.TrimRight(base, numbering)); bare != strings.TrimRight(base, numbering) {
		base = bare
	}
	extension := path.Ext(strings.TrimRight(base, numbering))
	if _, unsupported := unpack.Unsupported(extension); unsupported {
		return kindForeign
	}
	if declared != "json" && extension == ".json" && describesData(strings.TrimSuffix(base, extension)) {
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

// describesData knows the names of the JSON files that exports put beside their data.
func describesData(stem string) bool {
	switch stem[strings.LastIndexAny(stem, ".-_")+1:] {
	case "manifest", "metadata", "schema", "datapackage":
		return true
	}
	return false
}

// identify settles the kind and the packing of a file that is to be read.
func (t *table) identify(file format.File, complete bool) (kind, unpack.Packing, error) {
	packing, err := t.packingOf(file, kindOf(t.src.Format, file.Path), complete)
	if err != nil {
		return 0, packing, err
	}
	if !packing.Plain() {
		text := unpack.NewSpool(file, packing)
		defer text.Close()
		file.Data = text
		file.Size, _ = text.Reach(glimpse) // reading reports a flaw
	}
	k, err := detect(t.src.Format, file, complete)
	return k, packing, err
}

// skip warns of a file that is left out because of its name.
func (t *table) skip(location string) {
	if advice, ok := unpack.Unsupported(strings.ToLower(path.Ext(bareName(location)))); ok {
		t.warnOnce("skipping a file that cannot be read. "+advice, location, nil)
	} else if strings.EqualFold(path.Ext(bareName(location)), ".json") {
		t.warnOnce("skipping a file that seems to describe the data; name it in the path or set format to json to read it", location, nil)
	} else {
		t.warnOnce("skipping a file of unknown format; name it in the path or set format to read it", location, nil)
	}
}

// detect tells a file's kind from its name or its text.
func detect(declared string, file format.File, complete bool) (kind, error) {
	if k := kindOf(declared, file.Path); k != kindUnsure && k != kindForeign {
		return k, nil
	}
	head := make([]byte, min(file.Size, 256))
	if _, err := file.Data.ReadAt(head, 0); err != nil && err != io.EOF {
		return 0, err
	}
	// JSON may be indented, and have a byte-order mark.
	dense := bytes.Join(bytes.Fields(bytes.TrimPrefix(head, []byte("\uFEFF"))), nil)
	head = head[:min(len(head), 4)]
	place := fault.Place{File: file.Path}
	switch extension := strings.ToLower(path.Ext(bareName(file.Path))); {
	case declared != "":
		return kindNames[declared], nil
	case string(head) == "PAR1" || string(head) == "PARE":
		return kindParquet, nil
	case !complete && strings.HasPrefix("PAR1", string(head)):
		return 0, format.ErrIncomplete
	case extension == ".avro" || extension == ".orc":
		return 0, fault.Failure(place, extension+" files cannot be read", "The formats are csv, tbl, parquet and json.")
	case extension == ".json" || bytes.HasPrefix(dense, []byte(`{"`)) || bytes.HasPrefix(dense, []byte(`[{"`)):
		return kindJSON, nil
	case !complete && (string(dense) == "{" || string(dense) == "[" || string(dense) == "[{"):
		return 0, format.ErrIncomplete
	}
	return kindCSV, nil
}
