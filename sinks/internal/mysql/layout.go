package mysql

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/mysqlconn"
	"streamd/internal/rowcode"
)

// Every table has two invisible columns: its primary key, and the epoch that wrote the row. The
// user's key cannot be the primary one, since it may hold NULL or text of any length.
const (
	reservedPrefix = "_streamd_"
	idColumn       = reservedPrefix + "id"
	epochColumn    = reservedPrefix + "epoch"
	invisible      = "/*!80023 INVISIBLE */ /*M!100303 INVISIBLE */"
)

// identity is what the primary key is made of. It is part of the stored format.
type identity int

const (
	// bySerial numbers the rows from 1.
	bySerial identity = iota
	// byKey takes the ID of the key's values.
	byKey
	// byCopy takes the ID of all the row's values, and then a number that tells equal rows apart.
	byCopy
)

// An ID is the row code of some values, so that rows with near keys are stored together. Past
// plainID bytes the rest is a digest. No ID is the start of another.
const plainID, digestSize = 48, 16

// layout is the form of a sink's table.
type layout struct {
	schema   batch.Schema
	key      []int
	identity identity
}

func newLayout(c Config) *layout {
	l := &layout{schema: c.Schema, key: c.Key}
	if c.Snapshot && len(c.Key) > 0 {
		l.identity = byKey
	} else if c.Snapshot && c.live() {
		l.identity = byCopy
	}
	return l
}

// appendCode appends the row code of the values that identify a row.
func (l *layout) appendCode(dst []byte, columns []*batch.Vector, row int) []byte {
	if l.identity != byKey {
		return rowcode.Append(dst, columns, row)
	}
	for _, at := range l.key {
		dst = rowcode.Append(dst, columns[at:at+1], row)
	}
	return dst
}

// shorten turns a row code into an ID, in place.
func shorten(code []byte) []byte {
	if len(code) <= plainID {
		return code
	}
	sum := sha256.Sum256(code)
	return append(code[:plainID], sum[:digestSize]...)
}

// NameFlaw says what keeps a name from being a table's or a column's, or gives "".
func NameFlaw(name string) string {
	switch {
	case name == "":
		return "is empty"
	case utf8.RuneCountInString(name) > 64:
		return "is longer than MySQL's 64 characters"
	case strings.TrimRight(name, " \t\n\v\f\r") != name:
		return "ends in white space, which MySQL forbids"
	case !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return r == 0 || r > 0xffff }):
		return "holds a character that MySQL forbids in names"
	case strings.HasPrefix(strings.ToLower(name), reservedPrefix):
		return "starts with " + reservedPrefix + ", which streamd keeps for itself"
	}
	return ""
}

var typeNames = map[batch.Kind]string{
	batch.Null: "INT", batch.Boolean: "BOOLEAN", batch.Integer: "INT", batch.BigInt: "BIGINT", batch.Double: "DOUBLE",
	batch.Varchar: "LONGTEXT", batch.Blob: "LONGBLOB", batch.Interval: "VARCHAR(100)",
	batch.Date: "DATE", batch.Timestamp: "DATETIME(6)", batch.TimestampTZ: "DATETIME(6)",
}

func (l *layout) create(table, collation, mark string) string {
	var parts []string
	for _, column := range l.schema {
		name := typeNames[column.Type.Kind]
		if t := column.Type; t.Kind == batch.Decimal {
			name = fmt.Sprintf("DECIMAL(%d,%d)", t.Precision, t.Scale)
		}
		parts = append(parts, mysqlconn.Quote(column.Name)+" "+name+" NULL")
	}
	id := "VARBINARY(80) NOT NULL DEFAULT ''"
	if l.identity == bySerial {
		id = "BIGINT NOT NULL DEFAULT 0"
	}
	parts = append(parts, idColumn+" "+id+" "+invisible, epochColumn+" BIGINT UNSIGNED NOT NULL DEFAULT 0 "+invisible, "PRIMARY KEY ("+idColumn+")")
	if len(l.key) > 0 {
		parts = append(parts, l.index())
	}
	return fmt.Sprintf("CREATE TABLE %s (%s) ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 COLLATE %s COMMENT '%s'",
		table, strings.Join(parts, ", "), collation, mark)
}

// index serves the table's readers. It stays within InnoDB's 16 columns and 3,072 bytes.
func (l *layout) index() string {
	const mostColumns, mostCharacters = 16, 700
	key := l.key[:min(len(l.key), mostColumns)]
	var parts []string
	for _, at := range key {
		part := mysqlconn.Quote(l.schema[at].Name)
		if t := l.schema[at].Type; t.Layout() == batch.Strings || t.Kind == batch.Interval {
			part += fmt.Sprintf("(%d)", min(100, mostCharacters/len(key)))
		}
		parts = append(parts, part)
	}
	return "KEY " + reservedPrefix + "key (" + strings.Join(parts, ", ") + ")"
}

// insertParts gives the text before an INSERT's rows, and the text after them that makes it an upsert.
func (l *layout) insertParts(table string) (head, upsert string) {
	names := []string{epochColumn}
	for _, column := range l.schema {
		names = append(names, mysqlconn.Quote(column.Name))
	}
	var updates []string
	for _, name := range names {
		updates = append(updates, name+" = VALUES("+name+")")
	}
	return "INSERT INTO " + table + " (" + idColumn + ", " + strings.Join(names, ", ") + ") VALUES ", " ON DUPLICATE KEY UPDATE " + strings.Join(updates, ", ")
}
