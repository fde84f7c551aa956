package binlog

import (
	"fmt"

	"github.com/go-mysql-org/go-mysql/mysql"

	"streamd/sources/internal/mysql/wire"
)

// MariaDB's types for columns that are declared COMPRESSED.
const compressedBlob, compressedVarchar = 140, 141

// Table says how the rows that follow it in the binlog are encoded.
type Table struct {
	Database, Name string
	Cells          []Cell
	// Columns holds the columns' names if the server logs full metadata.
	Columns []string
	// Unreadable, if set, says why the rows cannot be taken apart.
	Unreadable error
}

// Cell is the encoding of one column.
type Cell struct {
	// Type is one of go-mysql's MYSQL_TYPE constants.
	Type       byte
	Compressed bool
	// Precision and Scale are those of a decimal. Scale is also a time's digits of fraction.
	Precision, Scale int
	// A value has size bytes, or begins with its length in prefix bytes.
	size, prefix int
}

// parseTable reads a table map from just after its names.
func parseTable(database, name string, f wire.Fields) *Table {
	const columnNames = 4
	t := &Table{Database: database, Name: name}
	types := f.Value()
	details := wire.Fields{Rest: f.Value()}
	for i, code := range types {
		cell := parseCell(code, &details)
		if t.Cells = append(t.Cells, cell); cell.size+cell.prefix == 0 && code != mysql.MYSQL_TYPE_NULL {
			t.Unreadable = fmt.Errorf("column %d is stored in an old or unknown format (type %d), which ALTER TABLE ... FORCE may renew", i+1, code)
			return t
		}
	}
	for f.Bytes((len(types) + 7) / 8); len(f.Rest) > 0; {
		kind, content := f.Uint(1), wire.Fields{Rest: f.Value()}
		for kind == columnNames && len(content.Rest) > 0 {
			t.Columns = append(t.Columns, string(content.Value()))
		}
	}
	if f.Short || details.Short || len(types) == 0 {
		t.Unreadable = wire.ErrDamaged
	}
	return t
}

var fixedSizes = map[byte]int{
	mysql.MYSQL_TYPE_TINY: 1, mysql.MYSQL_TYPE_SHORT: 2, mysql.MYSQL_TYPE_INT24: 3, mysql.MYSQL_TYPE_LONG: 4, mysql.MYSQL_TYPE_LONGLONG: 8,
	mysql.MYSQL_TYPE_YEAR: 1, mysql.MYSQL_TYPE_DATE: 3, mysql.MYSQL_TYPE_TIME2: 3, mysql.MYSQL_TYPE_TIMESTAMP2: 4, mysql.MYSQL_TYPE_DATETIME2: 5,
	mysql.MYSQL_TYPE_FLOAT: 4, mysql.MYSQL_TYPE_DOUBLE: 8,
}

func parseCell(code byte, details *wire.Fields) Cell {
	c := Cell{Type: code, size: fixedSizes[code]}
	next := func() int { return int(details.Uint(1)) }
	prefixFor := func(longest int) int { return 1 + min(longest>>8, 1) }
	switch code {
	case mysql.MYSQL_TYPE_FLOAT, mysql.MYSQL_TYPE_DOUBLE:
		next()
	case mysql.MYSQL_TYPE_TIME2, mysql.MYSQL_TYPE_TIMESTAMP2, mysql.MYSQL_TYPE_DATETIME2:
		c.Scale = min(next(), 6)
		c.size += (c.Scale + 1) / 2
	case mysql.MYSQL_TYPE_NEWDECIMAL:
		if c.Precision, c.Scale = next(), next(); c.Scale <= c.Precision {
			c.size = DecimalSize(c.Precision-c.Scale) + DecimalSize(c.Scale)
		}
	case mysql.MYSQL_TYPE_BIT:
		c.size = min(next(), 1) + next()
	case mysql.MYSQL_TYPE_VARCHAR, compressedVarchar:
		c.Type, c.Compressed, c.prefix = mysql.MYSQL_TYPE_VARCHAR, code == compressedVarchar, prefixFor(int(details.Uint(2)))
	case compressedBlob:
		c.Type, c.Compressed, c.prefix = mysql.MYSQL_TYPE_BLOB, true, min(next(), 4)
	case mysql.MYSQL_TYPE_BLOB, mysql.MYSQL_TYPE_GEOMETRY, mysql.MYSQL_TYPE_JSON, mysql.MYSQL_TYPE_VECTOR:
		c.prefix = min(next(), 4)
	case mysql.MYSQL_TYPE_STRING:
		// The real type follows, with the upper bits of a CHAR's length folded into it.
		actual, length := next(), next()
		if c.Type = byte(actual | 0x30); c.Type == mysql.MYSQL_TYPE_STRING {
			c.prefix = prefixFor(length | (actual&0x30^0x30)<<4)
		} else {
			c.size = length
		}
	}
	return c
}

// DecimalSize gives the bytes that hold the digits on one side of a decimal's point.
func DecimalSize(digits int) int { return digits/9*4 + (digits%9+1)/2 }

// Split takes the first row image off data. Where slots[column] is not negative, it puts that
// column's bytes, or nil for NULL, in cells[slots[column]][row].
func (t *Table) Split(data []byte, slots []int, cells [][][]byte, row int) (rest []byte, ok bool) {
	at := (len(t.Cells) + 7) / 8
	if at > len(data) {
		return nil, false
	}
	for i := range t.Cells {
		var value []byte
		if data[i>>3]>>(i&7)&1 == 0 {
			size := t.Cells[i].size
			if prefix := t.Cells[i].prefix; prefix > 0 {
				if at+prefix > len(data) {
					return nil, false
				}
				size = int(wire.LittleEndian(data[at : at+prefix]))
				at += prefix
			}
			if at+size > len(data) {
				return nil, false
			}
			value = data[at : at+size]
			at += size
		}
		if slot := slots[i]; slot >= 0 {
			cells[slot][row] = value
		}
	}
	return data[at:], true
}
