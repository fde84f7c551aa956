package spec

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

// Model is one entry under models.
type Model struct {
	Name  string
	Place fault.Place
	// Path is the model's file.
	Path string
	// Rows gives the rows to train on. It has no SQL if the model is trained elsewhere.
	Rows  Query
	Label string
	// Features is nil for all columns but the label. Text is a category without being in Categories.
	Features, Categories []string

	Trees, Depth, Bins               int
	LearningRate, L2, MinChildWeight float64
	Seed                             uint64
	// TestShare of each class is held out. KeepNegatives is the share of the other negatives to train on.
	TestShare, KeepNegatives float64
	// Threshold is the least score that the report counts as flagged.
	Threshold float64
}

func (d *document) model(e entry, tables tableNames) Model {
	what := fmt.Sprintf("model %q", e.name)
	settings := []string{
		"label", "features", "categories", "trees", "depth", "bins", "learning_rate", "l2", "min_child_weight",
		"seed", "test_share", "keep_negatives", "threshold",
	}
	o := d.object(e, what, append([]string{"path", "from", "sql", "file"}, settings...)...)
	if !validName.MatchString(e.name) {
		d.fail(e.key, fmt.Sprintf("%q cannot be the name of a model", e.name), "use letters, digits and underscores")
	}
	m := Model{
		Name: e.name, Place: d.place(e.key), Path: read(o, "path", filepath.Join(filepath.Dir(d.file), "models", e.name+".json"), d.path),
		Label: read(o, "label", "", d.text), Features: read(o, "features", nil, d.columnList), Categories: read(o, "categories", nil, d.columnList),
		Trees: read(o, "trees", 30, d.whole(1, 100_000)), Depth: read(o, "depth", 6, d.whole(1, 32)), Bins: read(o, "bins", 200, d.whole(2, 65_535)),
		LearningRate:   read(o, "learning_rate", 0.3, d.within("above 0 and at most 1", "0.3", func(x float64) bool { return x > 0 && x <= 1 })),
		L2:             read(o, "l2", 1, d.within("from 0 to 1e9", "1", func(x float64) bool { return x >= 0 && x <= 1e9 })),
		MinChildWeight: read(o, "min_child_weight", 1, d.within("from 0 to 1e9", "1", func(x float64) bool { return x >= 0 && x <= 1e9 })),
		Seed:           uint64(read(o, "seed", 42, d.whole(0, math.MaxInt))),
		TestShare:      read(o, "test_share", 0.2, d.within("between 0 and 1", "0.2", func(x float64) bool { return x > 0 && x < 1 })),
		KeepNegatives:  read(o, "keep_negatives", 1, d.within("above 0 and at most 1", "0.1", func(x float64) bool { return x > 0 && x <= 1 })),
		Threshold:      read(o, "threshold", 0.5, d.within("from 0 to 1", "0.5", func(x float64) bool { return x >= 0 && x <= 1 })),
	}
	switch from := o.values["from"]; {
	case from != nil:
		o.forbid("beside from", "sql", "file")
		table := d.text(from, "from")
		if _, known := tables[strings.ToLower(table)]; !known {
			d.fail(from, fmt.Sprintf("%s reads %q, which is neither a query nor a source", what, table), fault.Suggest(table, slices.Sorted(maps.Keys(tables))))
		}
		m.Rows = Query{SQL: `SELECT * FROM "` + strings.ReplaceAll(table, `"`, `""`) + `"`, Place: d.place(from), Opaque: true}
	case o.values["sql"] != nil || o.values["file"] != nil:
		m.Rows = o.sql(Query{})
	default:
		o.forbid("without from, sql or file", settings...)
		return m
	}
	o.require("label", "COLUMN")
	if m.Features != nil {
		isFeature := func(name string) bool {
			return slices.ContainsFunc(m.Features, func(feature string) bool { return strings.EqualFold(feature, name) })
		}
		if isFeature(m.Label) {
			d.fail(o.values["features"], fmt.Sprintf("the label %q is among the features", m.Label), "remove it from them")
		}
		for _, category := range m.Categories {
			if !isFeature(category) {
				d.fail(o.values["categories"], fmt.Sprintf("the category %q is not among the features", category), "list it in both")
			}
		}
	}
	return m
}

// checkModelFile refuses a second model in one file, unless neither is trained here.
func (d *document) checkModelFile(e entry, m Model, others []Model) {
	for _, other := range others {
		if other.Path == m.Path && (other.Label != "" || m.Label != "") {
			d.fail(e.key, fmt.Sprintf("models %q and %q have the same path", other.Name, m.Name), "give each a file of its own")
		}
	}
}

func (d *document) columnList(n *yaml.Node, what string) []string {
	names := d.texts(n, what)
	if len(names) == 0 {
		d.fail(n, what+" is empty", "list some columns, or leave the key out")
	}
	for i, name := range names {
		if slices.ContainsFunc(names[:i], func(other string) bool { return strings.EqualFold(other, name) }) {
			d.fail(n, fmt.Sprintf("%q stands twice in %s", name, what), "remove one")
		}
	}
	return names
}

func (d *document) whole(least, most int) func(*yaml.Node, string) int {
	return func(n *yaml.Node, what string) int {
		return scalarOf(d, n, what, fmt.Sprintf("a whole number from %d to %d", least, most), "10", func(text string) (int, bool) {
			number, err := strconv.Atoi(text)
			return number, err == nil && number >= least && number <= most
		})
	}
}

func (d *document) within(bounds, example string, allows func(float64) bool) func(*yaml.Node, string) float64 {
	return func(n *yaml.Node, what string) float64 {
		return scalarOf(d, n, what, "a number "+bounds, example, func(text string) (float64, bool) {
			number, err := strconv.ParseFloat(text, 64)
			return number, err == nil && allows(number)
		})
	}
}
