// Package plan is the logical plan: what queries make of SQL, and what the engine runs.
//
// A plan is a tree of nodes for each named query. Trees meet only through [Ref], so a node has
// one parent, and a query that several others read is computed once.
package plan

import (
	"streamd/engine/batch"
	"streamd/internal/expr"
)

// Graph is everything that one run computes.
type Graph struct {
	// Live is false for a bounded run, where all input comes in one epoch and nothing is stored.
	Live bool
	// Queries are the trees to compute, each after those that it refers to.
	Queries []*Query
	Outputs []Output
	// Definitions describe, in a live plan, the named queries among them.
	Definitions []Definition
}

// Query is one tree: a named query, or a part that is shared, such as a WITH used twice.
type Query struct {
	Name string
	Root Node
	// Updating says that rows may be retracted. It is false throughout a bounded plan.
	Updating bool
	// Merged names the queries whose trees the optimizer has put into this one.
	Merged []string
}

// Output sends all columns of a query to a sink.
type Output struct {
	Sink  string
	Query *Query
}

// Node is one step of a plan.
type Node interface {
	// Columns lists the node's output, in order.
	Columns() []Column
	// Inputs gives the places that hold the node's inputs, so that a rewrite can replace them.
	Inputs() []*Node
}

// Column is one output column of a node.
type Column struct {
	ID   expr.ColumnID
	Name string
	Type batch.Type
}

// Expr refers to the column in an expression.
func (c Column) Expr() *expr.Expr { return expr.Column(c.ID, c.Name, c.Type) }

// IDs lists the columns' identities.
func IDs(columns []Column) []expr.ColumnID {
	ids := make([]expr.ColumnID, len(columns))
	for i, c := range columns {
		ids[i] = c.ID
	}
	return ids
}

// Types lists the columns' types.
func Types(columns []Column) []batch.Type {
	types := make([]batch.Type, len(columns))
	for i, c := range columns {
		types[i] = c.Type
	}
	return types
}

// Schema gives the columns' names and types.
func Schema(columns []Column) batch.Schema {
	schema := make(batch.Schema, len(columns))
	for i, c := range columns {
		schema[i] = batch.Column{Name: c.Name, Type: c.Type}
	}
	return schema
}

// Positions finds each wanted column within columns. All must be there.
func Positions(columns, wanted []Column) []int {
	at := make(map[expr.ColumnID]int, len(columns))
	for i, c := range columns {
		at[c.ID] = i
	}
	positions := make([]int, len(wanted))
	for i, c := range wanted {
		position, ok := at[c.ID]
		if !ok {
			panic("plan: column " + c.Name + " is not in its node's input")
		}
		positions[i] = position
	}
	return positions
}

// Walk visits n and the nodes below it, inputs first. It does not follow a Ref.
func Walk(n Node, visit func(Node)) {
	for _, input := range n.Inputs() {
		Walk(*input, visit)
	}
	visit(n)
}

// Allocator hands out the column identities of one plan.
type Allocator struct{ last expr.ColumnID }

// Column makes a column with a new identity.
func (a *Allocator) Column(name string, t batch.Type) Column {
	a.last++
	return Column{ID: a.last, Name: name, Type: t}
}
