package binder

import (
	"errors"
	"fmt"

	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

// Limits on what a query may expand to. Aliases, BETWEEN and correlated WITH entries repeat their
// parts, so a short text can stand for a vast plan. The limits grow with the text, so that only
// repetition can reach them.
const (
	baseExpressionSize, expressionSizePerByte = 50_000, 2
	baseWork, workPerByte                     = 2_000_000, 20
	// workPerCopy is what copying a node costs, beyond its columns and expressions.
	workPerCopy = 20
	// maxExpressionDepth allows for an implicit cast at every link of the longest chain.
	maxExpressionDepth = 3 * syntax.MaxChain
	maxColumns         = 10_000
)

// binder binds one named query. Its methods report a mistake with syntax.Abort.
type binder struct {
	*builder
	name        string
	source      *syntax.Source
	usesRegions bool
	models      []string
	// mentions tells where each reference to a column or placeholder was written.
	mentions map[*expr.Expr]syntax.Pos
	extents  map[*expr.Expr]extent
	// work is how many more expression nodes and plan columns may be made or visited.
	work int
}

// extent is the size of an expression as a tree, with a repeated part counted each time.
type extent struct{ size, depth int }

func newBinder(g *builder, name string, source *syntax.Source) *binder {
	return &binder{
		builder: g, name: name, source: source,
		mentions: map[*expr.Expr]syntax.Pos{}, extents: map[*expr.Expr]extent{},
		work: baseWork + workPerByte*len(source.Text),
	}
}

func (b *binder) fail(pos syntax.Pos, message, remedy string) {
	syntax.Abort(b.source.Fault(pos, message, remedy))
}

func (b *binder) failNoColumn(pos syntax.Pos, message, remedy string) {
	err := b.source.Fault(pos, message, remedy)
	err.NoColumn = true
	syntax.Abort(err)
}

// check reports, at pos, what another package found wrong with the query.
func (b *binder) check(pos syntax.Pos, err error) {
	if cause, ok := errors.AsType[*fault.Error](err); ok {
		b.fail(pos, cause.Message, cause.Remedy)
	} else if err != nil {
		b.fail(pos, err.Error(), "")
	}
}

func (b *binder) spend(work int) {
	if b.work -= work; b.work < 0 {
		b.fail(0, "the query is too large once its aliases, joins and subqueries are written out",
			"split it into several named queries")
	}
}

func (b *binder) measure(e *expr.Expr) extent {
	if len(e.Args) == 0 {
		return extent{size: 1, depth: 1}
	}
	total, known := b.extents[e]
	if known {
		return total
	}
	for _, arg := range e.Args {
		part := b.measure(arg)
		total = extent{size: total.size + part.size, depth: max(total.depth, part.depth)}
	}
	b.extents[e] = extent{size: total.size + 1, depth: total.depth + 1}
	return b.extents[e]
}

func (b *binder) checkExtent(pos syntax.Pos, e *expr.Expr) {
	most := baseExpressionSize + expressionSizePerByte*len(b.source.Text)
	if x := b.measure(e); x.size > most || x.depth > maxExpressionDepth {
		b.fail(pos, fmt.Sprintf("written out, this expression has more than %d parts or %d levels", most, maxExpressionDepth),
			"compute its repeated parts in a subquery or a WITH")
	}
}

// placed records that n comes from the clause at pos. Nodes with no place take that of their parent.
func (b *binder) placed(n plan.Node, pos syntax.Pos) plan.Node {
	b.origins[n] = origin{source: b.source, pos: pos}
	return n
}

// inheriting gives n the place of the node that it stands for, if that has one.
func (b *binder) inheriting(n, original plan.Node) plan.Node {
	if o, ok := b.origins[original]; ok {
		b.origins[n] = o
	}
	return n
}

func (b *binder) placeAll(n plan.Node, pos syntax.Pos) {
	if o, ok := b.origins[n]; ok {
		pos = o.pos
	}
	b.placed(n, pos)
	for _, input := range n.Inputs() {
		b.placeAll(*input, pos)
	}
}

// define adds a tree to the graph. It must use no column from outside itself.
func (b *binder) define(name string, root plan.Node, pos syntax.Pos) *plan.Query {
	query := &plan.Query{Name: name, Root: b.settle(root)}
	b.placeAll(query.Root, pos)
	b.Graph.Queries = append(b.Graph.Queries, query)
	return query
}

// definePart adds a tree that belongs to the named query.
func (b *binder) definePart(part string, root plan.Node, pos syntax.Pos) *plan.Query {
	return b.define(b.names.claim(b.name+"."+fold(part)), root, pos)
}

// read makes a node that reads a query under new column identities.
func (b *binder) read(query *plan.Query) *plan.Ref {
	ref := &plan.Ref{Query: query, Output: b.fresh(query.Root.Columns())}
	for i := range ref.Output {
		ref.Fields = append(ref.Fields, i)
	}
	return ref
}

// share readies a tree to be read several times. Each call of the result gives its rows under new
// identities. A tree that depends on an outer row cannot be computed once for all, so it is copied.
func (b *binder) share(part string, n plan.Node, pos syntax.Pos) func() plan.Node {
	if len(b.freeColumns(n)) > 0 {
		return func() plan.Node { return b.clone(n) }
	}
	query := b.definePart(part, n, pos)
	return func() plan.Node { return b.read(query) }
}
