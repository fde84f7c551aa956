package train

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"streamd/engine/batch"
	"streamd/internal/model"
	"streamd/internal/vector"
)

// Result is a trained model, and what is known of it.
type Result struct {
	*model.Forest
	Report Report
	table  *Table
	sides  []side
}

// Train splits the rows, fits the trees to one side and tests them on the other.
func (t *Table) Train(ctx context.Context, threads int) (*Result, error) {
	c, watch := newCrew(threads), time.Now()
	lap := func() (seconds float64) {
		seconds, watch = time.Since(watch).Seconds(), time.Now()
		return seconds
	}
	sizes, err := t.sizes()
	if err != nil {
		return nil, err
	}
	r := &Result{table: t, sides: t.deal(sizes, c), Report: Report{
		Model: t.declared.Name, File: t.declared.Path, Trees: t.declared.Trees, Unlabelled: t.unlabelled,
		Train: sizes[trainSide], Unused: sizes[unusedSide], Test: sizes[testSide],
	}}
	r.Report.Seconds.Split = lap()
	m, err := t.fit(ctx, rowsOf(r.sides, trainSide, sizes[trainSide]), sizes[trainSide], c)
	if err != nil {
		return nil, err
	}
	r.Report.Seconds.Fit = lap()
	if r.Forest, err = model.Compile(m); err != nil {
		return nil, err
	}
	test := rowsOf(r.sides, testSide, sizes[testSide])
	scores := make([]float64, len(test))
	c.blocks(len(test), func(from, to int) { r.NewScorer().Score(scores[from:to], t.read(nil, test[from:to])) })
	r.Report.Quality = measure(scores, vector.Pick(nil, t.labels, test), t.declared.Threshold)
	r.Report.Importance, r.Report.Seconds.Test = importance(m), lap()
	return r, nil
}

func (t *Table) fit(ctx context.Context, rows []int32, size Count, c *crew) (m *model.Model, err error) {
	const least = 1e-6
	b := t.bin(rows, c)
	m = &model.Model{BaseScore: float32(min(max(float64(size.Positive)/float64(size.rows()), least), 1-least))}
	for _, f := range b.features {
		if len(f.Categories) == 0 && f.Kind.Named() {
			return nil, t.unfit(fmt.Sprintf("the category %q is NULL in every row of the training side", f.Name), "leave it out of `features`")
		}
		m.Features = append(m.Features, f.Feature)
	}
	if m.Trees, err = boost(ctx, b, vector.Pick(nil, t.labels, rows), m.BaseScore, t.declared, c); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(m.Trees, func(tree model.Tree) bool { return len(tree) > 1 }) {
		return nil, t.unfit(fmt.Sprintf("too little data: no feature parts the %d positive and %d negative training rows, so every row would get the same score",
			size.Positive, size.Negative), "give it more labelled rows, other features or a lower min_child_weight")
	}
	return m, nil
}

// read gives some rows' features as a scorer takes them, in the memory of vectors if there are any.
func (t *Table) read(vectors []*batch.Vector, rows []int32) []*batch.Vector {
	for i := range t.columns {
		if i == len(vectors) {
			vectors = append(vectors, &batch.Vector{})
		}
		t.columns[i].read(vectors[i], rows)
	}
	return vectors
}

// SplitSchema gives the columns of WriteSplit: the features, the label, the side and the score.
func (t *Table) SplitSchema() (schema batch.Schema) {
	types := map[model.Kind]batch.Type{model.Number: vector.Double, model.Text: vector.Varchar, model.Integer: vector.BigInt, model.Boolean: vector.Boolean}
	for _, c := range t.columns {
		schema = append(schema, batch.Column{Name: c.name, Type: types[c.kind]})
	}
	schema = append(schema, batch.Column{Name: t.declared.Label, Type: vector.Boolean})
	for _, added := range []batch.Column{{Name: "_side", Type: vector.Varchar}, {Name: "_score", Type: vector.Double}} {
		for schema.Index(added.Name) >= 0 {
			added.Name = "_" + added.Name
		}
		schema = append(schema, added)
	}
	return schema
}

// WriteSplit gives every labelled row as the model saw it.
func (r *Result) WriteSplit(write func(*batch.Batch) error) error {
	t, scorer := r.table, r.NewScorer()
	out := vector.NewBatch(vector.Types(t.SplitSchema()))
	added := out.Columns[len(t.columns):]
	var features []*batch.Vector
	var rows []int32
	for from := 0; from < len(t.labels); from += batch.MaxRows {
		out.Len, rows = min(batch.MaxRows, len(t.labels)-from), rows[:0]
		for _, v := range added {
			v.Reset(out.Len)
		}
		for i := range out.Len {
			rows = append(rows, int32(from+i))
			added[0].Bools[i], added[1].Strings[i] = t.labels[from+i], sideNames[r.sides[from+i]]
		}
		features = t.read(features, rows)
		scorer.Score(added[2].Floats, features)
		for i, feature := range features {
			restore(out.Columns[i], feature)
		}
		if err := write(out); err != nil {
			return err
		}
	}
	return nil
}

// restore turns the names of categories back into the values that they spell.
func restore(out, in *batch.Vector) {
	if out.Type == in.Type {
		*out = *in
		return
	}
	out.Reset(len(in.Strings))
	out.Nulls = append(out.Nulls, in.Nulls...)
	for i, name := range in.Strings {
		if out.Type == vector.Boolean {
			out.Bools[i] = name == "true"
		} else if !in.IsNull(i) {
			out.Ints[i], _ = strconv.ParseInt(name, 10, 64) // it was made from one
		}
	}
}
