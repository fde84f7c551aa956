// Package functions is the registry of scalar functions and operators. One list drives overload
// resolution, the suggestions in error messages, and the reference page.
package functions

import (
	"slices"
	"strings"
	"sync"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

// Section is a group of functions under one heading of the reference page.
type Section struct {
	Title     string
	Functions []Function
}

// Function is a name with its overloads and its documentation.
type Function struct {
	Name    string
	Aliases []string
	// Usage shows how it is written, and Example is an expression without columns.
	Usage, Summary, Example string
	Overloads               []Overload
}

// Overload is one signature of a function.
type Overload struct {
	// Params may hold the patterns Any, AnyAsText and AnyDecimal.
	Params []batch.Type
	// Optional counts the parameters at the end that may be left out. With Variadic, the last repeats.
	Optional int
	Variadic bool
	Result   batch.Type
	// TakesNull is unset if the result is NULL whenever an argument is.
	TakesNull bool
	// Volatile is set if the result may differ between runs.
	Volatile bool
	// Kernel builds the code for one worker. The arguments already have the parameters' types.
	Kernel func(Call) kernel.Func

	// bind settles patterns and the result type, and checks constant arguments.
	bind func(*Call) error
	// fails tells whether the kernel may give an error. Nil means never.
	fails func(Call) bool
}

// Arg is what is known of an argument before any row is seen.
type Arg struct {
	Type batch.Type
	// Value is nil unless the argument is a constant.
	Value *vector.Value
}

// Call is a use of an overload.
type Call struct {
	Name string
	Args []Arg
	// Params holds the type to which each argument is cast. Only Resolve sets it.
	Params []batch.Type
	Result batch.Type
}

// CanFail tells whether the call may raise an error for some row.
func (o *Overload) CanFail(c Call) bool { return o.fails != nil && o.fails(c) }

// fixed gives the value of argument i, or nil if it is absent, not a constant, or NULL.
func (c Call) fixed(i int) *vector.Value {
	if i >= len(c.Args) || c.Args[i].Value == nil || c.Args[i].Value.Null {
		return nil
	}
	return c.Args[i].Value
}

// Sections lists every function.
var Sections = sync.OnceValue(func() []Section {
	return []Section{
		{"Arithmetic", arithmeticOperators()},
		{"Comparison and logic", logicOperators()},
		{"Conditional", conditionals()},
		{"Numbers", slices.Concat(roundingFunctions(), mathFunctions())},
		{"Integers and bits", integerFunctions()},
		{"Text", slices.Concat(composingFunctions(), textFunctions(), letterFunctions())},
		{"Patterns", slices.Concat(likeOperators(), regexpFunctions())},
		{"Dates and times", slices.Concat(periodFunctions(), timeFunctions())},
		{"Parts of a time", partFunctions()},
		{"Intervals", intervalFunctions()},
		{"Encodings and hashes", slices.Concat(encodingFunctions(), hashFunctions())},
		{"JSON", jsonFunctions()},
		{"Other", otherFunctions()},
	}
})

var byName = sync.OnceValue(func() map[string]*Function {
	index := map[string]*Function{}
	for _, section := range Sections() {
		for i := range section.Functions {
			f := &section.Functions[i]
			index[f.Name] = f
			for _, alias := range f.Aliases {
				index[alias] = f
			}
		}
	}
	return index
})

// Find gives the function with a name or alias, in any letter case, or nil.
func Find(name string) *Function { return byName()[strings.ToLower(name)] }

// Names lists all names and aliases that are words, in order.
func Names() []string {
	var names []string
	for name := range byName() {
		if name[0] >= 'a' && name[0] <= 'z' {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}
