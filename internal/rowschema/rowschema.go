// Package rowschema checks the rows of a file against a JSON Schema, or against a list of columns
// with Spark's types.
package rowschema

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/rowedit"
	"streamd/internal/spec"
)

// Schema is what rows should be like. A nil one says nothing.
type Schema struct {
	fields []field
	// document is set for a JSON Schema, which has more to say than types.
	document *jsonschema.Schema
}

// field is a column that the schema names.
type field struct {
	name string
	// kinds are the types of which a value must have one. Any will do if there are none.
	kinds []kind
	// present says that a file must have the column, and filled that it must not be empty.
	present, filled bool
	// null says that an empty field is a JSON null, and not a property left out.
	null bool
}

// kind is a type, by the name that the schema gives it.
type kind struct {
	name string
	batch.Type
	// bits, unless 0, narrows an integer.
	bits int
}

func (k kind) isNumber() bool { return k.Kind >= batch.Integer && k.Kind <= batch.Decimal }

// Load reads a schema in either form.
func Load(path string) (*Schema, error) {
	text, err := spec.ReadText(path)
	if err != nil {
		return nil, fault.Usage(fault.Place{}, "cannot read the schema: "+err.Error(), "")
	}
	s, err := parse([]byte(text))
	if err == nil {
		return s, nil
	}
	place := fault.Place{File: path}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		place.Line = 1 + strings.Count(text[:min(int(syntax.Offset), len(text))], "\n")
	}
	return nil, fault.Usage(place, "the schema is not valid: "+err.Error(),
		`give a JSON Schema of a row, or {"columns": [{"name": "id", "type": "LongType"}]}`)
}

func parse(text []byte) (*Schema, error) {
	var lists struct{ Columns, Fields []listed }
	if err := json.Unmarshal(text, &lists); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, fmt.Errorf("it has an unexpected %s", strings.TrimSpace(wrong.Value+" "+wrong.Field))
		}
		return nil, err
	}
	if columns := slices.Concat(lists.Columns, lists.Fields); len(columns) > 0 {
		return fromList(columns)
	}
	return fromDocument(text)
}

// Order gives the names of a list of columns.
func (s *Schema) Order() (names []string) {
	if s != nil && s.document == nil {
		for _, f := range s.fields {
			names = append(names, f.name)
		}
	}
	return names
}

// IsNumber tells whether a column is declared to hold only numbers.
func (s *Schema) IsNumber(name string) bool {
	return s != nil && slices.ContainsFunc(s.fields, func(f field) bool {
		return rowedit.Find([]rowedit.Column{{Name: f.name}}, name) != nil &&
			len(f.kinds) > 0 && !slices.ContainsFunc(f.kinds, func(k kind) bool { return !k.isNumber() })
	})
}
