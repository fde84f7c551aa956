package pipeline

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/storage"
)

// definition is what a checkpoint records of the pipeline that wrote it, as JSON. Whatever gives
// the stored state its meaning is here, so that a change to it can be refused.
type definition struct {
	Sources map[string]sourceDefinition `json:"sources"`
	Queries map[string]queryDefinition  `json:"queries"`
	// Operators holds the layout of each stateful operator's entries, by its state's name.
	Operators map[string]string         `json:"operators"`
	Sinks     map[string]sinkDefinition `json:"sinks"`
}

type columnDefinition struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

type sourceDefinition struct {
	Columns   []columnDefinition `json:"columns"`
	EventTime string             `json:"event_time,omitempty"`
	// Table is set for a source whose rows can be retracted: its table in MySQL, or "replace".
	Table string `json:"table,omitempty"`
}

type queryDefinition struct {
	SQL     string `json:"sql"`
	Regions string `json:"regions,omitempty"`
	// Models holds the digest of each model that the query calls.
	Models map[string]string `json:"models,omitempty"`
}

type sinkDefinition struct {
	From        string             `json:"from"`
	Type        string             `json:"type"`
	Format      string             `json:"format"`
	Mode        string             `json:"mode"`
	PartitionBy []string           `json:"partition_by,omitempty"`
	Columns     []columnDefinition `json:"columns"`
	Updating    bool               `json:"updating,omitempty"`
	// Path is relative to the pipeline file, or for a fallback sink to the state folder, so that
	// those can be moved.
	Path     string `json:"path,omitempty"`
	Fallback bool   `json:"fallback,omitempty"`
	// Table is that of a mysql sink. Its server is left out, since a server's address may change.
	Table string   `json:"table,omitempty"`
	Key   []string `json:"key,omitempty"`
}

func (p *planned) define() definition {
	d := definition{map[string]sourceDefinition{}, map[string]queryDefinition{}, map[string]string{}, map[string]sinkDefinition{}}
	for name, table := range p.scanned() {
		d.Sources[name] = sourceDefinition{defineColumns(table.Schema), table.EventTime, sourceTable(p.catalog.specs[name])}
	}
	for _, query := range p.graph.Definitions {
		defined := queryDefinition{SQL: query.SQL, Models: p.models.digests(query.Models)}
		if query.UsesRegions {
			for _, r := range p.pipeline.Regions {
				defined.Regions += fmt.Sprintf("%q %v %v %v;", r.Name, r.Lon, r.Lat, r.Polygon)
			}
		}
		d.Queries[query.Name] = defined
	}
	for _, query := range p.graph.Queries {
		plan.Walk(query.Root, func(n plan.Node) {
			if id, layout := plan.StateOf(n); id != "" {
				d.Operators[id] = layout
			}
		})
	}
	for _, out := range p.outputs {
		d.Sinks[out.Name] = p.defineSink(out)
	}
	return d
}

func sourceTable(source spec.Source) string {
	if source.Replaced {
		return "replace"
	}
	return qualified(source.Server, source.Table)
}

func qualified(server spec.Server, table string) string {
	if table == "" {
		return ""
	}
	return server.Database + "." + table
}

func defineColumns(schema batch.Schema) []columnDefinition {
	columns := make([]columnDefinition, len(schema))
	for i, column := range schema {
		columns[i] = columnDefinition{column.Name, column.Type.String()}
	}
	return columns
}

func (p *planned) defineSink(out output) sinkDefinition {
	d := sinkDefinition{
		From: strings.ToLower(out.From), Type: out.Type, Format: out.Format, Mode: out.Mode, PartitionBy: out.PartitionBy,
		Columns: defineColumns(plan.Schema(out.query.Root.Columns())), Updating: out.query.Updating, Fallback: out.fallback,
		Table: qualified(out.Server, out.Table), Key: out.Key,
	}
	if d.Mode == "" {
		d.Mode = map[bool]string{false: "append", true: "snapshot"}[d.Updating]
	}
	d.Path = p.storedPath(out)
	return d
}

func (p *planned) storedPath(out output) string {
	if out.Path == "" || storage.IsRemote(out.Path) {
		return out.Path
	}
	path, _ := filepath.Abs(out.Path)
	if relative, err := filepath.Rel(p.pathBase(out.fallback), path); err == nil && (out.Relative || filepath.IsLocal(relative)) {
		return filepath.ToSlash(relative)
	}
	return path
}

func (p *planned) pathBase(fallback bool) string {
	base := filepath.Dir(p.pipeline.File)
	if fallback {
		base = p.options.StateDir
	}
	base, _ = filepath.Abs(base)
	return base
}

// located gives the definition with the path that it stands for now.
func (p *planned) located(d sinkDefinition) sinkDefinition {
	if storage.IsRemote(d.Path) {
		return d
	}
	if d.Path = filepath.FromSlash(d.Path); d.Path != "" && !filepath.IsAbs(d.Path) {
		d.Path = filepath.Join(p.pathBase(d.Fallback), d.Path)
	}
	return d
}

// restoreSink undoes defineSink.
func (p *planned) restoreSink(name string, d sinkDefinition) (output, error) {
	sink := spec.NewFileSink(name, p.located(d).Path, d.Format)
	sink.Type, sink.Mode, sink.PartitionBy = d.Type, d.Mode, d.PartitionBy
	root := &plan.Values{}
	for _, column := range d.Columns {
		t, err := scalar.ParseType(column.Type)
		if err != nil && column.Type != t.String() {
			return output{}, err
		}
		root.Output = append(root.Output, plan.Column{Name: column.Name, Type: t})
	}
	return output{Sink: sink, query: &plan.Query{Root: root, Updating: d.Updating}, fallback: d.Fallback}, nil
}

func parseDefinition(encoded []byte) (d definition, err error) {
	if err := json.Unmarshal(encoded, &d); err != nil {
		return d, fmt.Errorf("the checkpoint's record of the pipeline is damaged: %w", err)
	}
	return d, nil
}
