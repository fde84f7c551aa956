package mysql

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/mysqlconn"
	"streamd/internal/spec"
	"streamd/sources/internal/mysql/column"
	"streamd/sources/internal/mysql/wire"
)

// mendLabels restores the characters of four bytes, such as emoji, that information_schema shows as
// "?" in the labels of an ENUM or a SET. It tells whether the labels are now sure to be right.
func mendLabels(conn *wire.Conn, src spec.Source, c *column.Column) (exact bool, err error) {
	if !slices.Contains([]string{"utf8mb4", "utf16", "utf16le", "utf32", "gb18030"}, c.Charset) {
		return true, nil
	}
	for i, label := range c.Labels {
		if !strings.Contains(label, "?") {
			continue
		}
		number := uint64(i + 1)
		if c.Kind == "set" {
			number = 1 << i
		}
		// Only MariaDB can give a variable the type of a column.
		err := conn.Exec(fmt.Sprintf("BEGIN NOT ATOMIC DECLARE v TYPE OF %s.%s DEFAULT %d; SET @label = CONVERT(v USING utf8mb4); END",
			quoted(src), mysqlconn.Quote(c.Name), number))
		if mysqlconn.Code(err) != 0 && !mysqlconn.Transient(err) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		row, err := conn.One("SELECT @label")
		if err != nil {
			return false, err
		}
		c.Labels[i] = row[0]
	}
	return true, nil
}
