package binder

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/model"
	"streamd/queries/internal/syntax"
)

var featureKinds = [...]struct{ takes, cast string }{
	model.Number:  {"a number", "DOUBLE"},
	model.Code:    {"the number of a category, since the model's file has no names for them", "INTEGER"},
	model.Text:    {"text", "VARCHAR"},
	model.Integer: {"an integer", "BIGINT"},
	model.Boolean: {"a boolean", "BOOLEAN"},
}

func (b *block) predict(c *syntax.Call) *expr.Expr {
	var name *syntax.Literal
	if len(c.Args) > 0 {
		name, _ = c.Args[0].(*syntax.Literal)
	}
	if name == nil || name.Kind != syntax.String {
		b.fail(c.Pos, "PREDICT first takes the name of a model, in single quotes", "write PREDICT('MODEL', column, ...)")
	}
	if b.request.Model == nil {
		b.fail(c.Pos, "PREDICT is only for the queries of a pipeline and for `streamd sql`", "score the rows in a query of the pipeline, and read its output here")
	}
	forest, err := b.request.Model(name.Text)
	b.check(name.Pos, err)
	if b.request.Live && !slices.Contains(b.models, name.Text) {
		b.models = append(b.models, name.Text)
	}
	var features []string
	for _, feature := range forest.Features {
		features = append(features, feature.Name)
	}
	written, args := c.Args[1:], b.exprs(c.Args[1:])
	order := "give them in this order: " + strings.Join(features, ", ")
	if len(args) != len(features) {
		b.fail(c.Pos, fmt.Sprintf("model %q takes %s, and this call gives %d", name.Text, count(len(features), "feature"), len(args)), order)
	}
	isFeature := func(i, feature int) bool {
		_, bare := written[i].(*syntax.Column)
		return bare && strings.EqualFold(args[i].Name, features[feature])
	}
	inputs := make([]*expr.Expr, len(args))
	for i, arg := range args {
		// Columns of one type in the wrong order would give wrong scores, and no other sign.
		for own := range features {
			if isFeature(i, own) && !isFeature(i, i) && !isFeature(own, own) {
				b.fail(written[i].Position(), fmt.Sprintf("%q is feature %d of model %q, but stands in the place of %q", features[own], own+1, name.Text, features[i]),
					order+"; if this is meant, put the column in a CAST")
			}
		}
		var suits bool
		if inputs[i], suits = expr.ModelInput(forest.Features[i].Kind, arg); !suits {
			kind := featureKinds[forest.Features[i].Kind]
			b.fail(written[i].Position(), fmt.Sprintf("this is a %s, but the feature %q of model %q is %s", arg.Type, features[i], name.Text, kind.takes),
				fmt.Sprintf("write CAST(... AS %s), or %s", kind.cast, order))
		}
	}
	return expr.Predict(name.Text, forest, inputs)
}
