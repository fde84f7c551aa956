package syntax

import "strings"

// call reads anything that is written as a word and parentheses.
func (p *parser) call() Expr {
	t := p.next()
	switch t.key {
	case "exists":
		return p.subquery(t.pos, Exists)
	case "row":
		return operation(t.pos, "row", parenthesised(p, p.expr)...)
	case "cast", "try_cast":
		return p.cast(t)
	case "date":
		p.expect("(")
		cast := &Cast{Pos: t.pos, Value: p.expr(), Type: Name{Pos: t.pos, Text: "DATE"}}
		p.expect(")")
		return cast
	}
	c := &Call{Pos: t.pos, Name: strings.ToLower(t.text)}
	p.expect("(")
	switch t.key {
	case "extract":
		p.extract(c)
	case "position":
		p.position(c)
	case "substring", "substr":
		p.substring(c)
	case "trim":
		p.trim(c)
	default:
		p.arguments(c)
	}
	p.expect(")")
	p.modifiers(c)
	return c
}

func (p *parser) cast(word *token) *Cast {
	p.expect("(")
	cast := &Cast{Pos: word.pos, Value: p.expr(), Try: word.key == "try_cast"}
	p.expect("as")
	cast.Type = p.typeName()
	p.expect(")")
	return cast
}

func (p *parser) extract(c *Call) {
	if kind := p.peek().kind; kind != wordToken && kind != stringToken || p.sees("from") {
		p.expected("a part of a date, such as YEAR")
	}
	t := p.next()
	p.expect("from")
	c.Name, c.Args = "date_part", []Expr{&Literal{Pos: t.pos, Kind: String, Text: strings.ToLower(t.text)}, p.expr()}
}

func (p *parser) position(c *Call) {
	defer p.descend()()
	sought := p.above(predicateLevel)
	p.expect("in")
	c.Name, c.Args = "strpos", []Expr{p.expr(), sought}
}

func (p *parser) substring(c *Call) {
	if c.Args = list(p, p.expr); len(c.Args) > 1 {
		return
	}
	start, length := p.clause("from"), p.clause("for")
	if start == nil && length != nil {
		if start = p.clause("from"); start == nil {
			start = &Literal{Pos: c.Pos, Kind: Number, Text: "1"}
		}
	}
	for _, arg := range []Expr{start, length} {
		if arg != nil {
			c.Args = append(c.Args, arg)
		}
	}
}

func (p *parser) trim(c *Call) {
	switch p.acceptAny("both", "leading", "trailing") {
	case "leading":
		c.Name = "ltrim"
	case "trailing":
		c.Name = "rtrim"
	}
	if !p.sees("from") {
		c.Args = list(p, p.expr)
	}
	if text := p.clause("from"); text != nil {
		c.Args = append([]Expr{text}, c.Args...)
	}
}

func (p *parser) arguments(c *Call) {
	if p.sees(")") || c.Name == "count" && p.accept("*") {
		return
	}
	if p.sees("*") {
		p.fail(p.peek().pos, "only count takes *, and this function is "+c.Name, "write count(*), or name a column")
	}
	c.Distinct = p.acceptAny("distinct", "all") == "distinct"
	c.Args = list(p, p.expr)
	p.nullTreatment(c)
	c.OrderBy = p.orderBy()
	p.nullTreatment(c)
}

func (p *parser) nullTreatment(c *Call) {
	if p.accept("ignore", "nulls") {
		c.IgnoreNulls = true
	} else {
		p.accept("respect", "nulls")
	}
}

func (p *parser) modifiers(c *Call) {
	if c.OrderBy == nil && p.accept("within") {
		p.expect("group", "(")
		if c.OrderBy, c.WithinGroup = p.orderBy(), true; c.OrderBy == nil {
			p.expected("ORDER BY")
		}
		p.expect(")")
	}
	if p.accept("filter", "(") {
		p.accept("where")
		c.Filter = p.expr()
		p.expect(")")
	}
	if p.sees("ignore", "nulls", "over") || p.sees("respect", "nulls", "over") { // otherwise it belongs to a call around this one
		p.nullTreatment(c)
	}
	if p.accept("over") {
		if p.sees("(") {
			c.Over = p.window()
		} else {
			name := p.name()
			c.Over = &Window{Pos: name.Pos, Base: name}
		}
	}
}

// namedWindows reads a WINDOW clause if there is one.
func (p *parser) namedWindows() []NamedWindow {
	if !p.accept("window") {
		return nil
	}
	return list(p, func() NamedWindow {
		name := p.name()
		p.expect("as")
		return NamedWindow{Name: name, Window: p.window()}
	})
}

func (p *parser) window() *Window {
	w := &Window{Pos: p.pos()}
	p.expect("(")
	if p.seesName() && !p.seesAny("partition", "rows", "range", "groups") {
		if p.ahead(1).key == "by" {
			p.expectAny("partition", "order")
		}
		w.Base = p.name()
	}
	if p.accept("partition") {
		p.expect("by")
		w.PartitionBy = list(p, p.expr)
	}
	w.OrderBy = p.orderBy()
	if p.seesAny("rows", "range", "groups") {
		w.Frame = p.frame()
	}
	p.expect(")")
	return w
}

func (p *parser) frame() *Frame {
	t := p.next()
	f := &Frame{Pos: t.pos, Unit: t.key, End: Edge{Side: "current row"}}
	between := p.accept("between")
	f.Start = p.edge()
	if between {
		p.expect("and")
		f.End = p.edge()
	}
	if !p.accept("exclude", "no", "others") && p.sees("exclude") {
		p.unsupported("EXCLUDE in a frame", "use one frame before the current row and one after it")
	}
	return f
}

func (p *parser) edge() Edge {
	if p.accept("current", "row") {
		return Edge{Side: "current row"}
	}
	var edge Edge
	if !p.accept("unbounded") {
		edge.Offset = p.expr()
	}
	edge.Side = p.expectAny("preceding", "following")
	return edge
}
