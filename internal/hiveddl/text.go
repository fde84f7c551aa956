package hiveddl

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"streamd/engine/batch"
)

// csvStorage names an escape character that text seldom has, since this reader cannot do without one.
const csvStorage = "ROW FORMAT SERDE 'org.apache.hadoop.hive.serde2.OpenCSVSerde'\n" +
	"WITH SERDEPROPERTIES ('escapeChar' = '\\001')\nSTORED AS TEXTFILE"

// declareText declares CSV or JSON Lines as a table of text, and a view that gives it types. No one
// table would do: Hive's reader of quoted CSV gives only strings, Spark takes a header for a row,
// and the two share no reader of JSON.
func (s *script) declareText(name string, out Output) {
	stored, partitions := out.columns()
	taken := names{}
	for _, column := range slices.Concat(stored, partitions) {
		taken[strings.ToLower(column.Name)] = nameable(column)
	}
	columns := make([]string, len(stored))
	for i, column := range stored {
		name := column.Name
		if !nameable(column) {
			name = taken.claim("c_" + notPlain.ReplaceAllString(name, "_"))
			s.comment("Column %s is named %s here.", column.Name, name)
		}
		columns[i] = identifier(name)
	}
	table := s.tables.claim(name + "_text")
	var values []string
	var clause string
	if out.Format == "csv" {
		values, clause = s.csvTable(table, out, columns)
	} else {
		values, clause = s.jsonTable(table, out, columns, identifier(taken.claim("line")))
	}
	for i := range values {
		if values[i] != columns[i] {
			values[i] += " AS " + columns[i]
		}
	}
	for _, column := range partitions {
		values = append(values, identifier(column.Name))
	}
	if s.Replace {
		s.statement("DROP VIEW IF EXISTS %s", s.qualified(name))
	}
	s.statement("CREATE VIEW IF NOT EXISTS %s AS SELECT\n  %s\nFROM %s\n%s", s.qualified(name), strings.Join(values, ",\n  "), s.qualified(table), clause)
}

// csvTable gives the view's values, and the clause that leaves headers out.
func (s *script) csvTable(table string, out Output, columns []string) (values []string, clause string) {
	stored, _ := out.columns()
	var declared, differences []string
	for i, column := range stored {
		header := column.Name
		if out.GuardFormulas && strings.IndexAny(header, "=+-@\t\r") == 0 {
			header = "'" + header
		}
		declared, differences = append(declared, columns[i]+" STRING"), append(differences, columns[i]+" <> "+literal(header))
	}
	if i := slices.IndexFunc(stored, revealsHeader); i >= 0 {
		differences = differences[i : i+1]
	}
	isRow := strings.Join(differences, " OR ")
	for i, column := range stored {
		value := fmt.Sprintf("NULLIF(%s, '')", columns[i])
		if typed := fromText(value, column.Type); typed != value {
			// An engine may cast before it filters.
			value = fmt.Sprintf("IF(%s, %s, NULL)", isRow, typed)
		}
		values = append(values, value)
	}
	s.table(table, out, declared, csvStorage, "\nTBLPROPERTIES ('skip.header.line.count' = '1')")
	return values, "WHERE " + isRow
}

// revealsHeader tells whether no value of a column can be spelt like its name.
func revealsHeader(column batch.Column) bool {
	return fromText("", column.Type) != "" && strings.IndexAny(column.Name, "0123456789-") != 0 &&
		!slices.Contains([]string{"", "true", "false", "nan", "inf"}, column.Name)
}

// jsonTable gives the view's values, and the clause that takes a line apart.
func (s *script) jsonTable(table string, out Output, columns []string, line string) (values []string, clause string) {
	stored, _ := out.columns()
	var keys []string
	for i, column := range stored {
		value := columns[i]
		if column.Type.Kind == batch.Decimal { // json_tuple would round it to a DOUBLE
			key := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(column.Name)
			value = fmt.Sprintf("NULLIF(regexp_extract(%s, %s, 1), '')", line, literal(`[{,]"`+regexp.QuoteMeta(key)+`":(-?[0-9.]+)`))
		}
		keys, values = append(keys, literal(column.Name)), append(values, fromText(value, column.Type))
	}
	s.table(table, out, []string{line + " STRING"}, "STORED AS TEXTFILE", "")
	return values, fmt.Sprintf("LATERAL VIEW json_tuple(%s, %s) `fields` AS %s", line, strings.Join(keys, ", "), strings.Join(columns, ", "))
}

// fromText gives a value its type. A BLOB keeps its escapes, which neither engine can undo.
func fromText(value string, t batch.Type) string {
	switch t.Kind {
	case batch.Varchar, batch.Interval, batch.Blob:
		return value
	case batch.Boolean:
		return "(" + value + " = 'true')"
	case batch.Double:
		value = fmt.Sprintf("replace(replace(%s, 'nan', 'NaN'), 'inf', 'Infinity')", value)
	case batch.TimestampTZ:
		value = fmt.Sprintf("replace(%s, '+00', '')", value)
	}
	return fmt.Sprintf("CAST(%s AS %s)", value, typeOf(t))
}
