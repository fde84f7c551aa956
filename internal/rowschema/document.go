package rowschema

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"streamd/internal/vector"
)

func fromDocument(text []byte) (*Schema, error) {
	root := new(jsonschema.Schema)
	if err := json.Unmarshal(text, root); err != nil {
		return nil, err
	}
	// The library knows two drafts, and each of the others is close to one of them.
	if strings.Contains(root.Schema, "draft-0") {
		root.Schema = "http://json-schema.org/draft-07/schema#"
	} else {
		root.Schema = ""
	}
	// With no loader, a reference to another document is an error, and nothing is fetched.
	if _, err := root.Resolve(nil); err != nil {
		return nil, err
	}
	s := &Schema{document: root}
	at := func(name string) *field {
		if !slices.ContainsFunc(s.fields, func(f field) bool { return f.name == name }) {
			s.fields = append(s.fields, field{name: name})
		}
		return &s.fields[slices.IndexFunc(s.fields, func(f field) bool { return f.name == name })]
	}
	row := root
	if root.Items != nil {
		row = root.Items
	}
	for _, part := range parts(root, row, nil) {
		for _, name := range slices.Sorted(maps.Keys(part.Properties)) {
			for _, property := range parts(root, part.Properties[name], nil) {
				at(name).learn(property)
			}
		}
		for _, name := range part.Required {
			f := at(name)
			f.present = f.present || part == row
		}
	}
	if len(s.fields) == 0 {
		return nil, errors.New("it names no column")
	}
	return s, nil
}

// parts adds a schema, and those that it refers to or combines.
func parts(root, s *jsonschema.Schema, all []*jsonschema.Schema) []*jsonschema.Schema {
	if s == nil || slices.Contains(all, s) {
		return all
	}
	all = append(all, s)
	name := s.Ref[strings.LastIndexByte(s.Ref, '/')+1:]
	for _, part := range slices.Concat(s.AllOf, s.AnyOf, s.OneOf, []*jsonschema.Schema{root.Defs[name], root.Definitions[name]}) {
		all = parts(root, part, all)
	}
	return all
}

// learn notes how a field's text becomes the JSON value that a property expects.
func (f *field) learn(property *jsonschema.Schema) {
	types := append([]string{property.Type}, property.Types...)
	if property.Type == "" && property.Types == nil {
		options := property.Enum
		if property.Const != nil {
			options = append(slices.Clone(options), *property.Const)
		}
		for _, option := range options {
			switch option.(type) {
			case float64:
				types = append(types, "number")
			case bool:
				types = append(types, "boolean")
			case string:
				types = append(types, "string")
			}
		}
		if property.Minimum != nil || property.Maximum != nil || property.ExclusiveMinimum != nil || property.ExclusiveMaximum != nil {
			types = append(types, "number")
		}
	}
	for _, name := range types {
		k := kind{name: name, Type: vector.Varchar}
		switch {
		case name == "null":
			f.null = true
			continue
		case name == "integer":
			k.Type = vector.Decimal(38, 0)
		case name == "number":
			k.Type = vector.Double
		case name == "boolean":
			k.Type = vector.Boolean
		case name != "string":
			continue
		case property.Format == "date":
			k.name, k.Type = "date", vector.Date
		case property.Format == "date-time":
			k.name, k.Type = "date-time", vector.Timestamp
		}
		if !slices.Contains(f.kinds, k) {
			f.kinds = append(f.kinds, k)
		}
	}
}
