// Package yamlschema describes the pipeline file to editors, as a JSON Schema. The loader in
// internal/spec stays the judge: the schema accepts all that it does, and catches the usual slips.
package yamlschema

import (
	"encoding/json"
	"maps"
)

// node is the part of JSON Schema, draft 7, that is used here.
type node struct {
	Dialect     string   `json:"$schema,omitempty"`
	Ref         string   `json:"$ref,omitempty"`
	Description string   `json:"description,omitempty"`
	Type        []string `json:"type,omitempty"`
	Enum        []string `json:"enum,omitempty"`
	Pattern     string   `json:"pattern,omitempty"`
	Maximum     *int     `json:"maximum,omitempty"`
	AnyOf       []node   `json:"anyOf,omitempty"`
	Items       *node    `json:"items,omitempty"`
	Properties  keys     `json:"properties,omitempty"`
	// Others is false or a node.
	Others      json.RawMessage `json:"additionalProperties,omitempty"`
	Definitions keys            `json:"definitions,omitempty"`
}

type keys map[string]node

// JSON gives the schema.
func JSON() []byte {
	root := pipeline()
	root.Dialect = "http://json-schema.org/draft-07/schema#"
	root.Definitions = keys{"source": source(), "query": query(), "model": model(), "sink": sink(), "chart": chart(), "column": column()}
	return append(encode(root), '\n')
}

func encode(n node) json.RawMessage {
	text, _ := json.MarshalIndent(n, "", " ") // A node holds nothing that can fail.
	return text
}

func (n node) is(description string) node {
	n.Description = description
	return n
}

func defined(name string) node { return node{Ref: "#/definitions/" + name} }

func either(forms ...node) node { return node{AnyOf: forms} }

// text is any scalar, since the loader reads each as it is written.
func text(description string) node {
	return node{Description: description, Type: []string{"string", "number", "boolean", "null"}}
}

// matching is a string that has the pattern, or a ${var} in it.
func matching(pattern string) node {
	return node{Type: []string{"string"}, Pattern: pattern + `|\$\{`}
}

func word(description string, choices ...string) node {
	return either(node{Enum: choices}, matching(`[A-Z]`)).is(description)
}

func boolean(description string) node {
	return either(node{Type: []string{"boolean"}}, matching(`^([Yy]es|[Nn]o|true|false)$`)).is(description)
}

func number(description string) node {
	return either(node{Type: []string{"number"}}, matching(`^[-+.0-9]`)).is(description)
}

func duration(description string) node {
	return either(matching(`^[0-9.]+ *[A-Za-zµ]|^0$`), node{Type: []string{"integer"}, Maximum: new(0)}).is(description + " Like 500ms, 30s, 5m, 2h or 1d.")
}

func size(description string) node { return number(description + " Like 64MB or 1GiB.") }

// some is one item or a list of them.
func some(item node) node {
	return either(item, node{Type: []string{"array"}, Items: &item})
}

func names(description string) node { return some(text("")).is(description) }

// object has the given keys and no others, but for YAML's merge key.
func object(sets ...keys) node {
	all := keys{"<<": {}}
	for _, set := range sets {
		maps.Copy(all, set)
	}
	return node{Type: []string{"object"}, Properties: all, Others: json.RawMessage("false")}
}

// named is a mapping whose keys the user chooses.
func named(description string, value node) node {
	return node{Description: description, Type: []string{"object", "null"}, Properties: keys{"<<": {}}, Others: encode(value)}
}
