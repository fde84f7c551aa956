package ddl

import (
	"cmp"
	"strconv"
	"strings"

	"streamd/sources/internal/mysql/column"
)

var synonyms = map[string]string{
	"bool": "tinyint", "boolean": "tinyint", "int1": "tinyint", "int2": "smallint", "int3": "mediumint", "middleint": "mediumint",
	"integer": "int", "int4": "int", "int8": "bigint", "dec": "decimal", "numeric": "decimal", "fixed": "decimal",
	"float4": "float", "float8": "double", "real": "double", "character": "char",
}

// ParseType reads a type as information_schema spells it.
func ParseType(text string) column.Column { return parseDefinition(tokenize(text, 0)).Column }

// definition is a column's declaration, and where it goes in the table.
type definition struct {
	column.Column
	first bool
	after string
}

// parseDefinition reads what follows a column's name.
func parseDefinition(t tokens) (d definition) {
	d.Kind = strings.ToLower(t.next())
	if d.Kind = cmp.Or(synonyms[d.Kind], d.Kind); d.Kind == "char" && t.take("VARYING") {
		d.Kind = "varchar"
	}
	d.Size = map[string]int{"decimal": 10, "char": 1, "binary": 1, "bit": 1}[d.Kind]
	if t.take("PRECISION"); t.at("(") {
		for i, item := range t.skip().list() {
			switch text := item.next(); {
			case d.Kind == "enum" || d.Kind == "set":
				d.Labels = append(d.Labels, strings.TrimRight(text, " "))
			case i == 0:
				d.Size, _ = strconv.Atoi(text)
			default:
				d.Scale, _ = strconv.Atoi(text)
			}
		}
	}
	for len(t) > 0 {
		switch {
		case t.take("UNSIGNED", "ZEROFILL"):
			d.Unsigned = true
		case t.take("NOT NULL", "PRIMARY KEY"):
			d.NotNull = true
		case t.take("AUTO_INCREMENT", "SERIAL DEFAULT VALUE"):
			d.AutoIncrement = true
		case t.take("AS"):
			d.Generated = true
		case t.take("FIRST"):
			d.first = true
		case t.take("AFTER"):
			d.after = t.next()
		case takeCharset(&t, &d.Charset):
		default:
			t.take("REFERENCES", "DEFAULT", "CONSTRAINT", ".") // A name may follow that looks like a keyword.
			t.skip()
		}
	}
	return d
}

// takeCharset reads a character set, or a collation that implies one, if it comes next.
func takeCharset(t *tokens, charset *string) bool {
	if !t.take("CHARACTER SET", "CHAR SET", "CHARSET", "COLLATE") {
		return false
	}
	t.take("=")
	// MariaDB has collations, such as uca1400_ai_ci, that go with several character sets.
	if name := CharsetOf(t.next()); !strings.HasPrefix(name, "uca") {
		*charset = name
	}
	return true
}

// CharsetOf gives the one name of a character set, or that of a collation's.
func CharsetOf(name string) string {
	if name, _, _ = strings.Cut(strings.ToLower(name), "_"); name == "utf8" {
		return "utf8mb3"
	}
	return name
}
