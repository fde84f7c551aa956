package spec

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
	"streamd/internal/storage"
)

const defaultCheckpointInterval = 25 * time.Millisecond

var validName = regexp.MustCompile(`^[\pL\pN_][\pL\pM\pN_. -]*$`)

// Load reads a pipeline file, or the pipeline.yaml in a folder. overrides replace its vars.
func Load(file string, overrides map[string]string) (*Pipeline, error) {
	if err := storage.RequireLocal("the pipeline file", file); err != nil {
		return nil, err
	}
	if info, err := os.Stat(file); err == nil && info.IsDir() {
		file = filepath.Join(file, "pipeline.yaml")
	}
	text, err := ReadText(file)
	if fault.IsUsage(err) {
		return nil, err
	} else if err != nil {
		return nil, fault.Usage(fault.Place{}, "cannot read the pipeline: "+err.Error(), "`streamd init taxi DIR` writes an example")
	}
	d := &document{file: file, lines: strings.Split(text, "\n")}
	root, err := d.parse(text)
	if err != nil {
		return nil, err
	}
	p := d.pipeline(root, overrides)
	if d.err != nil {
		return nil, d.err
	}
	return p, nil
}

func (d *document) parse(text string) (*yaml.Node, error) {
	var root, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
		return nil, fault.Usage(fault.Place{File: d.file}, "the pipeline file is empty", "`streamd init taxi DIR` writes an example")
	} else if err != nil {
		return nil, d.syntaxError(err)
	}
	if err := decoder.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
		return nil, fault.Usage(d.place(&second), "a second YAML document starts here", "remove the --- line; a file holds one pipeline")
	} else if err != nil && !errors.Is(err, io.EOF) {
		return nil, d.syntaxError(err)
	}
	d.refuseSlips(&root)
	return root.Content[0], d.err
}

var yamlError = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

// syntaxError looks for the usual causes from the line that the parser names, which is often the
// one before the mistake.
func (d *document) syntaxError(err error) error {
	parts := yamlError.FindStringSubmatch(err.Error())
	if parts == nil {
		return fault.Usage(fault.Place{File: d.file}, err.Error(), "")
	}
	named, _ := strconv.Atoi(parts[1])
	at := func(line int, message, remedy string) error {
		e := fault.Usage(fault.Place{File: d.file, Line: line}, message, remedy)
		if line >= 1 && line <= len(d.lines) {
			e.Excerpt = d.lines[line-1]
		}
		return e
	}
	if slip := cmp.Or(d.findSlip(named, named+2), d.findSlip(1, 1), d.findSlip(named-1, named-1)); slip != nil {
		return slip
	}
	if strings.Contains(parts[2], "UTF-8") {
		return at(named, "the file is not UTF-8 text", "save it as UTF-8")
	}
	return at(named, "not valid YAML: "+parts[2], "check the indentation and quotes here and just below; SQL of several lines starts with `name: |`")
}

func (d *document) pipeline(root *yaml.Node, overrides map[string]string) *Pipeline {
	o := d.object(entry{key: root, value: root}, "the pipeline",
		"name", "vars", "sources", "regions", "models", "queries", "sinks", "charts", "checkpoint_interval", "schedule", "api")
	d.readVars(o.values["vars"], overrides)
	p := &Pipeline{
		File:               d.file,
		Name:               read(o, "name", strings.TrimSuffix(filepath.Base(d.file), filepath.Ext(d.file)), d.name),
		CheckpointInterval: read(o, "checkpoint_interval", defaultCheckpointInterval, d.duration),
		Schedule:           read(o, "schedule", nil, d.schedule),
	}
	p.API = read(o, "api", DefaultAPI(), d.api)
	tables := tableNames{}
	for _, e := range read(o, "sources", nil, d.enabled) {
		p.Sources = append(p.Sources, d.source(e))
		tables.add(d, e.key, fmt.Sprintf("source %q", e.name), e.name, e.name+LateSuffix, e.name+RejectedSuffix)
	}
	for _, e := range read(o, "regions", nil, d.named) {
		p.Regions = append(p.Regions, d.region(e))
	}
	for _, e := range read(o, "queries", nil, d.enabled) {
		p.Queries = append(p.Queries, d.query(e))
		tables.add(d, e.key, fmt.Sprintf("query %q", e.name), e.name)
		p.Expectations = append(p.Expectations, d.expectations(e, tables)...)
	}
	if len(p.Expectations) > 0 {
		tables.add(d, o.values["queries"], "the report on the expectations", QualityReport)
	}
	for _, e := range read(o, "models", nil, d.enabled) {
		m := d.model(e, tables)
		d.checkModelFile(e, m, p.Models)
		p.Models = append(p.Models, m)
	}
	for _, e := range read(o, "sinks", nil, d.enabled) {
		sink := d.sink(e)
		d.checkTarget(e, sink, p)
		p.Sinks = append(p.Sinks, sink)
	}
	for _, e := range read(o, "charts", nil, d.enabled) {
		p.Charts = append(p.Charts, d.chart(e))
	}
	p.ReadsEnvironment = d.readsEnvironment
	return p
}

// name reads the pipeline's name, which also names its state folder.
func (d *document) name(n *yaml.Node, what string) string {
	return scalarOf(d, n, what, "letters, digits, spaces and _ - .", "taxi_trips", func(name string) (string, bool) {
		return name, validName.MatchString(name)
	})
}

// The suffixes that give the names of a source's other two tables.
const (
	LateSuffix     = "_late"
	RejectedSuffix = "_rejected"
)

// tableNames maps each name that SQL can read to its owner.
type tableNames map[string]string

func (t tableNames) add(d *document, n *yaml.Node, owner string, names ...string) {
	for _, name := range names {
		if other, taken := t[strings.ToLower(name)]; taken {
			d.fail(n, fmt.Sprintf("the table name %q belongs to both %s and %s", name, other, owner), "rename one of them")
		}
		t[strings.ToLower(name)] = owner
	}
}
