package unpack

import (
	"bytes"
	"slices"

	"streamd/internal/fault"
)

const (
	recompress = "Decompress it, or compress it with gzip or zstd instead."
	extract    = "Extract the files from it first."
	export     = "Export its data as CSV or Parquet first."
	leaveOut   = "Narrow the source's path to leave it out."
)

const parquetMagic = "PAR1\x15"

// binaryKind is a kind of file that people take for data, and that cannot be read.
type binaryKind struct {
	what, remedy string
	extensions   []string
	// magic stands at offset, and clue somewhere near the start.
	magic, clue string
	offset      int
}

var binaryKinds = []binaryKind{
	{what: "an Excel workbook or another Office file", remedy: export, extensions: []string{".xlsx", ".xlsm"}, magic: "PK\x03\x04", clue: "[Content_Types].xml"},
	{what: "an Excel workbook", remedy: export, magic: "PK\x03\x04", clue: "xl/work"},
	{what: "an Excel workbook or another Office file", remedy: export, magic: "PK\x03\x04", clue: "docProps/"},
	{what: "an OpenDocument file", remedy: export, extensions: []string{".ods"}, magic: "PK\x03\x04", clue: "opendocument"},
	{what: "a zip archive", remedy: extract, extensions: []string{".zip"}, magic: "PK\x03\x04"},
	{what: "a zip archive", remedy: extract, magic: "PK\x05\x06"},
	{what: "an Excel workbook or another Office file", remedy: export, extensions: []string{".xls"}, magic: "\xd0\xcf\x11\xe0"},
	{what: "compressed with bzip2", remedy: recompress, extensions: []string{".bz2"}, magic: "BZh", clue: "1AY&SY"},
	{what: "compressed with xz", remedy: recompress, extensions: []string{".xz"}, magic: "\xfd7zXZ\x00"},
	{what: "compressed with LZ4", remedy: recompress, extensions: []string{".lz4"}, magic: "\x04\x22\x4d\x18"},
	{what: "compressed with Snappy", remedy: recompress, extensions: []string{".snappy"}, magic: "\xff\x06\x00\x00sNaPpY"},
	{what: "a 7-Zip archive", remedy: extract, extensions: []string{".7z"}, magic: "7z\xbc\xaf\x27\x1c"},
	{what: "a RAR archive", remedy: extract, extensions: []string{".rar"}, magic: "Rar!\x1a\x07"},
	{what: "a tar archive", remedy: extract, extensions: []string{".tar", ".tgz"}, magic: "\x00ustar", offset: 256},
	{what: "an Avro file", remedy: export, extensions: []string{".avro"}, magic: "Obj\x01", clue: "avro."},
	{what: "an ORC file", remedy: export, extensions: []string{".orc"}, magic: "ORC", clue: "\x00\x00"},
	{what: "an Arrow file", remedy: export, extensions: []string{".arrow", ".feather"}, magic: "ARROW1\x00"},
	{what: "an SQLite database", remedy: export, extensions: []string{".sqlite"}, magic: "SQLite format 3\x00"},
	{what: "a DuckDB database", remedy: export, extensions: []string{".duckdb"}, magic: "DUCK", clue: "\x00\x00\x00", offset: 8},
	{what: "a PDF document", remedy: leaveOut, magic: "%PDF-"},
	{what: "a PNG image", remedy: leaveOut, magic: "\x89PNG"},
	{what: "a JPEG image", remedy: leaveOut, magic: "\xff\xd8\xff"},
}

// Unsupported says what a file with some extension is and what to do with it, if it is of a known
// kind that cannot be read.
func Unsupported(extension string) (advice string, ok bool) {
	for _, k := range binaryKinds {
		if slices.Contains(k.extensions, extension) {
			return "It is " + k.what + ". " + k.remedy, true
		}
	}
	return "", false
}

// refuseBinary takes the first bytes of a file, after decompression.
func refuseBinary(head []byte, path string, outer compression) error {
	refuse := func(what, remedy string) error {
		return fault.Failure(fault.Place{File: path}, "the file cannot be read: it is "+what, remedy)
	}
	for _, k := range binaryKinds {
		if bytes.HasPrefix(head[min(k.offset, len(head)):], []byte(k.magic)) && bytes.Contains(head, []byte(k.clue)) {
			return refuse(k.what, k.remedy)
		}
	}
	if outer == uncompressed {
		return nil
	}
	if bytes.HasPrefix(head, []byte(parquetMagic)) {
		return refuse("a Parquet file inside "+compressions[outer].name, "Decompress it first. Parquet has compression of its own.")
	}
	if inner, _ := compressionOf(head, path, ""); inner != uncompressed { // nothing is declared, so nothing can fail
		return refuse("compressed twice", "Decompress it once.")
	}
	return nil
}
