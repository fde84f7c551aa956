// Package train fits gradient-boosted trees to the rows of a query, and measures the result.
//
// The model depends on the set of rows and the settings alone: rows are dealt to the two sides by
// their content, and every sum over rows is of integers, so neither order nor threads leave a trace.
package train

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/model"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

// Table gathers the labelled rows of a query, at four bytes a value.
type Table struct {
	declared spec.Model
	// program gives each feature as a scorer takes it, and then the label.
	program    *expr.Program
	columns    []column
	labels     []bool
	unlabelled int
	labelled   []int32
}

type column struct {
	name string
	kind model.Kind
	// numbers has NaN where a value is missing.
	numbers []float32
	// codes index names, which are in order of arrival, and are -1 where a value is missing.
	codes  []int32
	names  []string
	byName map[string]int32
	// entries has, for each entry of the last dictionary that has been met, its code plus one.
	dictionary *batch.Dictionary
	entries    []int32
}

// NewTable finds a model's label and features among the columns of its query.
func NewTable(declared spec.Model, schema batch.Schema) (*Table, error) {
	t := &Table{declared: declared}
	label, err := t.find(schema, "label", declared.Label)
	if err != nil {
		return nil, err
	}
	features, categories := make([]*expr.Expr, 0, len(schema)), map[expr.ColumnID]bool{}
	var ids []expr.ColumnID
	for i, c := range schema {
		if ids = append(ids, expr.ColumnID(i)); declared.Features == nil && ids[i] != label.Column {
			features = append(features, expr.Column(ids[i], c.Name, c.Type))
		}
	}
	for _, name := range declared.Features {
		feature, err := t.find(schema, "features", name)
		if err != nil {
			return nil, err
		}
		features = append(features, feature)
	}
	for _, name := range declared.Categories {
		category, err := t.find(schema, "categories", name)
		if err != nil {
			return nil, err
		}
		categories[category.Column] = true
	}
	if len(features) == 0 {
		return nil, t.misdeclared("its query has no column but the label", "select the features too")
	}
	for i, feature := range features {
		if features[i], err = t.addColumn(feature, categories[feature.Column]); err != nil {
			return nil, err
		}
	}
	if label, err = t.readLabel(label); err != nil {
		return nil, err
	}
	t.program = expr.Compile(append(features, label), ids)
	return t, nil
}

func (t *Table) misdeclared(message, remedy string) error {
	return fault.Usage(t.declared.Place, fmt.Sprintf("model %q: %s", t.declared.Name, message), remedy)
}

func (t *Table) unfit(message, remedy string) error {
	return fault.Failure(t.declared.Place, fmt.Sprintf("cannot train model %q: %s", t.declared.Name, message), remedy)
}

func (t *Table) find(schema batch.Schema, key, name string) (*expr.Expr, error) {
	if at := schema.Index(name); at >= 0 {
		return expr.Column(expr.ColumnID(at), schema[at].Name, schema[at].Type), nil
	}
	var names []string
	for _, c := range schema {
		names = append(names, c.Name)
	}
	return nil, t.misdeclared(fmt.Sprintf("%s names %q, which is not a column of its query", key, name), fault.Suggest(name, names))
}

func (t *Table) addColumn(feature *expr.Expr, category bool) (*expr.Expr, error) {
	named := func(c column) bool { return strings.EqualFold(c.name, feature.Name) }
	if slices.ContainsFunc(t.columns, named) || strings.EqualFold(feature.Name, t.declared.Label) {
		return nil, t.misdeclared(fmt.Sprintf("its query has two columns named %q", feature.Name), "rename one with AS")
	}
	c := column{name: feature.Name, byName: map[string]int32{}}
	switch kind := feature.Type.Kind; {
	case kind == batch.Varchar:
		c.kind = model.Text
	case category && kind == batch.Boolean:
		c.kind = model.Boolean
	case category && (kind == batch.Integer || kind == batch.BigInt):
		c.kind = model.Integer
	case category:
		return nil, t.misdeclared(fmt.Sprintf("the category %q is a %s", c.name, feature.Type), "cast it to BIGINT or VARCHAR in the query")
	}
	t.columns = append(t.columns, c)
	if input, ok := expr.ModelInput(c.kind, feature); ok {
		return input, nil
	}
	return nil, t.misdeclared(fmt.Sprintf("the feature %q is a %s, and not a number, a boolean or text", c.name, feature.Type),
		"leave it out of `features`, or select a number made from it, as with hour() or epoch()")
}

// readLabel leaves text and numbers to Write, which can name the value that is no label.
func (t *Table) readLabel(label *expr.Expr) (*expr.Expr, error) {
	if label.Type == vector.Varchar {
		return label, nil
	}
	if number, ok := expr.ModelInput(model.Number, label); ok {
		return number, nil
	}
	return nil, t.misdeclared(fmt.Sprintf("the label %q is a %s", label.Name, label.Type), "select a condition in its place, such as `closed IS NOT NULL`")
}

// Write adds the rows that have a label.
func (t *Table) Write(b *batch.Batch) error {
	values, err := t.program.Eval(b)
	if err != nil {
		return err
	}
	if err := t.addLabels(values[len(t.columns)], b); err != nil {
		return err
	}
	for i := range t.columns {
		t.columns[i].add(values[i], t.labelled)
	}
	return nil
}

func (t *Table) addLabels(labels *batch.Vector, b *batch.Batch) error {
	t.labelled = t.labelled[:0]
	for row := range b.Len {
		copies := 1
		if len(b.Weights) > 0 {
			copies = int(b.Weights[row])
		}
		if labels.IsNull(row) {
			t.unlabelled += copies
			continue
		}
		var positive, ok bool
		if labels.Type == vector.Varchar {
			positive, ok = scalar.ParseBool(labels.Strings[row])
		} else {
			positive, ok = labels.Floats[row] == 1, labels.Floats[row] == 1 || labels.Floats[row] == 0
		}
		if !ok {
			return t.unfit(fmt.Sprintf("the label %q has the value %q, which is neither true nor false, nor 1 or 0", t.declared.Label, scalar.Format(vector.Get(labels, row))),
				"select a condition as the label, such as `status = 'bad' AS label`")
		}
		if copies > math.MaxInt32-len(t.labels) {
			return t.unfit("its query has more than two billion labelled rows", "train on a sample of them")
		}
		for range copies {
			t.labels, t.labelled = append(t.labels, positive), append(t.labelled, int32(row))
		}
	}
	return nil
}

func (c *column) add(values *batch.Vector, rows []int32) {
	if !c.kind.Named() {
		c.numbers = roomy(c.numbers, len(rows))
		for _, row := range rows {
			number := model.Narrow(values.Floats[row])
			if number != number || values.IsNull(int(row)) {
				number = float32(math.NaN())
			}
			c.numbers = append(c.numbers, number)
		}
		return
	}
	const maxEntries = 1 << 14
	coded := values.Dictionary != nil && len(values.Dictionary.Values) <= maxEntries
	if coded && values.Dictionary != c.dictionary {
		c.dictionary, c.entries = values.Dictionary, append(c.entries[:0], make([]int32, len(values.Dictionary.Values))...)
	}
	c.codes = roomy(c.codes, len(rows))
	for _, row := range rows {
		switch {
		case values.IsNull(int(row)):
			c.codes = append(c.codes, -1)
		case coded:
			entry := &c.entries[values.Codes[row]]
			if *entry == 0 {
				*entry = c.code(values.Strings[row]) + 1
			}
			c.codes = append(c.codes, *entry-1)
		default:
			c.codes = append(c.codes, c.code(values.Strings[row]))
		}
	}
}

// roomy doubles a full slice, where append would copy a large one far more often.
func roomy[T any](s []T, more int) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return slices.Grow(s, len(s)+more)
}

func (c *column) code(name string) int32 {
	code, known := c.byName[name]
	if !known {
		code, name = int32(len(c.names)), strings.Clone(name)
		c.names, c.byName[name] = append(c.names, name), code
	}
	return code
}

// read fills v with some rows, as a scorer takes them.
func (c *column) read(v *batch.Vector, rows []int32) {
	if v.Type = vector.Double; c.kind.Named() {
		v.Type = vector.Varchar
	}
	v.Reset(len(rows))
	for i, row := range rows {
		switch {
		case c.kind.Named() && c.codes[row] >= 0:
			v.Strings[i] = c.names[c.codes[row]]
		case !c.kind.Named() && c.numbers[row] == c.numbers[row]:
			v.Floats[i] = float64(c.numbers[row])
		default:
			v.SetNull(i)
		}
	}
}
