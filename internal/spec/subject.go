package spec

import (
	"strings"

	"streamd/engine/batch"
	"streamd/internal/suppress"
)

func (d *document) subject(o object) suppress.Subject {
	if o.values["personal"] != nil {
		o.require("subject", "ID_COLUMN")
	}
	return suppress.Subject{Column: read(o, "subject", "", d.text), Personal: read(o, "personal", nil, d.texts)}
}

// Locator finds a column in the unreadable rows of a source with the given schema.
// start gives the start of a file's text.
func (s Source) Locator(schema batch.Schema, column string, start func(file string) string) *suppress.Locator {
	at := schema.Index(column)
	l := &suppress.Locator{
		Names: []string{column}, Type: schema[at].Type, Labelled: s.Type == "mysql", Page: CodePage(s.Encoding), Start: start,
		Usual: suppress.Layout{Separator: s.Separator}, Table: suppress.Layout{Position: at, Fields: len(schema), Separator: ','},
	}
	if s.Type == "program" {
		l.Usual, l.Start = l.Table, nil
		return l
	}
	for _, declared := range s.Columns {
		if strings.EqualFold(declared.Name, column) {
			l.Names = append(l.Names, declared.Names...)
			if declared.Path != "" {
				l.Nested = true
				l.Names = append(l.Names, declared.Path[strings.LastIndexByte(declared.Path, '.')+1:])
			}
		}
	}
	// Declared columns are found by name, so their order says nothing of a file with a header.
	if l.Headless = s.Header != nil && !*s.Header; len(s.Layouts) == 0 && (len(s.Columns) == 0 || l.Headless) {
		l.Usual.Position, l.Usual.Fields = at, len(schema)
	}
	return l
}
