package script

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/flink/dialect"
	"streamd/internal/flink/survey"
	"streamd/internal/vector"
)

const noText = "CAST(NULL AS STRING)"

// textual reads a format line by line. texts gives the text of each column, or NULL, and may use
// split under the name parts.
func textual(files *survey.Source, split string, texts []string, skip, problem string) reading {
	r := reading{columns: []string{"`raw` STRING"}, options: []string{"format", "raw"}}
	var values []string
	for i, column := range files.Columns {
		text, name := fmt.Sprintf("texts[%d]", i+1), field(column.Field)
		if column.Folder != "" {
			texts[i] = folderValue(column.Folder)
		}
		if values = append(values, dialect.Parse(text, column.Type)+" AS "+name); column.Type.Kind != batch.Varchar {
			values = append(values, text+" AS text_"+name)
			r.problems = append(r.problems, name+" IS NULL AND text_"+name+" IS NOT NULL", unreadable(column, "text_"+name))
		}
	}
	r.typed = func(table, extra string) string {
		own := fmt.Sprintf("streamd_file, `raw`, `raw` <> '' AS counted, %s AS `skip`, texts[%d] AS problem%s", skip, len(texts)+1, extra)
		if split != "" {
			table = adding(table, split, "parts")
		}
		return selection(append([]string{own}, values...), adding(table, "ARRAY[\n"+indent(strings.Join(append(texts, problem), ",\n"))+"\n]", "texts"))
	}
	return r
}

// opaque has a value computed once, where it stands. Flink's planner copies an expression to each
// place that uses it, unless it takes it for random.
func opaque(value string) string { return "CASE WHEN RAND() < 2 THEN " + value + " END" }

func adding(table, value, name string) string {
	return relation{sql: "SELECT *, " + opaque(value) + " AS " + name + "\nFROM " + table}.from()
}

func unreadable(column survey.Column, text string) string {
	return dialect.Text(fmt.Sprintf("column %q: Flink cannot read \"", column.Name)) + " || " + text + " || " + dialect.Quote(`" as `+column.Type.String())
}

// eventTimeOf reads the event time to the second. It uses the text once, since that is costly here.
func eventTimeOf(files *survey.Source, text func(i int) string) string {
	at := slices.IndexFunc(files.Columns, func(c survey.Column) bool { return strings.EqualFold(c.Name, files.Spec.Time.Column) })
	if at < 0 {
		return ""
	}
	value := text(at)
	if key := files.Columns[at].Folder; key != "" {
		value = folderValue(key)
	}
	return "TRY_CAST(REPLACE(SUBSTR(BTRIM(" + value + `, ' "'), 1, 19), 'T', ' ') AS TIMESTAMP(3))`
}

func folderValue(key string) string {
	value := "REGEXP_EXTRACT(streamd_file, " + dialect.Quote("(?i).*/"+regexp.QuoteMeta(key)+"=([^/]*)/") + ", 1)"
	return "CASE WHEN " + value + " NOT IN " + dialect.List([]string{"", "NULL", "__HIVE_DEFAULT_PARTITION__"}) +
		" THEN URL_DECODE(REPLACE(" + value + ", '+', '%2B')) END"
}

func jsonLines(files *survey.Source) reading {
	texts := make([]string, len(files.Columns))
	for i, column := range files.Columns {
		var values []string
		for _, path := range column.Paths {
			values = append(values, "JSON_VALUE(`raw`, "+dialect.Quote(path)+")", "JSON_QUERY(`raw`, "+dialect.Quote(path)+")")
		}
		if texts[i] = "COALESCE(" + strings.Join(append(values, noText), ", ") + ")"; column.Type.Kind != batch.Varchar {
			texts[i] = "NULLIF(BTRIM(" + texts[i] + "), '')"
		}
	}
	eventTime := eventTimeOf(files, func(i int) string { return texts[i] })
	r := textual(files, "", texts, "BTRIM(`raw`) = ''", "CASE WHEN `raw` IS NOT JSON OBJECT THEN "+dialect.Text("the line is not a JSON object")+" END")
	r.eventTime = eventTime
	return r
}

func parquet(files *survey.Source) reading {
	r := reading{options: parquetOptions}
	var values []string
	for _, column := range files.Columns {
		name, stored := field(column.Field), column.Stored
		given, value := "CAST(NULL AS INT)", dialect.Null(column.Type)
		switch {
		case column.Folder != "":
			given = folderValue(column.Folder)
			value = dialect.Parse(given, column.Type)
		case stored.Name != "":
			declared := dialect.Name(stored.Name) + " " + map[bool]string{true: "FLOAT", false: dialect.Type(stored.Type)}[stored.Float]
			if !slices.Contains(r.columns, declared) {
				r.columns = append(r.columns, declared)
			}
			given = dialect.As(dialect.Name(stored.Name), stored.Type)
			value = dialect.Cast(given, stored.Type, column.Type, true)
		}
		if values = append(values, value+" AS "+name); value != given {
			values = append(values, dialect.As(given, vector.Varchar)+" AS text_"+name)
			r.problems = append(r.problems, name+" IS NULL AND text_"+name+" IS NOT NULL", unreadable(column, "text_"+name))
		}
		if strings.EqualFold(column.Name, files.Spec.Time.Column) {
			r.eventTime = "CAST(FLOOR(" + value + " TO SECOND) AS TIMESTAMP(3))"
		}
	}
	if len(r.columns) == 0 {
		r.columns = []string{"`no such column` INT"}
	}
	r.typed = func(table, extra string) string {
		own := "streamd_file, " + noText + " AS `raw`, TRUE AS counted, FALSE AS `skip`, " + noText + " AS problem" + extra
		return "SELECT " + strings.Join(append([]string{own}, values...), ",\n  ") + "\nFROM " + table
	}
	return r
}
