package files

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/storage"
	"streamd/internal/vector"
)

// label is one key=value folder.
type label struct {
	key, text string
	null      bool
}

// partition holds, by position in the schema, the columns that a file's folders settle.
type partition map[int]label

// labels gives the key=value folders above a file: those within the source's path, and those with
// which that path ends.
func (p *pattern) labels(name string) []label {
	var labels []label
	for dir := p.base; strings.Contains(storage.Base(dir), "="); dir = storage.Dir(dir) {
		name = storage.Base(dir) + "/" + name
	}
	folder, _ := cut(name)
	for segment := range strings.SplitSeq(folder, "/") {
		if key, text, ok := strings.Cut(segment, "="); ok && key != "" {
			null := text == "__HIVE_DEFAULT_PARTITION__" || text == "NULL"
			labels = append(labels, label{key: unescape(key), text: unescape(text), null: null})
		}
	}
	return labels
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil && utf8.ValidString(plain) {
		return plain
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}

// withPartitions adds the keys that no file holds as a column, sorted by name as DuckDB has them.
func (t *table) withPartitions(schema batch.Schema, files []listed) batch.Schema {
	texts := map[string][]string{}
	for _, file := range files {
		for _, l := range t.pattern.labels(file.name) {
			seen := texts[l.key]
			if !l.null {
				seen = append(seen, l.text)
			}
			texts[l.key] = seen
		}
	}
	for _, key := range slices.Sorted(maps.Keys(texts)) {
		if schema.Index(key) < 0 {
			schema = append(schema, batch.Column{Name: key, Type: labelType(key, texts[key])})
		}
	}
	return schema
}

// calendarKey matches the keys whose values are padded with zeros only to make folders sort.
var calendarKey = regexp.MustCompile(`(?i)year|quarter|month|week|day|hour|minute|second|^(y|yy|q|m|mm|mon|w|wk|d|dd|doy|h|hh|hr|min)$`)

func labelType(key string, texts []string) batch.Type {
	all := func(fits func(string) bool) bool {
		return len(texts) > 0 && !slices.ContainsFunc(texts, func(s string) bool { return !fits(s) })
	}
	padded := calendarKey.MatchString(key)
	switch {
	case all(func(s string) bool {
		n, err := strconv.ParseInt(s, 10, 64)
		return err == nil && (strconv.FormatInt(n, 10) == s || (padded && s[0] == '0' && len(s) <= 3))
	}):
		return vector.BigInt
	case all(func(s string) bool { _, ok := scalar.ParseDate(s); return ok && len(s) <= len("2006-01-02") }):
		return vector.Date
	case all(func(s string) bool { _, ok := scalar.ParseTimestamp(s); return ok }):
		return vector.Timestamp
	}
	return vector.Varchar
}

func (t *table) partitionOf(name string) partition {
	labels := t.pattern.labels(name)
	if len(labels) == 0 && t.stored == len(t.schema) {
		return nil
	}
	p := partition{}
	for i := t.stored; i < len(t.schema); i++ {
		p[i] = label{null: true}
	}
	for _, l := range labels {
		if i := t.columnOf(l.key); i >= 0 {
			p[i] = l
		}
	}
	return p
}

func (t *table) columnOf(key string) int {
	for i, column := range t.src.Columns {
		if slices.ContainsFunc(column.Names, func(name string) bool { return strings.EqualFold(name, key) }) {
			return i
		}
	}
	return t.schema.Index(key)
}

// constants gives the values of a file's partition.
func (t *table) constants(name string, p partition) (map[int]vector.Value, error) {
	if len(p) == 0 {
		return nil, nil
	}
	values := make(map[int]vector.Value, len(p))
	for i, l := range p {
		v := batch.Vector{Type: t.schema[i].Type}
		v.Reset(1)
		if l.null || (l.text == "" && v.Type.Layout() != batch.Strings) {
			v.SetNull(0)
		} else if !scalar.Parse(l.text, &v, 0) {
			return nil, fault.Failure(fault.Place{File: t.pattern.path(name)},
				fmt.Sprintf("the folder's value %q for column %q is not a valid %s", l.text, l.key, v.Type),
				"Rename the folder, or declare the column with a type that fits.")
		}
		values[i] = vector.Get(&v, 0)
	}
	return values, nil
}

// outside tells whether a file's constants put all its rows out of some range.
func outside(constants map[int]vector.Value, ranges []plan.Range) bool {
	return slices.ContainsFunc(ranges, func(r plan.Range) bool {
		value, ok := constants[r.Field]
		return ok && (value.Null || (!r.Min.Null && vector.Compare(value, r.Min) < 0) || (!r.Max.Null && vector.Compare(value, r.Max) > 0))
	})
}

func (t *table) partitionStatistics(files []listed, columns []plan.ColumnStatistics) {
	seen := map[int][]vector.Value{}
	for _, file := range files {
		constants, _ := t.constants(file.name, t.partitionOf(file.name)) // reading reports the error
		for i, value := range constants {
			if !value.Null {
				seen[i] = append(seen[i], value)
			}
		}
	}
	for i, values := range seen {
		slices.SortFunc(values, vector.Compare)
		values = slices.Compact(values)
		columns[i] = plan.ColumnStatistics{Min: values[0], Max: values[len(values)-1], Distinct: int64(len(values))}
	}
}
