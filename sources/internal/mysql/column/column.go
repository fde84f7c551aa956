// Package column decodes a column's values, so that a query's text and the binlog's bytes give the same.
package column

import (
	"slices"

	"github.com/go-mysql-org/go-mysql/mysql"

	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/mysqlconn"
	"streamd/internal/vector"
	"streamd/sources/internal/mysql/binlog"
)

// Column is a column as the server declares it. It is part of the checkpoint.
type Column struct {
	Name string `json:"name"`
	// Kind is the type's name as information_schema spells it.
	Kind string `json:"kind"`
	// Size and Scale are the numbers in the type's brackets, and Labels its strings.
	Size          int      `json:"size,omitempty"`
	Scale         int      `json:"scale,omitempty"`
	Labels        []string `json:"labels,omitempty"`
	Unsigned      bool     `json:"unsigned,omitempty"`
	Charset       string   `json:"charset,omitempty"`
	Collation     string   `json:"collation,omitempty"`
	NotNull       bool     `json:"not_null,omitempty"`
	AutoIncrement bool     `json:"auto_increment,omitempty"`
	Generated     bool     `json:"generated,omitempty"`
	// Alphabet holds the character for each byte, if the character set has one byte for each.
	Alphabet string `json:"alphabet,omitempty"`
}

// family groups the kinds that are decoded alike.
type family uint8

const (
	blob family = iota
	text
	integer
	bit
	year
	float
	decimal
	date
	datetime
	timestamp
	duration
	enum
	set
	document
	// address is MariaDB's UUID, INET4 and INET6, which are bytes that are shown as text.
	address
)

type kind struct {
	family family
	// logged is the type in the binlog, and bytes the longest value where the kind settles that.
	logged byte
	bytes  int
}

var kinds = map[string]kind{
	"tinyint": {integer, mysql.MYSQL_TYPE_TINY, 1}, "smallint": {integer, mysql.MYSQL_TYPE_SHORT, 2},
	"mediumint": {integer, mysql.MYSQL_TYPE_INT24, 3}, "int": {integer, mysql.MYSQL_TYPE_LONG, 4},
	"bigint": {integer, mysql.MYSQL_TYPE_LONGLONG, 8}, "bit": {bit, mysql.MYSQL_TYPE_BIT, 0},
	"float": {float, mysql.MYSQL_TYPE_FLOAT, 0}, "double": {float, mysql.MYSQL_TYPE_DOUBLE, 0},
	"decimal": {decimal, mysql.MYSQL_TYPE_NEWDECIMAL, 0}, "year": {year, mysql.MYSQL_TYPE_YEAR, 0},
	"date": {date, mysql.MYSQL_TYPE_DATE, 0}, "datetime": {datetime, mysql.MYSQL_TYPE_DATETIME2, 0},
	"timestamp": {timestamp, mysql.MYSQL_TYPE_TIMESTAMP2, 0}, "time": {duration, mysql.MYSQL_TYPE_TIME2, 0},
	"enum": {enum, mysql.MYSQL_TYPE_ENUM, 0}, "set": {set, mysql.MYSQL_TYPE_SET, 0}, "json": {document, mysql.MYSQL_TYPE_JSON, 0},
	"char": {text, mysql.MYSQL_TYPE_STRING, 0}, "varchar": {text, mysql.MYSQL_TYPE_VARCHAR, 0},
	"tinytext": {text, mysql.MYSQL_TYPE_BLOB, 1<<8 - 1}, "text": {text, mysql.MYSQL_TYPE_BLOB, 1<<16 - 1},
	"mediumtext": {text, mysql.MYSQL_TYPE_BLOB, 1<<24 - 1}, "longtext": {text, mysql.MYSQL_TYPE_BLOB, 1<<31 - 1},
	"binary": {blob, mysql.MYSQL_TYPE_STRING, 0}, "varbinary": {blob, mysql.MYSQL_TYPE_VARCHAR, 0},
	"tinyblob": {blob, mysql.MYSQL_TYPE_BLOB, 1<<8 - 1}, "blob": {blob, mysql.MYSQL_TYPE_BLOB, 1<<16 - 1},
	"mediumblob": {blob, mysql.MYSQL_TYPE_BLOB, 1<<24 - 1}, "longblob": {blob, mysql.MYSQL_TYPE_BLOB, 1<<31 - 1},
	"uuid": {address, mysql.MYSQL_TYPE_STRING, 16}, "inet6": {address, mysql.MYSQL_TYPE_STRING, 16},
	"inet4": {address, mysql.MYSQL_TYPE_STRING, 4},
}

// family takes all other kinds, which are geometries and vectors, as bytes.
func (c *Column) family() family { return kinds[c.Kind].family }

// HasCharset tells whether the column's kind has a character set.
func (c *Column) HasCharset() bool {
	return c.family() == text || c.family() == enum || c.family() == set
}

// Type gives the type that holds all the column's values exactly.
func (c *Column) Type() batch.Type {
	switch c.family() {
	case integer, bit:
		switch {
		case c.Kind == "bigint" && c.Unsigned, c.Kind == "bit" && c.Size == 64:
			return vector.Decimal(20, 0)
		case c.Kind == "bigint", c.Kind == "bit", c.Kind == "int" && c.Unsigned:
			return vector.BigInt
		}
		return vector.Integer
	case year:
		return vector.Integer
	case float:
		return vector.Double
	case decimal:
		if c.Size <= int128.MaxDigits {
			return vector.Decimal(c.Size, c.Scale)
		}
	case date:
		return vector.Date
	case datetime:
		return vector.Timestamp
	case timestamp:
		return vector.TimestampTZ
	case duration:
		return vector.Interval
	case blob:
		return vector.Blob
	}
	return vector.Varchar
}

// Expression selects the column in the form that FromText reads.
func (c *Column) Expression() string {
	name := mysqlconn.Quote(c.Name)
	switch c.family() {
	case bit, enum, set, year:
		return "CAST(" + name + " AS UNSIGNED)"
	case float:
		// The column's own text is rounded.
		return name + " * 1e0"
	case address:
		return "UNHEX(HEX(" + name + "))"
	}
	return name
}

// Matches tells whether the binlog's encoding is one that the column can have.
func (c *Column) Matches(cell binlog.Cell) bool {
	k, known := kinds[c.Kind]
	switch {
	case !known:
		return cell.Type == mysql.MYSQL_TYPE_GEOMETRY || cell.Type == mysql.MYSQL_TYPE_VECTOR || cell.Type == mysql.MYSQL_TYPE_VARCHAR
	case k.family == decimal && (cell.Precision != c.Size || cell.Scale != c.Scale):
		return false
	}
	return cell.Type == k.logged
}

// Keeps tells whether a new declaration leaves every value of the old one, and its type here, as it is.
// strict says that the server would have refused to cut a value short or to replace a NULL.
func (c *Column) Keeps(old *Column, strict bool) bool {
	switch {
	case c.family() != old.family() || c.Type() != old.Type(), c.Generated || old.Generated,
		c.AutoIncrement && !old.AutoIncrement, c.NotNull && !old.NotNull && (!strict || c.family() == timestamp):
		return false
	}
	now, was := kinds[c.Kind], kinds[old.Kind]
	switch c.family() {
	case integer:
		return now.bytes >= was.bytes && c.Unsigned == old.Unsigned
	case enum, set:
		return len(c.Labels) >= len(old.Labels) && slices.Equal(c.Labels[:len(old.Labels)], old.Labels)
	case text, blob:
		const longestCharacter = 4
		grows := c.Kind == old.Kind && c.Size >= old.Size || now.bytes >= max(was.bytes, longestCharacter*old.Size, 1) && was.logged != 0 ||
			c.Kind == "varchar" && old.Kind == "char" && c.Size >= old.Size
		return grows && c.Charset == old.Charset && (old.Kind != "binary" || c.Size == old.Size)
	case datetime, timestamp, duration, bit:
		return c.Size >= old.Size
	case year:
		return true
	}
	return c.Kind == old.Kind && c.Size == old.Size && c.Scale == old.Scale && c.Unsigned == old.Unsigned
}
