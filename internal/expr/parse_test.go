package expr

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// The real parser is built on this package, so tests read expressions with a small one of their
// own. Within AND and OR, all binary operators bind alike, from the left.

var token = regexp.MustCompile(`'(?:[^']|'')*'|\d+(?:\.\d+)?(?:e-?\d+)?|(?i:decimal)\(\d+,\d+\)|\w+|::|//|\|\||<<|>>|<>|<=|>=|\S`)

// testColumns are the names that parse knows. A column's ID is its position.
var testColumns = batch.Schema{
	{Name: "i", Type: vector.Integer}, {Name: "j", Type: vector.Integer}, {Name: "n", Type: vector.BigInt},
	{Name: "p", Type: vector.Decimal(15, 2)}, {Name: "q", Type: vector.Decimal(15, 2)}, {Name: "w", Type: vector.Decimal(38, 4)},
	{Name: "x", Type: vector.Double}, {Name: "y", Type: vector.Double}, {Name: "s", Type: vector.Varchar}, {Name: "u", Type: vector.Varchar},
	{Name: "d", Type: vector.Date}, {Name: "ts", Type: vector.Timestamp}, {Name: "ok", Type: vector.Boolean},
}

func columnIDs(n int) []ColumnID {
	ids := make([]ColumnID, n)
	for i := range ids {
		ids[i] = ColumnID(i)
	}
	return ids
}

type testParser struct {
	tokens []string
	err    error
}

func parse(text string) (*Expr, error) {
	p := &testParser{tokens: token.FindAllString(text, -1)}
	e := p.expression()
	if p.err == nil && len(p.tokens) > 0 {
		return nil, fmt.Errorf("unread: %v", p.tokens)
	}
	return e, p.err
}

func (p *testParser) accept(words ...string) bool {
	if len(p.tokens) < len(words) || !slices.EqualFunc(p.tokens[:len(words)], words, strings.EqualFold) {
		return false
	}
	p.tokens = p.tokens[len(words):]
	return true
}

func (p *testParser) next() string {
	if len(p.tokens) == 0 {
		return ")"
	}
	word := p.tokens[0]
	p.tokens = p.tokens[1:]
	return word
}

func (p *testParser) check(e *Expr, err error) *Expr {
	if err != nil && p.err == nil {
		p.err = err
	}
	if p.err != nil {
		return Null(vector.Null)
	}
	return e
}

func (p *testParser) call(name string, args ...*Expr) *Expr { return p.check(Call(name, args...)) }

func (p *testParser) cast(e *Expr, typeName string, try bool) *Expr {
	t, err := scalar.ParseType(typeName)
	if err != nil {
		return p.check(nil, err)
	}
	return p.check(Cast(e, t, try))
}

func (p *testParser) expression() *Expr {
	return p.chain("or", func() *Expr { return p.chain("and", p.operations) })
}

func (p *testParser) chain(word string, operand func() *Expr) *Expr {
	e := operand()
	for p.accept(word) {
		e = p.call(word, e, operand())
	}
	return e
}

func (p *testParser) operations() *Expr {
	if p.accept("not") {
		return p.call("not", p.operations())
	}
	e := p.operand()
	for more := true; more; {
		more = false
		for name := range binding {
			if binding[name] <= bindsNot || !p.accept(strings.Split(name, "_")...) {
				continue
			}
			switch more = true; {
			case strings.HasSuffix(name, "_null"):
				e = p.call(name, e)
			case name == "in" && p.accept("("):
				e = p.call(name, append([]*Expr{e}, p.list()...)...)
			default:
				e = p.call(name, e, p.operand())
			}
		}
	}
	return e
}

func (p *testParser) list() (args []*Expr) {
	for len(p.tokens) > 0 && !p.accept(")") {
		args = append(args, p.expression())
		p.accept(",")
	}
	return args
}

func (p *testParser) operand() *Expr {
	e := p.atom(p.next())
	for p.accept("::") {
		try := p.accept("?")
		e = p.cast(e, p.next(), try)
	}
	return e
}

func (p *testParser) atom(word string) *Expr {
	switch lower := strings.ToLower(word); {
	case word == "(":
		return p.list()[0]
	case word == "-":
		return settle(p.call("negate", p.operand()))
	case word == "~":
		return p.call("~", p.operand())
	case word[0] == '\'':
		return Text(strings.ReplaceAll(word[1:len(word)-1], "''", "'"))
	case word[0] >= '0' && word[0] <= '9':
		return p.cast(Text(word), numberType(word), false)
	case lower == "null":
		return Null(vector.Null)
	case lower == "true" || lower == "false":
		return Bool(lower == "true")
	case lower == "case":
		return p.branches()
	case p.accept("("):
		return p.call(word, p.list()...)
	case testColumns.Index(word) >= 0:
		i := testColumns.Index(word)
		return Column(ColumnID(i), word, testColumns[i].Type)
	default:
		return p.cast(p.atom(p.next()), word, false)
	}
}

func numberType(word string) string {
	if strings.Contains(word, "e") {
		return "double"
	}
	if _, fraction, ok := strings.Cut(word, "."); ok {
		return fmt.Sprintf("decimal(%d,%d)", len(word)-1, len(fraction))
	}
	if _, err := strconv.ParseInt(word, 10, 32); err == nil {
		return "integer"
	}
	return "bigint"
}

func (p *testParser) branches() *Expr {
	var args []*Expr
	for p.accept("when") || p.accept("then") || p.accept("else") {
		args = append(args, p.expression())
	}
	if p.accept("end"); len(args)%2 == 0 {
		args = append(args, Null(vector.Null))
	}
	return p.call("case", args...)
}
