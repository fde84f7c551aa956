package hive

import (
	"fmt"
	"net/url"
	"strings"

	"streamd/internal/erasure"
)

// Join gives a whole row from the values that a file stores and the partition that the file is in.
func (r *Router) Join(dir string) (func(stored erasure.Row) erasure.Row, error) {
	names, template := strings.FieldsFunc(dir, func(c rune) bool { return c == '/' }), make(erasure.Row, len(r.schema))
	if len(names) != len(r.keyAt) {
		return nil, fmt.Errorf("it is not in a partition of the sink's %d columns", len(r.keyAt))
	}
	for i, at := range r.keyAt {
		column, escaped, _ := strings.Cut(names[i], "=")
		text, err := url.PathUnescape(escaped)
		if err != nil || !strings.EqualFold(column+"=", prefix(r.schema[at].Name)) {
			return nil, fmt.Errorf("it is not in a partition by %q", r.schema[at].Name)
		}
		template[at] = erasure.Parse(text, escaped == nullValue, r.schema[at].Type)
	}
	return func(stored erasure.Row) erasure.Row {
		row := append(erasure.Row(nil), template...)
		for i, at := range r.storeAt {
			row[at] = stored[i]
		}
		return row
	}, nil
}

// Part undoes Join.
func (r *Router) Part(row erasure.Row) (dir string, stored erasure.Row) {
	names := make([]string, len(r.keyAt))
	for i, v := range row.Pick(r.keyAt).Columns() {
		names[i] = folderName(r.schema[r.keyAt[i]].Name, v, 0)
	}
	return strings.Join(names, "/"), row.Pick(r.storeAt)
}
