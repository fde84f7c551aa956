package syntax

import (
	"slices"
	"strings"
)

// primary reads an expression that has no operator outside it.
func (p *parser) primary() Expr {
	t := p.peek()
	switch {
	case t.kind == numberToken:
		return &Literal{Pos: t.pos, Kind: Number, Text: p.next().text}
	case t.kind == stringToken:
		return &Literal{Pos: t.pos, Kind: String, Text: p.next().text}
	case t.kind == parameterToken:
		return p.parameter()
	case p.accept("null"):
		return &Literal{Pos: t.pos, Kind: Null}
	case p.seesAny("true", "false"):
		return &Literal{Pos: t.pos, Kind: Boolean, Text: p.next().key}
	case p.seesEnclosedQuery():
		return p.subquery(t.pos, Scalar)
	case p.sees("("):
		fields := parenthesised(p, p.expr)
		if len(fields) == 1 {
			return fields[0]
		}
		return operation(t.pos, "row", fields...)
	case p.accept("case"):
		return p.conditional(t.pos)
	case p.seesInterval():
		return p.interval()
	case p.sees("left", "("), p.sees("right", "("), p.sees("cast", "("), p.seesName() && p.ahead(1).key == "(":
		return p.call()
	case !p.seesName():
		p.expected("an expression")
	case p.seesTypedLiteral():
		cast := &Cast{Pos: t.pos, Type: p.typeName(), Literal: true}
		if p.peek().kind != stringToken {
			p.expected("a string")
		}
		cast.Value = p.primary()
		return cast
	}
	return p.column()
}

func (p *parser) column() *Column {
	c := &Column{Pos: p.pos()}
	c.Name = p.name()
	if p.accept(".") {
		c.Table, c.Name = c.Name, p.label()
	}
	if p.sees(".") {
		p.fail(c.Pos, "a column's name has at most two parts", "write table.column")
	}
	return c
}

func (p *parser) conditional(pos Pos) *Case {
	c := &Case{Pos: pos}
	if !p.sees("when") {
		c.Operand = p.expr()
	}
	for p.expect("when"); ; {
		c.Whens = append(c.Whens, p.expr())
		p.expect("then")
		c.Thens = append(c.Thens, p.expr())
		if !p.accept("when") {
			break
		}
	}
	c.Else = p.clause("else")
	p.expect("end")
	return c
}

func (p *parser) seesTypedLiteral() bool {
	return p.peek().kind == wordToken && p.ahead(1).kind == stringToken ||
		p.sees("timestamp", "with", "time") || p.sees("timestamp", "without", "time")
}

// typeName reads a type, and leaves it to the binder to know it.
func (p *parser) typeName() Name {
	if !p.seesName() {
		p.expected("a type")
	}
	name := p.name()
	if word := p.acceptAny("precision", "varying"); word != "" {
		name.Text += " " + word
	}
	if p.sees("(") {
		name.Text += "(" + strings.Join(parenthesised(p, p.number), ",") + ")"
	}
	if p.accept("with", "time", "zone") {
		name.Text += " with time zone"
	} else if p.accept("without", "time", "zone") {
		name.Text += " without time zone"
	}
	return name
}

func (p *parser) number() string {
	if p.peek().kind != numberToken {
		p.expected("a number")
	}
	return p.next().text
}

var units = strings.Fields(`years quarters months weeks days hours minutes seconds milliseconds microseconds
	decades centuries millennia`)

// unitOf gives the plural of a unit of time, or "" for any other word.
func unitOf(word string) string {
	switch {
	case word == "century":
		return "centuries"
	case word == "millennium":
		return "millennia"
	case slices.Contains(units, word):
		return word
	case slices.Contains(units, word+"s"):
		return word + "s"
	}
	return ""
}

// seesInterval tells an INTERVAL from a column of that name.
func (p *parser) seesInterval() bool {
	if !p.sees("interval") {
		return false
	}
	next := p.ahead(1)
	return next.kind == stringToken || next.kind == numberToken || next.key == "(" ||
		next.key == "-" && unitOf(p.ahead(3).key) != "" ||
		(next.kind == quotedToken || next.kind == wordToken && !slices.Contains(reserved, next.key)) &&
			unitOf(p.ahead(2).key) != ""
}

func (p *parser) interval() Expr {
	defer p.descend()()
	pos := p.next().pos
	text := p.peek().kind == stringToken
	count := p.prefixed()
	unit := unitOf(p.peek().key)
	if unit == "" {
		// After a string, another word may be an alias; one that is nearly a unit is a slip.
		if !text || p.seesName() && nearUnit(p.peek().key) {
			p.expected("a unit of time such as MINUTE", units...)
		}
		return &Cast{Pos: pos, Value: count, Type: Name{Pos: pos, Text: "INTERVAL"}, Literal: true}
	}
	if p.next(); p.sees("(") {
		parenthesised(p, p.number) // the standard's leading precision limits nothing here
	}
	if p.sees("to") {
		p.unsupported("an INTERVAL with a range of units", "write it like INTERVAL '1 day 2 hours'")
	}
	return &Interval{Pos: pos, Count: count, Unit: unit}
}

func nearUnit(word string) bool {
	return len(word) >= 3 && slices.ContainsFunc(units, func(unit string) bool { return unit[:3] == word[:3] })
}
