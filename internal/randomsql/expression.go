package randomsql

import (
	"slices"
	"strings"
)

// term is a value that an expression can use.
type term struct {
	sql  string
	kind kind
	// local terms, such as aggregates, mean something else or nothing in a subquery.
	local bool
}

// scope is what an expression can use.
type scope struct {
	terms, outer []term
	// flat forbids subqueries.
	flat bool
}

// visible gives the outer terms of a subquery.
func (s scope) visible() []term {
	return slices.DeleteFunc(slices.Concat(s.terms, s.outer), func(t term) bool { return t.local })
}

// own leaves out subqueries and the outer query, which would claim an aggregate of its columns.
func (s scope) own() scope { return scope{terms: s.terms, flat: true} }

func ofKind(terms []term, k kind) []term {
	return slices.DeleteFunc(slices.Clone(terms), func(t term) bool { return t.kind != k })
}

func (g *Generator) leaf(s scope, k kind) string {
	terms := ofKind(s.terms, k)
	if outer := ofKind(s.outer, k); len(outer) > 0 && g.chance(15) {
		terms = outer
	}
	if len(terms) == 0 || g.chance(8) {
		return g.literal(k)
	}
	return pick(g, terms).sql
}

func (g *Generator) expression(s scope, k kind, depth int) string {
	switch {
	case !s.flat && k == boolean && g.nest(30):
		return g.subqueryTest(s)
	case !s.flat && g.nest(7):
		return g.scalarSubquery(s, k)
	case depth <= 0, g.chance(25) && k != boolean:
		return g.leaf(s, k)
	case g.chance(15):
		return g.fill(pick(g, anyKindForms), s, k, depth-1)
	}
	return g.fill(pick(g, forms[k]), s, k, depth-1)
}

func (g *Generator) condition(s scope) string { return g.expression(s, boolean, 1+g.rand.IntN(2)) }

// filter gives a condition that more rows pass, so that fewer results are empty.
func (g *Generator) filter(s scope) string { return g.loosened(g.condition(s), s) }

func (g *Generator) loosened(condition string, s scope) string {
	switch g.rand.IntN(7) {
	case 0, 1, 2:
		return "(" + condition + " OR " + g.fill("$i {<>;<=} {3;4;5}", s.own(), boolean, 0) + ")"
	case 3:
		return "(" + condition + " IS NOT " + g.oneOf("TRUE", "FALSE") + ")"
	}
	return condition
}

// fill makes a form's choices and fills its holes.
func (g *Generator) fill(form string, s scope, k kind, depth int) string {
	for {
		before, rest, found := strings.Cut(form, "{")
		if !found {
			break
		}
		choices, after, _ := strings.Cut(rest, "}")
		form = before + pick(g, strings.Split(choices, ";")) + after
	}
	chosen := g.kindIn(s.terms)
	kinds := map[byte]kind{'=': k, '?': chosen, '~': g.comparable(chosen)}
	var sql strings.Builder
	for {
		at := strings.IndexAny(form, "$#")
		if at < 0 {
			return sql.String() + form
		}
		hole, special := kinds[form[at+1]]
		if !special {
			hole = kind(form[at+1])
		}
		sql.WriteString(form[:at])
		if form[at] == '#' {
			sql.WriteString(g.literal(hole))
		} else {
			sql.WriteString(g.expression(s, hole, depth))
		}
		form = form[at+2:]
	}
}

// kindIn prefers a kind that one of the terms has.
func (g *Generator) kindIn(terms []term) kind {
	k := pick(g, commonKinds)
	if len(terms) > 0 && len(ofKind(terms, k)) == 0 {
		return pick(g, terms).kind
	}
	return k
}

// operand is nearly always one of the terms.
func (g *Generator) operand(terms []term, k kind) string {
	if own := ofKind(terms, k); len(own) > 0 && g.chance(92) {
		return pick(g, own).sql
	}
	return g.expression(scope{terms: terms, flat: true}, k, 1)
}

// link gives a condition between two sets of terms, most often one that a hash join can use.
func (g *Generator) link(left, right []term) string {
	compare := func(operators ...string) string {
		k := g.kindIn(right)
		if len(ofKind(left, k)) == 0 || g.chance(50) {
			k = integer
		}
		sides := []string{g.operand(left, k), g.operand(right, g.comparable(k))}
		first := g.rand.IntN(2)
		return sides[first] + " " + pick(g, operators) + " " + sides[1-first]
	}
	both := scope{terms: slices.Concat(left, right), flat: true}
	switch g.rand.IntN(14) {
	case 0, 1:
		return compare("<", "<=", ">", ">=", "<>")
	case 2:
		return "(" + compare("=") + " OR " + compare("=", "<") + ")"
	case 3:
		return compare("=") + " AND " + compare("=", "<=", ">=", "<>")
	case 4:
		return compare("=") + " AND " + g.filter(both)
	case 5:
		return "(" + compare("IS NOT DISTINCT FROM") + ")"
	case 6:
		common := compare("=")
		return "((" + common + " AND " + g.filter(both) + ") OR (" + g.condition(both) + " AND " + common + "))"
	}
	return compare("=")
}
