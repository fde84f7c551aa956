package binder

import (
	"fmt"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

func (b *binder) setOperation(op *syntax.SetOperation, outer *block) plan.Node {
	parts := mapped(op.Parts, func(part syntax.Body) plan.Node { return b.body(part, outer) })
	align := b.alignByPosition
	if op.ByName {
		align = b.alignByName
	}
	names, rows := align(op, parts)
	output := make([]plan.Column, len(names))
	for c, name := range names {
		t := vector.Null
		for i, row := range rows {
			t = b.unionType(op.Parts[i].Position(), t, row[c].Type)
		}
		output[c] = b.IDs.Column(name, t)
	}
	for i, row := range rows {
		for c := range row {
			row[c] = b.cast(op.Parts[i].Position(), row[c], output[c].Type)
		}
		parts[i] = &plan.Project{Input: parts[i], Output: b.fresh(output), Exprs: row}
	}
	var result plan.Node = &plan.Union{Parts: parts, Output: output}
	if op.Operator != "union" {
		result = b.difference(op, parts[0], parts[1])
	}
	if !op.All {
		result = distinct(result, result.Columns())
	}
	return result
}

// unionType is the common type, except that any value can go into a column of text.
func (b *binder) unionType(pos syntax.Pos, x, y batch.Type) batch.Type {
	if x == y || x == vector.Null || y == vector.Varchar {
		return y
	}
	if y == vector.Null || x == vector.Varchar {
		return x
	}
	return b.common(pos, expr.Column(0, "", x), expr.Column(0, "", y))
}

// alignByPosition gives the result's names, and what each part has for each of them.
func (b *binder) alignByPosition(op *syntax.SetOperation, parts []plan.Node) ([]string, [][]*expr.Expr) {
	names := mapped(parts[0].Columns(), func(c plan.Column) string { return c.Name })
	rows := mapped(parts, func(part plan.Node) []*expr.Expr { return references(part.Columns()) })
	for i, row := range rows {
		if len(row) != len(names) {
			b.fail(op.Parts[i].Position(),
				fmt.Sprintf("this query has %s, and the one before has %d", count(len(row), "column"), len(names)),
				"select as many columns on each side, or use UNION BY NAME")
		}
	}
	return names, rows
}

func (b *binder) alignByName(op *syntax.SetOperation, parts []plan.Node) (names []string, rows [][]*expr.Expr) {
	positions := map[string]int{}
	for _, part := range parts {
		for _, c := range part.Columns() {
			if _, known := positions[fold(c.Name)]; !known {
				positions[fold(c.Name)], names = len(names), append(names, c.Name)
			}
		}
	}
	absent := expr.Null(vector.Null)
	for i, part := range parts {
		b.spend(len(names))
		row := slices.Repeat([]*expr.Expr{absent}, len(names))
		for _, c := range part.Columns() {
			at := positions[fold(c.Name)]
			if row[at] != absent {
				b.fail(op.Parts[i].Position(), fmt.Sprintf("this query has two columns named %q", c.Name), "rename one with AS")
			}
			row[at] = c.Expr()
		}
		rows = append(rows, row)
	}
	return names, rows
}

// difference plans INTERSECT and EXCEPT. With ALL, the nth copy of a row matches only an nth copy.
func (b *binder) difference(op *syntax.SetOperation, left, right plan.Node) plan.Node {
	kind, output := plan.SemiJoin, left.Columns()
	if op.Operator == "except" {
		kind = plan.AntiJoin
	}
	if op.All && b.request.Live {
		return b.countedDifference(op, left, right)
	}
	if op.All {
		left, _ = b.numbered(left, left.Columns(), nil)
		right, _ = b.numbered(right, right.Columns(), nil)
	}
	return pick(b.join(plan.Join{Kind: kind, Left: left, Right: right, Keys: sameValues(left.Columns(), right.Columns())}), output)
}

// countedDifference is the live form of INTERSECT ALL and EXCEPT ALL. It counts each row's copies
// on both sides, so that one change does not renumber the others.
func (b *binder) countedDifference(op *syntax.SetOperation, left, right plan.Node) plan.Node {
	width := len(left.Columns())
	sides := []plan.Column{b.IDs.Column("in_left", vector.Boolean), b.IDs.Column("in_right", vector.Boolean)}
	yes, no := expr.Bool(true), expr.Null(vector.Boolean)
	both := &plan.Union{
		Parts:  []plan.Node{b.extend(left, b.fresh(sides), []*expr.Expr{yes, no}), b.extend(right, b.fresh(sides), []*expr.Expr{no, yes})},
		Output: slices.Concat(b.fresh(left.Columns()), sides),
	}
	counts := &plan.Aggregate{Input: both, Keys: slices.Clone(both.Output[:width])}
	for _, side := range sides {
		output := b.IDs.Column("count("+side.Name+")", vector.BigInt)
		counts.Calls = append(counts.Calls, plan.AggregateCall{Function: "count", Args: []plan.Column{side}, Output: output})
	}
	function, copies := "least", b.IDs.Column("copies", vector.BigInt)
	if op.Operator == "except" {
		function = "-"
	}
	pos := op.Position()
	counted := b.extend(counts, []plan.Column{copies}, []*expr.Expr{b.call(pos, function, references(counts.Columns()[width:])...)})
	return pick(&plan.Repeat{Input: b.where(counted, b.call(pos, ">", copies.Expr(), expr.Int(0))), Times: copies}, counts.Keys)
}
