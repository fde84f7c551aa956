// Package aggregate holds the aggregate functions: their types, and their state for many groups.
package aggregate

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
)

// Accumulator is the state of one function for groups numbered from 0.
//
// Save, Result and Size only read, so they may run at once. Save and Result set the type and
// length of their output, whose strings stay valid whatever happens to the accumulator.
type Accumulator interface {
	// Resize sets the number of groups. Those that it adds are empty.
	Resize(n int)
	// Clear empties the groups.
	Clear(groups []int32)
	// Add gives row i of args to groups[i], weights[i] times, or once if weights is empty.
	// A negative weight needs an accumulator from NewRetracting.
	Add(groups []int32, args []*batch.Vector, weights []int64) error
	// StateTypes gives the columns of a saved state. They are part of the checkpoint format.
	StateTypes() []batch.Type
	// Save writes the state of groups[i] to row i of out.
	Save(groups []int32, out []*batch.Vector)
	// Merge adds row i of a saved state to groups[i], as if its rows came after the group's own.
	Merge(groups []int32, state []*batch.Vector) error
	// Result writes the function's value for groups[i] to row i of out.
	Result(groups []int32, out *batch.Vector) error
	// Size estimates the bytes of memory held, in constant time.
	Size() int64
}

// Signature is a function as resolved for some argument types.
type Signature struct {
	// Name is the function's main name.
	Name string
	// Args are the types to which the arguments must be cast.
	Args   []batch.Type
	Result batch.Type
	// Retractable says that the function can run on rows that are updated or deleted.
	Retractable bool
	// Picks says that it can do so only with help: it keeps just the best row, and when that goes the
	// caller must clear the group and add the next best, by the order of Preference.
	Picks bool
	// Ordered says that the result may depend on the order of the rows.
	Ordered bool
	// ConstantFrom is the position from which arguments must be constants, or 0 if none must.
	ConstantFrom int
}

// Order is one term of the order in which a function sees its rows.
type Order struct {
	Type                   batch.Type
	Descending, NullsFirst bool
}

// Is tells whether name is an aggregate function.
func Is(name string) bool { return lookUp(name) != nil }

// Names lists the functions and their aliases in order.
func Names() []string {
	var names []string
	for _, f := range functions {
		names = append(names, f.names...)
	}
	slices.Sort(names)
	return names
}

// Resolve finds the function for a call. count(*) is count with no arguments.
func Resolve(name string, args []batch.Type) (Signature, error) {
	f := lookUp(name)
	if f == nil {
		return Signature{}, fault.Usage(fault.Place{}, fmt.Sprintf("there is no aggregate function %q", name),
			fault.Suggest(name, Names()))
	}
	s := Signature{Name: f.names[0], Retractable: f.undo != never, Picks: f.undo == byValues, Ordered: f.ordered}
	var ok bool
	if s.Args, s.Result, ok = f.params.accept(args); !ok {
		given := make([]string, len(args))
		for i, t := range args {
			given[i] = t.String()
		}
		return Signature{}, fault.Usage(fault.Place{},
			fmt.Sprintf("%s cannot take (%s)", strings.ToLower(name), strings.Join(given, ", ")),
			fmt.Sprintf("write %s(%s), with %s", strings.ToLower(name), f.params.usage, f.params.takes))
	}
	if f.params.constant && len(args) > 1 {
		s.ConstantFrom = 1
	}
	return s, nil
}

// New makes an accumulator with no groups, for the Name and Args of a Signature.
func New(name string, args []batch.Type) Accumulator { return NewOrdered(name, args, nil) }

// NewOrdered is New for a function that sees its rows sorted, with ties in order of arrival. Add
// then takes a column for each term of the order, after the arguments. A function that is not
// Ordered ignores them.
func NewOrdered(name string, args []batch.Type, order []Order) Accumulator {
	return build(name, args, order)
}

// NewRetracting is NewOrdered for a Retractable function over rows that may be taken back, which
// then leave no trace in the result. Its state may differ from NewOrdered's.
func NewRetracting(name string, args []batch.Type, order []Order) Accumulator {
	s := build(name, args, order)
	if plain, ok := s.Accumulator.(interface{ retracting() Accumulator }); ok {
		s.Accumulator, s.retractable = plain.retracting(), true
	}
	return s
}

// Preference gives the order in which a function that Picks prefers rows with no NULL argument, as
// terms over the columns that Add takes. Its state is whether it has a row, and then those columns.
func Preference(name string, args []batch.Type, order []Order) []Term {
	return build(name, args, order).Accumulator.(*choice).terms
}

func build(name string, args []batch.Type, order []Order) *screen {
	f := lookUp(name)
	_, result, _ := f.params.accept(args)
	c := call{name: f.names[0], args: args, result: result}
	if f.ordered {
		c.order = order
	}
	s := &screen{Accumulator: f.build(c), name: c.name, retractable: f.undo == byWeight, required: len(args)}
	switch {
	case f.keepsNulls:
		s.required = 0
	case f.params.checksConstant:
		s.required = 1
	}
	return s
}

// call is what an accumulator is built from.
type call struct {
	name   string
	args   []batch.Type
	order  []Order
	result batch.Type
}

// columns gives the types of the arguments and then of the order's terms, and that order.
func (c call) columns(args int) ([]batch.Type, []Term) {
	types := slices.Clone(c.args[:args])
	terms := make([]Term, len(c.order))
	for i, o := range c.order {
		terms[i] = Term{Column: len(types), Descending: o.Descending, NullsFirst: o.NullsFirst}
		types = append(types, o.Type)
	}
	return types, terms
}

func (c call) overflow() error {
	return fault.Failure(fault.Place{}, fmt.Sprintf("%s is out of range for %s", c.name, c.result),
		"filter out the extreme values, or scale them down")
}

func lookUp(name string) *function {
	name = strings.ToLower(name)
	for i := range functions {
		if slices.Contains(functions[i].names, name) {
			return &functions[i]
		}
	}
	return nil
}
