package expr

import (
	"math"
	"slices"

	"streamd/internal/vector"
)

// Volatile tells whether e may give other results when it is run again, as random() does.
func (e *Expr) Volatile() bool { return e.volatile }

// CanFail tells whether e may raise an error for some row.
func (e *Expr) CanFail() bool { return e.canFail }

// Strict tells whether e is a call that gives NULL whenever one of its arguments is NULL.
func (e *Expr) Strict() bool { return e.Op == OpCall && !e.overload.TakesNull }

func (e *Expr) is(name string) bool { return e.Op == OpCall && e.Name == name }

func (e *Expr) isNull() bool { return e.Op == OpConstant && e.Value.Null }

func (e *Expr) isFixed() bool { return e.Op == OpConstant && !e.Value.Null }

func (e *Expr) isBool(b bool) bool {
	return e.isFixed() && e.Type == vector.Boolean && e.Value.Bool == b
}

// Columns lists the columns that e reads, each once, in order of first use.
func (e *Expr) Columns() []ColumnID {
	var columns []ColumnID
	for _, column := range e.columnNodes() {
		columns = append(columns, column.Column)
	}
	return columns
}

func (e *Expr) columnNodes() []*Expr {
	var columns []*Expr
	Rewrite(e, func(node *Expr) *Expr {
		if node.Op == OpColumn && !slices.ContainsFunc(columns, func(c *Expr) bool { return c.Column == node.Column }) {
			columns = append(columns, node)
		}
		return node
	})
	return columns
}

// Rewrite replaces each node, from the leaves up, by what f gives for it, which has the same type.
// A call that several others share is visited once, and stays shared.
func Rewrite(e *Expr, f func(*Expr) *Expr) *Expr { return rewrite(e, f, map[*Expr]*Expr{}) }

func rewrite(e *Expr, f func(*Expr) *Expr, done map[*Expr]*Expr) *Expr {
	if e.Op != OpCall {
		return f(e)
	}
	if result, ok := done[e]; ok {
		return result
	}
	args := make([]*Expr, len(e.Args))
	for i, arg := range e.Args {
		args[i] = rewrite(arg, f, done)
	}
	result := e
	if !slices.Equal(args, e.Args) {
		result = e.WithArgs(args)
	}
	done[e] = f(result)
	return done[e]
}

// Equal tells whether two expressions are written alike, the display names of columns aside.
func Equal(a, b *Expr) bool {
	switch {
	case a == b:
		return true
	case a == nil || b == nil || a.Op != b.Op || a.Type != b.Type:
		return false
	case a.Op == OpColumn:
		return a.Column == b.Column
	case a.Op == OpConstant:
		return identify(a.Value) == identify(b.Value)
	default:
		return a.Name == b.Name && slices.EqualFunc(a.Args, b.Args, Equal)
	}
}

// identify gives a form of a value for which == tells 0.0 from -0.0, and holds for NaN and NULL.
func identify(v vector.Value) vector.Value {
	if v.Null {
		return vector.Value{Type: v.Type, Null: true}
	}
	if v.Type == vector.Double {
		v.Int, v.Float = int64(math.Float64bits(v.Float)), 0
	}
	return v
}
