package syntax

// precedence is how tightly an operator binds. The order is PostgreSQL's.
type precedence uint8

const (
	noOperator precedence = iota
	orLevel
	andLevel
	notLevel
	isLevel
	comparisonLevel
	predicateLevel // BETWEEN, IN, LIKE
	symbolLevel    // || & | << >> ~
	sumLevel
	productLevel
	powerLevel
	zoneLevel
	signLevel
	castLevel
)

var precedences = map[string]precedence{
	"or": orLevel, "and": andLevel, "is": isLevel, "isnull": isLevel, "notnull": isLevel,
	"=": comparisonLevel, "==": comparisonLevel, "<>": comparisonLevel, "!=": comparisonLevel,
	"<": comparisonLevel, "<=": comparisonLevel, ">": comparisonLevel, ">=": comparisonLevel,
	"between": predicateLevel, "in": predicateLevel, "like": predicateLevel, "ilike": predicateLevel,
	"similar": predicateLevel,
	"||":      symbolLevel, "&": symbolLevel, "|": symbolLevel, "<<": symbolLevel, ">>": symbolLevel,
	"~": symbolLevel, "!~": symbolLevel, "~~": symbolLevel, "!~~": symbolLevel, "~~*": symbolLevel, "!~~*": symbolLevel,
	"+": sumLevel, "-": sumLevel, "*": productLevel, "/": productLevel, "//": productLevel, "%": productLevel,
	"^": powerLevel, "**": powerLevel, "at": zoneLevel, "collate": zoneLevel, "::": castLevel,
}

// synonyms give the usual name of an operator that has several.
var synonyms = map[string]string{
	"==": "=", "!=": "<>", "^": "pow", "**": "pow", "~": "regexp_matches", "~~": "like", "~~*": "ilike",
}

var opposites = map[string]string{"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}

func operatorName(key string) string {
	if name, ok := synonyms[key]; ok {
		return name
	}
	return key
}

func operation(pos Pos, operator string, args ...Expr) *Operation {
	return &Operation{Pos: pos, Operator: operator, Args: args}
}

func negatedIf(negated bool, e Expr) Expr {
	if negated {
		return operation(e.Position(), "not", e)
	}
	return e
}

func (p *parser) expr() Expr {
	defer p.descend()()
	return p.above(noOperator)
}

// above reads an expression whose operators all bind more tightly than floor.
func (p *parser) above(floor precedence) Expr {
	chain := p.chain
	left := p.prefixed()
	for level := p.nextLevel(); level > floor; level = p.nextLevel() {
		p.link()
		left = p.infix(left, level)
	}
	p.chain = chain
	return left
}

func (p *parser) nextLevel() precedence {
	switch {
	case p.sees("not", "null"):
		return isLevel
	case p.sees("not") && precedences[p.ahead(1).key] == predicateLevel:
		return predicateLevel
	}
	return precedences[p.peek().key]
}

func (p *parser) prefixed() Expr {
	if !p.seesAny("not", "-", "+", "~") {
		return p.primary()
	}
	defer p.descend()()
	t := p.next()
	switch t.key {
	case "not":
		return operation(t.pos, "not", p.above(notLevel))
	case "~":
		return operation(t.pos, "~", p.above(symbolLevel))
	case "+":
		return operation(t.pos, "+", p.above(signLevel))
	}
	operand := p.above(signLevel)
	if number, ok := operand.(*Literal); ok && number.Kind == Number && number.Text[0] != '-' {
		return &Literal{Pos: t.pos, Kind: Number, Text: "-" + number.Text}
	}
	return operation(t.pos, "negate", operand)
}

func (p *parser) infix(left Expr, level precedence) Expr {
	pos := p.pos()
	switch level {
	case orLevel, andLevel:
		run := operation(pos, p.peek().key, left)
		for p.accept(run.Operator) {
			run.Args = append(run.Args, p.above(level))
		}
		return run
	case isLevel:
		return p.test(left)
	case comparisonLevel:
		return p.comparison(left)
	case predicateLevel:
		return negatedIf(p.accept("not"), p.predicate(left))
	case zoneLevel:
		if p.sees("collate") {
			p.unsupported("COLLATE", "text compares by its bytes; use lower() to ignore case")
		}
		p.expect("at", "time", "zone")
		return &Call{Pos: pos, Name: "timezone", Args: []Expr{p.above(level), left}}
	case castLevel:
		p.next()
		return &Cast{Pos: pos, Value: left, Type: p.typeName()}
	}
	key := p.next().key
	negated := key[0] == '!'
	if negated {
		key = key[1:]
	}
	return negatedIf(negated, operation(pos, operatorName(key), left, p.above(level)))
}

// test reads IS and what follows it.
func (p *parser) test(left Expr) Expr {
	pos := p.pos()
	if p.accept("isnull") {
		return operation(pos, "is_null", left)
	}
	if p.accept("notnull") || p.accept("not", "null") {
		return operation(pos, "is_not_null", left)
	}
	p.expect("is")
	null, same, different := "is_null", "is_not_distinct_from", "is_distinct_from"
	if p.accept("not") {
		null, same, different = "is_not_null", different, same
	}
	switch key := p.expectAny("null", "true", "false", "unknown", "distinct"); key {
	case "distinct":
		p.expect("from")
		return operation(pos, different, left, p.above(isLevel))
	case "true", "false":
		truth := &Cast{Pos: pos, Value: left, Type: Name{Pos: pos, Text: "BOOLEAN"}}
		return operation(pos, same, truth, &Literal{Pos: pos, Kind: Boolean, Text: key})
	}
	return operation(pos, null, left)
}

func (p *parser) comparison(left Expr) Expr {
	t := p.next()
	operator := operatorName(t.key)
	switch p.acceptAny("any", "some", "all") {
	case "any", "some":
		return p.quantified(t.pos, left, operator)
	case "all":
		return operation(t.pos, "not", p.quantified(t.pos, left, opposites[operator]))
	}
	right := p.above(comparisonLevel)
	if p.nextLevel() == comparisonLevel {
		p.fail(p.pos(), "comparisons cannot be chained", "write a < b AND b < c, or add parentheses")
	}
	return operation(t.pos, operator, left, right)
}

func (p *parser) quantified(pos Pos, left Expr, operator string) *Subquery {
	s := p.subquery(pos, Any)
	s.Operand, s.Operator = left, operator
	return s
}

func (p *parser) subquery(pos Pos, kind SubqueryKind) *Subquery {
	start := p.pos()
	query := p.enclosedQuery()
	return &Subquery{Pos: pos, Kind: kind, Query: query, Text: p.source.Text[start:p.tokens[p.at-1].end]}
}

func (p *parser) predicate(left Expr) Expr {
	t := p.next()
	switch t.key {
	case "between":
		low := p.above(predicateLevel)
		p.expect("and")
		return operation(t.pos, "between", left, low, p.above(predicateLevel))
	case "in":
		if p.seesEnclosedQuery() {
			return p.quantified(t.pos, left, "=")
		}
		return operation(t.pos, "in", append([]Expr{left}, parenthesised(p, p.expr)...)...)
	case "similar":
		p.expect("to")
		return operation(t.pos, "regexp_full_match", left, p.above(predicateLevel))
	}
	like := operation(t.pos, t.key, left, p.above(predicateLevel))
	if p.accept("escape") {
		like.Args = append(like.Args, p.above(predicateLevel))
	}
	return like
}
