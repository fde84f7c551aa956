package mysql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"streamd/internal/fault"
	"streamd/internal/mysqlconn"
	"streamd/internal/spec"
	"streamd/sources/internal/mysql/column"
	"streamd/sources/internal/mysql/ddl"
	"streamd/sources/internal/mysql/wire"
)

// description is what the server says of a table now.
type description struct {
	table *ddl.Table
	// kind and engine are as information_schema spells them, and rows is its estimate.
	kind, engine string
	rows         int64
	// hidden says that the user may not see some columns before the last that it may.
	hidden bool
	// vague names the columns in whose labels a "?" may stand for another character.
	vague []string
}

func quoted(src spec.Source) string {
	return mysqlconn.Quote(src.Server.Database) + "." + mysqlconn.Quote(src.Table)
}

func describe(conn *wire.Conn, src spec.Source) (d description, err error) {
	where := fmt.Sprintf(" WHERE TABLE_SCHEMA = %s AND TABLE_NAME = %s", wire.Literal("utf8mb4", src.Server.Database), wire.Literal("utf8mb4", src.Table))
	tables, err := conn.Strings("SELECT TABLE_TYPE, ENGINE, TABLE_ROWS, TABLE_COLLATION, @@lower_case_table_names FROM information_schema.TABLES" + where)
	if err != nil {
		return d, err
	} else if len(tables) == 0 {
		return d, missingTable(conn, src)
	}
	row := tables[0]
	d.table = &ddl.Table{Database: src.Server.Database, Name: src.Table, Charset: ddl.CharsetOf(row[3]), Folded: row[4] != "0", MariaDB: conn.MariaDB}
	d.kind, d.engine = row[0], row[1]
	d.rows, _ = strconv.ParseInt(row[2], 10, 64) // A view has no estimate.

	columns, err := conn.Strings("SELECT COLUMN_NAME, COLUMN_TYPE, CHARACTER_SET_NAME, COLLATION_NAME, IS_NULLABLE, EXTRA, ORDINAL_POSITION " +
		"FROM information_schema.COLUMNS" + where + " ORDER BY ORDINAL_POSITION")
	if err != nil {
		return d, err
	}
	alphabets := map[string]string{}
	for i, row := range columns {
		c := ddl.ParseType(row[1])
		c.Name, c.Charset, c.Collation, c.NotNull = row[0], ddl.CharsetOf(row[2]), row[3], row[4] == "NO"
		c.AutoIncrement, c.Generated = strings.Contains(row[5], "auto_increment"), strings.Contains(row[5], "VIRTUAL") || strings.Contains(row[5], "STORED")
		if i == 0 && !conn.MariaDB {
			d.table.GeneratedKey = c.CouldBeGeneratedKey() && strings.Contains(row[5], "INVISIBLE")
		}
		if c.NeedsAlphabet() {
			if alphabets[c.Charset] == "" {
				if alphabets[c.Charset], err = alphabet(conn, c.Charset); err != nil {
					return d, err
				}
			}
			c.Alphabet = alphabets[c.Charset]
		}
		if exact, err := mendLabels(conn, src, &c); err != nil {
			return d, err
		} else if !exact {
			d.vague = append(d.vague, c.Name)
		}
		d.table.Columns, d.hidden = append(d.table.Columns, c), d.hidden || row[6] != strconv.Itoa(i+1)
	}
	return d, chooseKey(conn, d.table, where)
}

func missingTable(conn *wire.Conn, src spec.Source) error {
	user, err := account(conn)
	if err != nil {
		return err
	}
	return fault.Failure(src.Place, fmt.Sprintf("source %q: %s has no table %q that this user can see", src.Name, src.Server, src.Table),
		fmt.Sprintf("check `table:` and the database in `url:`, or run: GRANT SELECT ON %s TO %s;", quoted(src), user))
}

// alphabet has the server convert each byte of a character set, so that no table here can differ from its own.
func alphabet(conn *wire.Conn, charset string) (string, error) {
	var all [256]byte
	for i := range all {
		all[i] = byte(i)
	}
	row, err := conn.One(fmt.Sprintf("SELECT CONVERT(CONVERT(%s USING %s) USING utf8mb4)", wire.Literal("binary", string(all[:])), mysqlconn.Quote(charset)))
	switch {
	case err != nil:
		return "", err
	case utf8.RuneCountInString(row[0]) == len(all):
		return row[0], nil
	case charset == "ascii":
		return string(all[:utf8.RuneSelf]) + strings.Repeat("?", len(all)-utf8.RuneSelf), nil
	}
	return "", fmt.Errorf("the character set %s is not supported", charset)
}

// chooseKey picks the primary key or else a unique one, if queries may use its index and that can give the rows in order.
func chooseKey(conn *wire.Conn, t *ddl.Table, where string) error {
	allowed := " AND IS_VISIBLE = 'YES'"
	if conn.MariaDB {
		allowed = " /*M!100600 AND IGNORED = 'NO' */"
	}
	parts, err := conn.Strings("SELECT INDEX_NAME, COLUMN_NAME, SUB_PART, COLLATION, INDEX_TYPE FROM information_schema.STATISTICS" + where + allowed +
		" AND NON_UNIQUE = 0 ORDER BY INDEX_NAME <> 'PRIMARY', INDEX_NAME, SEQ_IN_INDEX")
	for len(parts) > 0 {
		first, usable := parts[0], true
		var key []string
		for ; len(parts) > 0 && parts[0][0] == first[0]; parts = parts[1:] {
			part := parts[0]
			i := t.Find(part[1])
			whole, oneWay := part[2] == "", part[3] == first[3]
			if usable = usable && i >= 0 && t.Columns[i].NotNull && t.Columns[i].Orderable() && whole && oneWay && part[4] != "HASH"; usable {
				key = append(key, t.Columns[i].Name)
			}
		}
		if usable {
			t.Index, t.Key = first[0], key
			break
		}
	}
	return err
}

// columnsOf gives the table's columns of some names, all of which it has.
func columnsOf(t *ddl.Table, names []string) []*column.Column {
	columns := make([]*column.Column, len(names))
	for i, name := range names {
		columns[i] = &t.Columns[t.Find(name)]
	}
	return columns
}

// selection gives the start of a query for some columns, and the number of values in each of its rows.
func selection(src spec.Source, columns []*column.Column) (query string, width int) {
	expressions := slices.Repeat([]string{"1"}, max(len(columns), 1))
	for i, c := range columns {
		expressions[i] = c.Expression()
	}
	return "SELECT " + strings.Join(expressions, ", ") + " FROM " + quoted(src), len(expressions)
}
