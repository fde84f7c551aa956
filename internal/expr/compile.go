package expr

import (
	"encoding/binary"
	"fmt"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

// Compile prepares expressions for batches whose columns are input, in that order. What several
// of them have in common is computed once.
func Compile(exprs []*Expr, input []ColumnID) *Program {
	folded, done := make([]*Expr, len(exprs)), map[*Expr]*Expr{}
	for i, e := range exprs {
		folded[i] = rewrite(e, simplify, done)
	}
	return compile(folded, input, true)
}

func compile(exprs []*Expr, input []ColumnID, useDictionaries bool) *Program {
	c := &compiler{
		program: &Program{results: make([]*batch.Vector, len(exprs))}, input: input, useDictionaries: useDictionaries,
		all: &scope{}, shared: map[signature]*slot{}, visited: map[visit]*slot{},
	}
	for _, e := range exprs {
		c.program.outputs = append(c.program.outputs, c.expression(e, c.all))
	}
	return c.program
}

type compiler struct {
	program         *Program
	input           []ColumnID
	useDictionaries bool
	all             *scope
	shared          map[signature]*slot
	visited         map[visit]*slot
	textTests       []*Expr
	slots           int
}

// scope is the rows that reach a part of an expression. Whatever cannot fail is computed for all
// rows. The rest is computed for its scope, and is shared only with the scopes inside that one.
type scope struct {
	parent *scope
	// skip marks the rows of the current batch that are outside the scope. Empty means none.
	skip []bool
}

// signature identifies a computation.
type signature struct {
	op    Op
	name  string
	value vector.Value
	// args holds the slots of the arguments, or the number of the column.
	args  string
	scope *scope
}

type visit struct {
	expr  *Expr
	scope *scope
}

func (c *compiler) expression(e *Expr, in *scope) *slot {
	if !e.canFail {
		in = c.all
	}
	if s, ok := c.visited[visit{e, in}]; ok {
		return s
	}
	var s *slot
	switch {
	case e.Op == OpColumn:
		s = c.column(e)
	case e.Op == OpConstant:
		s = c.share(signature{op: OpConstant, value: identify(e.Value)}, e.Type, func(out *slot) step {
			return constantStep(out, e.Value)
		})
	case c.useDictionaries && testedText(e) != nil:
		s = c.textTest(e)
	default:
		s = c.call(e, in)
	}
	c.visited[visit{e, in}] = s
	return s
}

func (c *compiler) column(e *Expr) *slot {
	key := signature{op: OpColumn, args: fmt.Sprint(e.Column)}
	if s, ok := c.shared[key]; ok {
		return s
	}
	s := c.newSlot(e.Type)
	position := slices.Index(c.input, e.Column)
	if position < 0 {
		c.program.err = missingColumn(e)
	}
	c.program.inputs, c.shared[key] = append(c.program.inputs, columnInput{s, position}), s
	return s
}

func (c *compiler) textTest(e *Expr) *slot {
	if i := slices.IndexFunc(c.textTests, func(other *Expr) bool { return Equal(e, other) }); i >= 0 {
		return c.visited[visit{c.textTests[i], c.all}]
	}
	c.textTests = append(c.textTests, e)
	text := c.column(testedText(e))
	return c.emit(e.Type, func(out *slot) step { return newTextTest(e).step(out, text) })
}

func missingColumn(e *Expr) error {
	return fmt.Errorf("the column %s (number %d) is not available to this expression", e, e.Column)
}

func (c *compiler) call(e *Expr, in *scope) *slot {
	args, call, guard := c.arguments(e, in), e.call(), c.all
	if e.canFail && e.overload.CanFail(call) {
		guard = in
	}
	build := func(out *slot) step {
		if e.Name == "cast" && kernel.CastIsFree(e.Args[0].Type, e.Type) {
			return retypeStep(out, args[0])
		}
		return callStep(out, e.overload.Kernel(call), args, e.Strict() && e.Name != "region", guard)
	}
	if e.overload.Volatile && e.Name != "now" { // each random() is its own, but all now() agree
		return c.emit(e.Type, build)
	}
	var ids []byte
	for _, arg := range args {
		ids = binary.AppendUvarint(ids, uint64(arg.id))
	}
	return c.share(signature{op: OpCall, name: e.Name, value: vector.Value{Type: e.Type}, args: string(ids), scope: guard}, e.Type, build)
}

// arguments compiles each argument of a call for the rows that reach it.
func (c *compiler) arguments(e *Expr, in *scope) []*slot {
	lastFailing := -1
	for i, arg := range e.Args {
		if arg.canFail {
			lastFailing = i
		}
	}
	args := make([]*slot, len(e.Args))
	for i, arg := range e.Args {
		if e.Name == "in" && i > 0 && arg.isFixed() { // a long list would take a vector for each item
			args[i] = c.share(signature{op: OpConstant, name: "unread", value: identify(arg.Value)}, arg.Type, nil)
			continue
		}
		if e.Name == "case" && i%2 == 1 {
			branch := in
			if arg.canFail {
				branch = c.narrow(in, args[i-1], kernel.IsNotTrue)
			}
			args[i] = c.expression(arg, branch)
			if i < lastFailing {
				in = c.narrow(in, args[i-1], kernel.IsTrue)
			}
			continue
		}
		args[i] = c.expression(arg, in)
		if decides, ok := deciding[e.Name]; ok && i < lastFailing {
			in = c.narrow(in, args[i], decides)
		}
	}
	return args
}

// deciding says for which values of an argument the later ones are not needed.
var deciding = map[string]kernel.Test{"and": kernel.IsFalse, "or": kernel.IsTrue, "coalesce": kernel.IsNotNull}

// narrow gives the scope without the rows whose value passes a test.
func (c *compiler) narrow(parent *scope, value *slot, leaves kernel.Test) *scope {
	inner := &scope{parent: parent}
	c.program.steps = append(c.program.steps, func(int) error {
		inner.skip = leaves.Apply(inner.skip, value.vector)
		kernel.Union(inner.skip, parent.skip)
		return nil
	})
	return inner
}

func (c *compiler) share(key signature, t batch.Type, build func(out *slot) step) *slot {
	for wider := key; ; wider.scope = wider.scope.parent {
		if s, ok := c.shared[wider]; ok {
			return s
		}
		if wider.scope == nil {
			break
		}
	}
	c.shared[key] = c.emit(t, build)
	return c.shared[key]
}

// emit adds a slot, with the step that fills it unless build is nil.
func (c *compiler) emit(t batch.Type, build func(out *slot) step) *slot {
	out := c.newSlot(t)
	if build != nil {
		c.program.steps = append(c.program.steps, build(out))
	}
	return out
}

func (c *compiler) newSlot(t batch.Type) *slot {
	c.slots++
	return &slot{id: c.slots, vector: &batch.Vector{Type: t}}
}
