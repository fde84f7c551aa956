// Package binder turns syntax trees into a logical plan: it resolves names, types expressions and
// rewrites subqueries as joins. Its plan is right as it stands, with no optimizer.
package binder

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/queries/internal/syntax"
)

// Bound is the plan for a request.
type Bound struct {
	Graph *plan.Graph
	// IDs has given out the plan's column identities.
	IDs     *plan.Allocator
	origins map[plan.Node]origin
}

// origin is where a node was written.
type origin struct {
	source *syntax.Source
	pos    syntax.Pos
}

// Place tells which clause a node of the plan comes from.
func (b *Bound) Place(n plan.Node) fault.Place {
	o, ok := b.origins[n]
	if !ok {
		return fault.Place{}
	}
	return o.source.Place(o.pos)
}

// builder holds what the queries of one request share.
type builder struct {
	Bound
	request plan.Request
	started time.Time
	// bound holds the named queries that are done, by folded name, and open those under way.
	bound map[string]*plan.Query
	open  []string
	// names are the folded names that trees have or will have.
	names nameSet
}

// Bind plans every query of the request, whether or not a sink reads it.
func Bind(request plan.Request) (*Bound, error) {
	g := &builder{
		Bound:   Bound{Graph: &plan.Graph{Live: request.Live}, IDs: &plan.Allocator{}, origins: map[plan.Node]origin{}},
		request: request,
		started: time.Now(),
		bound:   map[string]*plan.Query{},
		names:   nameSet{},
	}
	if err := syntax.Try(g.build); err != nil {
		return nil, err
	}
	return &g.Bound, nil
}

func (g *builder) build() {
	for _, q := range g.request.Queries {
		if g.names.claim(q.Name) != q.Name {
			syntax.Abort(fault.Usage(q.Place, fmt.Sprintf("two queries are named %q", q.Name), "rename one; names ignore letter case"))
		}
	}
	for _, q := range g.request.Queries {
		reads := func(sink spec.Sink) bool { return strings.EqualFold(sink.From, q.Name) }
		if !g.request.OnlyWhatIsRead || slices.ContainsFunc(g.request.Sinks, reads) {
			g.namedQuery(q)
		}
	}
	for _, sink := range g.request.Sinks {
		g.Graph.Outputs = append(g.Graph.Outputs, plan.Output{Sink: sink.Name, Query: g.sinkInput(sink)})
	}
}

func (g *builder) findQuery(name string) (spec.Query, bool) {
	i := slices.IndexFunc(g.request.Queries, func(q spec.Query) bool { return strings.EqualFold(q.Name, name) })
	if i < 0 {
		return spec.Query{}, false
	}
	return g.request.Queries[i], true
}

func (g *builder) namedQuery(q spec.Query) *plan.Query {
	if done := g.bound[fold(q.Name)]; done != nil {
		return done
	}
	source := &syntax.Source{Text: q.SQL, Start: q.Place, Opaque: q.Opaque, Parameters: q.Parameters}
	statement, err := syntax.Parse(source)
	if err != nil {
		syntax.Abort(err)
	}
	g.open = append(g.open, q.Name)
	b := newBinder(g, q.Name, source)
	query := b.define(q.Name, b.query(statement.Query, nil), statement.Query.Pos)
	g.open = g.open[:len(g.open)-1]
	g.bound[fold(q.Name)] = query
	if g.request.Live {
		g.Graph.Definitions = append(g.Graph.Definitions,
			plan.Definition{Name: q.Name, SQL: statement.Normalised, UsesRegions: b.usesRegions, Models: b.models})
	}
	return query
}

func (g *builder) sinkInput(sink spec.Sink) *plan.Query {
	if done := g.bound[fold(sink.From)]; done != nil {
		return done
	}
	source, stream, ok := g.findSource(sink.From)
	if !ok {
		syntax.Abort(fault.Usage(sink.Place,
			fmt.Sprintf("sink %q reads %q, which is neither a query nor a source", sink.Name, sink.From),
			fault.Suggest(sink.From, g.tableNames())))
	}
	table, err := g.request.Catalog.Source(source)
	if err != nil {
		syntax.Abort(err)
	}
	query := &plan.Query{Name: g.names.claim(source + streamSuffixes[stream]), Root: g.scan(table, stream)}
	g.origins[query.Root] = origin{source: &syntax.Source{Start: sink.Place}}
	g.Graph.Queries = append(g.Graph.Queries, query)
	g.bound[fold(sink.From)] = query
	return query
}

var streamSuffixes = [...]string{plan.Rows: "", plan.Late: "_late", plan.Rejected: "_rejected"}

// findSource tells which table of which source has this name.
func (g *builder) findSource(name string) (source string, stream plan.Stream, ok bool) {
	sources := g.request.Catalog.Names()
	for stream, suffix := range streamSuffixes {
		for _, source := range sources {
			if strings.EqualFold(name, source+suffix) {
				return source, plan.Stream(stream), true
			}
		}
	}
	return "", 0, false
}

// tableNames lists the tables that a query may read, for suggestions.
func (g *builder) tableNames() []string {
	names := slices.Clone(g.request.Catalog.Names())
	for _, q := range g.request.Queries {
		if !slices.Contains(g.open, q.Name) {
			names = append(names, q.Name)
		}
	}
	for _, source := range g.request.Catalog.Names() {
		names = append(names, source+streamSuffixes[plan.Late], source+streamSuffixes[plan.Rejected])
	}
	return names
}

func (g *builder) scan(table *plan.Table, stream plan.Stream) *plan.Scan {
	schema := table.Schema
	if stream == plan.Rejected {
		schema = plan.RejectedSchema
	}
	scan := &plan.Scan{Table: table, Stream: stream}
	for i, column := range schema {
		scan.Output = append(scan.Output, g.IDs.Column(column.Name, column.Type))
		scan.Fields = append(scan.Fields, i)
	}
	return scan
}

// fold gives the form in which names are compared.
func fold(name string) string { return strings.ToLower(name) }

// nameSet holds folded names, each with the last number that was appended to it.
type nameSet map[string]int

// claim gives name, or if that is taken the first free one of name_1, name_2 and so on.
func (s nameSet) claim(name string) string {
	unique := name
	for {
		if _, taken := s[fold(unique)]; !taken {
			s[fold(unique)] = 0
			return unique
		}
		s[fold(name)]++
		unique = fmt.Sprintf("%s_%d", name, s[fold(name)])
	}
}
