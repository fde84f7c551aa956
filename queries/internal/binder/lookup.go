package binder

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

const lookupForm = "write FROM stream [LEFT] JOIN table FOR SYSTEM_TIME AS OF now() ON ..."

// rightSide binds the right side of a join, and marks the join as a lookup if it is one. lateral has
// the fields of the left side.
func (b *binder) rightSide(t *syntax.Join, lateral *block) (relation, *plan.LiveJoin) {
	asOf, ok := t.Right.(*syntax.AsOf)
	if !ok {
		return b.table(t.Right, lateral), nil
	}
	if t.Kind != "inner" && t.Kind != "left" {
		b.fail(asOf.Pos, "FOR SYSTEM_TIME needs an inner or a LEFT JOIN", lookupForm)
	}
	lateral.checkPresent(asOf.Time)
	right := b.table(asOf.Table, lateral)
	if len(b.freeColumns(right.node)) > 0 {
		b.fail(asOf.Pos, "a table with FOR SYSTEM_TIME cannot use columns from outside itself", "move that condition to ON")
	}
	if !b.request.Live {
		return right, nil
	}
	return right, &plan.LiveJoin{Lookup: true}
}

// checkPresent admits the ways to say "when the row is processed".
func (b *block) checkPresent(time syntax.Expr) {
	switch time := time.(type) {
	case *syntax.Call:
		if len(time.Args) == 0 && slices.Contains([]string{"proctime", "now", "current_timestamp"}, time.Name) {
			return
		}
	case *syntax.Column:
		if bareFunctions[fold(time.Name.Text)] != "" || b.expr(time).Op == expr.OpColumn {
			return
		}
	}
	b.fail(time.Position(), "a table's earlier versions are not kept, so it can be read only as it stands", lookupForm)
}
