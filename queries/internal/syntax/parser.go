package syntax

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/fault"
)

// Limits that keep every later walk over a query short.
const (
	// MaxNesting is how deep parentheses, CASE, calls and prefix operators may nest.
	MaxNesting = 200
	// MaxChain is how many operators, joins or set operations may be applied one to the result of
	// another. Runs of AND, OR and UNION are flat, and do not count.
	MaxChain = 1000
	// MaxGroupingSets is how many sets one GROUP BY may come to.
	MaxGroupingSets = 256
)

// reserved words name nothing unless they are quoted, or follow AS or a dot.
var reserved = strings.Fields(`select from where group having order limit offset qualify window with
	union intersect except join inner left right full cross natural outer lateral on using as and or not
	in is like ilike similar between case when then else end cast distinct all any some asc desc null
	true false fetch for into table`)

// notAliases may follow a table or an expression, so they need AS to be its alias.
var notAliases = strings.Fields(`semi anti asof positional at escape isnull notnull collate over filter
	within tablesample pivot unpivot`)

// statements start SQL that is not a query.
var statements = strings.Fields(`insert update delete merge create drop alter truncate copy attach detach
	set reset use pragma call install load export import begin commit rollback grant revoke vacuum analyze
	checkpoint show explain summarize prepare execute replace`)

type parser struct {
	source         *Source
	tokens         []token
	at             int
	nesting, chain int
}

// Parse reads one query. Its error is a *fault.Error.
func Parse(source *Source) (statement *Statement, err error) {
	err = Try(func() {
		p := &parser{source: source, tokens: lex(source)}
		statement = &Statement{Query: p.statement(), Normalised: normalise(p.tokens)}
	})
	return statement, err
}

func (p *parser) statement() *Query {
	switch first := p.peek(); {
	case first.kind == endToken:
		p.fail(first.pos, "the query is empty", "write a SELECT")
	case slices.Contains(statements, first.key):
		p.fail(first.pos, strings.ToUpper(first.key)+" is not supported: only queries are",
			"write a SELECT; sources and sinks do the reading and writing")
	}
	query := p.query()
	ended := false
	for p.accept(";") {
		ended = true
	}
	if next := p.peek(); next.kind != endToken {
		if ended {
			p.fail(next.pos, "there is more than one statement", "give one query at a time")
		}
		p.expected("the end of the query")
	}
	return query
}

func (p *parser) ahead(n int) *token { return &p.tokens[min(p.at+n, len(p.tokens)-1)] }
func (p *parser) peek() *token       { return p.ahead(0) }
func (p *parser) pos() Pos           { return p.peek().pos }

func (p *parser) next() *token {
	t := p.peek()
	p.at = min(p.at+1, len(p.tokens)-1)
	return t
}

// sees tells whether the next tokens are these keys, in order.
func (p *parser) sees(keys ...string) bool {
	for i, key := range keys {
		if p.ahead(i).key != key {
			return false
		}
	}
	return true
}

func (p *parser) seesAny(keys ...string) bool { return slices.Contains(keys, p.peek().key) }

// accept passes the next tokens if they are these keys, in order.
func (p *parser) accept(keys ...string) bool {
	found := p.sees(keys...)
	if found {
		p.at += len(keys)
	}
	return found
}

// acceptAny passes and gives the next token if it is one of keys, and otherwise gives "".
func (p *parser) acceptAny(keys ...string) string {
	if p.seesAny(keys...) {
		return p.next().key
	}
	return ""
}

func (p *parser) expect(keys ...string) {
	for _, key := range keys {
		if !p.accept(key) {
			p.expected(spell(key), key)
		}
	}
}

func (p *parser) expectAny(keys ...string) string {
	if !p.seesAny(keys...) {
		p.expected(strings.ToUpper(strings.Join(keys[:len(keys)-1], ", "))+" or "+spell(keys[len(keys)-1]), keys...)
	}
	return p.next().key
}

func spell(key string) string {
	if slices.Contains(symbols, key) {
		return `"` + key + `"`
	}
	return strings.ToUpper(key)
}

func (p *parser) fail(pos Pos, message, remedy string) { Abort(p.source.Fault(pos, message, remedy)) }

// expected refuses the next token. keywords are those that would have fitted, if they are known.
func (p *parser) expected(what string, keywords ...string) {
	found := p.peek()
	message := "expected " + what + ", but the query ends here"
	if found.kind != endToken {
		message = fmt.Sprintf("expected %s, but found %.40q", what, p.source.Text[found.pos:found.end])
	}
	p.fail(found.pos, message, p.slipRemedy(keywords))
}

// slipRemedy looks for a mistyped keyword here, or just before, where it passed for an alias.
func (p *parser) slipRemedy(keywords []string) string {
	here := p.peek()
	if nearest, ok := fault.Nearest(here.text, keywords); ok && here.kind == wordToken {
		return fmt.Sprintf("did you mean %s?", spell(nearest))
	}
	for _, t := range p.tokens[max(p.at-1, 0) : p.at+1] {
		if t.kind != wordToken || len(t.text) < 3 || slices.Contains(reserved, t.key) {
			continue
		}
		if nearest, ok := fault.Nearest(t.text, reserved); ok && len(nearest) > 2 && nearest[0] == t.key[0] {
			return fmt.Sprintf("did you mean %s instead of %q?", spell(nearest), t.text)
		}
	}
	if slices.Contains(reserved, here.key) {
		return fmt.Sprintf("%s is a keyword; if it is meant as a name, write %q", spell(here.key), here.text)
	}
	return "look for a missing comma, operator or parenthesis"
}

func (p *parser) unsupported(what, remedy string) { p.fail(p.pos(), what+" is not supported", remedy) }

func nestedTooDeeply(source *Source, pos Pos) error {
	return source.Fault(pos, fmt.Sprintf("the query is nested more than %d levels deep", MaxNesting),
		"name the inner parts with WITH")
}

// descend counts a level of nesting until the function that it gives is called. That also ends the
// chains begun since.
func (p *parser) descend() (ascend func()) {
	if p.nesting++; p.nesting > MaxNesting {
		Abort(nestedTooDeeply(p.source, p.pos()))
	}
	chain := p.chain
	return func() { p.nesting, p.chain = p.nesting-1, chain }
}

// link counts one more operation on the result of the last.
func (p *parser) link() {
	if p.chain++; p.chain > MaxChain {
		p.fail(p.pos(), fmt.Sprintf("more than %d operations are chained here", MaxChain),
			"group them with parentheses, or split the query")
	}
}

func (p *parser) seesName() bool {
	t := p.peek()
	return t.kind == quotedToken || t.kind == wordToken && !slices.Contains(reserved, t.key)
}

func (p *parser) name() Name {
	if !p.seesName() {
		p.expected("a name")
	}
	return p.label()
}

// label reads a name where no keyword could stand.
func (p *parser) label() Name {
	if kind := p.peek().kind; kind != wordToken && kind != quotedToken {
		p.expected("a name")
	}
	t := p.next()
	return Name{Pos: t.pos, Text: t.text, Quoted: t.kind == quotedToken}
}

// alias reads an alias if there is one.
func (p *parser) alias() Name {
	if p.accept("as") {
		if t := p.peek(); t.kind == stringToken && t.text != "" {
			return Name{Pos: t.pos, Text: p.next().text}
		}
		return p.label()
	}
	if p.seesName() && !p.seesAny(notAliases...) && !p.sees("partition", "by") {
		return p.label()
	}
	return Name{}
}

// list reads one or more elements with commas between them, and perhaps one after.
func list[T any](p *parser, element func() T) []T {
	elements := []T{element()}
	for p.accept(",") && !p.seesListEnd() {
		elements = append(elements, element())
	}
	return elements
}

func (p *parser) seesListEnd() bool {
	return p.peek().kind == endToken || p.seesAny(")", ";", "select", "from", "where", "group", "having", "window",
		"qualify", "order", "limit", "offset", "fetch", "union", "intersect", "except")
}

func parenthesised[T any](p *parser, element func() T) []T {
	p.expect("(")
	elements := list(p, element)
	p.expect(")")
	return elements
}
