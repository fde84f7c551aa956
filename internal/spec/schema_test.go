package spec

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"

	"streamd/internal/yamlschema"
)

// everyMapping has each kind of mapping that a pipeline file may hold.
const everyMapping = `
vars: {delay: 5m}
schedule: {cron: "@daily", zone: UTC}
api: {timeout: 1s}
sources:
  s: &shared {when: {exists: .}, path: in, columns: {t: {type: timestamp}}, event_time: t, watermark: "${delay}"}
  u: {<<: *shared, header: yes}
regions: {r: {lon: [0, 1], lat: [0, 1]}}
queries: {q: {sql: FROM s, expect: {e: {not_null: t}}}}
models: {m: {from: q, label: t}}
sinks: {q: [{when: no, type: stdout}, {path: out, format: CSV}]}
charts: {c: {type: bar, from: q, x: t, y: [t], marks: {from: q}}}
`

func keySet(keys []string) string {
	unlisted := func(key string) bool { return key == "<<" || key == "when" }
	return strings.Join(slices.Compact(slices.DeleteFunc(slices.Sorted(slices.Values(keys)), unlisted)), " ")
}

// closedObjects collects the keys of each object in a schema that allows no others.
func closedObjects(schema any, found map[string]bool) {
	switch n := schema.(type) {
	case []any:
		for _, child := range n {
			closedObjects(child, found)
		}
	case map[string]any:
		if n["additionalProperties"] == false {
			found[keySet(slices.Collect(maps.Keys(n["properties"].(map[string]any))))] = true
		}
		closedObjects(slices.Collect(maps.Values(n)), found)
	}
}

func TestTheSchemaHasTheKeysOfTheLoader(t *testing.T) {
	loader, described := map[string]bool{}, map[string]bool{}
	d := &document{file: "p.yaml", onObject: func(keys []string) { loader[keySet(keys)] = true }}
	root, err := d.parse(everyMapping)
	if err != nil {
		t.Fatal(err)
	}
	if d.pipeline(root, nil); d.err != nil {
		t.Fatal(d.err)
	}
	var schema any
	if err := json.Unmarshal(yamlschema.JSON(), &schema); err != nil {
		t.Fatal(err)
	}
	if closedObjects(schema, described); !maps.Equal(loader, described) {
		for keys := range loader {
			if !described[keys] {
				t.Errorf("internal/yamlschema needs an object with just these keys: %s", keys)
			}
			delete(described, keys)
		}
		t.Errorf("these objects of the schema are not the loader's, or not in everyMapping: %q", slices.Collect(maps.Keys(described)))
	}
}

func TestTheSchemaTellsPipelinesFromMistakes(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	parsed, err := jsonschema.UnmarshalJSON(bytes.NewReader(yamlschema.JSON()))
	if err != nil || compiler.AddResource("schema.json", parsed) != nil {
		t.Fatal("the schema is not JSON", err)
	}
	schema := compiler.MustCompile("schema.json")
	validate := func(text string) error {
		var value any
		if err := yaml.Unmarshal([]byte(text), &value); err != nil {
			t.Fatal(err)
		}
		// Editors take a date as text.
		if asJSON, err := json.Marshal(value); err != nil || json.Unmarshal(asJSON, &value) != nil {
			t.Fatal("not JSON", err)
		}
		return schema.Validate(value)
	}
	valid := []string{sample, everyMapping}
	examples, _ := filepath.Glob("../../examples/*/pipeline.yaml")
	for _, file := range examples {
		text, _ := os.ReadFile(file)
		valid = append(valid, string(text))
	}
	for _, text := range valid {
		if err := validate(text); err != nil || len(examples) == 0 {
			t.Errorf("%v, in %.120q", err, text)
		}
	}
	for _, mistake := range []string{
		"source: {}", "sources: {s: {paht: x}}", "sources: {s: {watermark: 5}}", "sources: [a, b]",
		"sinks: {s: {format: xml}}", "sinks: {s: {alert: maybe}}", "queries: {q: {expect: {e: {action: drop}}}}",
	} {
		if validate(mistake) == nil {
			t.Errorf("the schema accepts %s", mistake)
		}
	}
}
