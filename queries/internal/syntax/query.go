package syntax

func (p *parser) query() *Query {
	defer p.descend()()
	q := &Query{Pos: p.pos()}
	if p.accept("with") {
		if p.sees("recursive") && !p.sees("recursive", "as") {
			p.unsupported("WITH RECURSIVE", "use generate_series for a sequence, or one join for each level")
		}
		q.With = list(p, p.with)
	}
	q.Body = p.setOperations(p.intersection, "union", "except")
	if inner, ok := q.Body.(*Query); ok && q.With == nil && inner.Limit == nil && inner.Offset == nil {
		q = inner
	}
	if orderBy := p.orderBy(); orderBy != nil {
		q.OrderBy = orderBy
	}
	p.limits(q)
	return q
}

func (p *parser) with() With {
	w := With{Alias: Alias{Name: p.name()}}
	if p.sees("(") {
		w.Columns = parenthesised(p, p.label)
	}
	p.expect("as")
	if !p.accept("materialized") {
		p.accept("not", "materialized")
	}
	w.Query = p.enclosedQuery()
	return w
}

func (p *parser) enclosedQuery() *Query {
	p.expect("(")
	q := p.query()
	p.expect(")")
	return q
}

// startsQuery tells whether the token so far ahead is the first word of a query.
func (p *parser) startsQuery(ahead int) bool {
	switch next := p.ahead(ahead + 1); p.ahead(ahead).key {
	case "select", "with", "from":
		return true
	case "values":
		return next.key == "("
	case "describe":
		return next.kind == wordToken || next.kind == stringToken || next.kind == quotedToken
	}
	return false
}

// seesEnclosedQuery tells a query in parentheses from an expression or a join that starts with one.
func (p *parser) seesEnclosedQuery() bool {
	if !p.sees("(") {
		return false
	}
	ahead := 1
	for ; p.ahead(ahead).key == "("; ahead++ {
		closer := p.ahead(ahead).closer
		if closer == 0 {
			return false
		}
		switch p.tokens[closer+1].key {
		case ")", "union", "intersect", "except", "order", "limit", "offset", "fetch":
		default:
			return false
		}
	}
	return p.startsQuery(ahead)
}

func (p *parser) intersection() Body { return p.setOperations(p.body, "intersect") }

func (p *parser) setOperations(part func() Body, operators ...string) Body {
	left := part()
	for p.seesAny(operators...) {
		op := &SetOperation{Pos: p.pos()}
		op.Operator = p.next().key
		op.All = p.acceptAny("all", "distinct") == "all"
		op.ByName = op.Operator == "union" && p.accept("by", "name")
		if run, ok := left.(*SetOperation); ok && run.continuedBy(op) {
			run.Parts = append(run.Parts, part())
			continue
		}
		p.link()
		op.Parts = []Body{left, part()}
		left = op
	}
	return left
}

func (s *SetOperation) continuedBy(next *SetOperation) bool {
	return s.Operator == "union" && next.Operator == "union" && s.All == next.All && s.ByName == next.ByName
}

func (p *parser) body() Body {
	pos := p.pos()
	switch {
	case p.sees("("):
		return p.enclosedQuery()
	case p.accept("values"):
		return &Values{Pos: pos, Rows: list(p, func() []Expr { return parenthesised(p, p.expr) })}
	case p.acceptAny("describe", "desc") != "":
		if p.startsQuery(0) || p.seesEnclosedQuery() {
			return &Describe{Pos: pos, Query: p.query()}
		}
		p.accept("table")
		return &Describe{Pos: pos, Query: &Query{Pos: pos, Body: p.wholeTable()}}
	case p.accept("table"):
		return p.wholeTable()
	case !p.seesAny("select", "from"):
		p.expected("SELECT", "select", "with", "from", "values", "describe")
	}
	return p.selection()
}

func (p *parser) wholeTable() *Select {
	pos := p.pos()
	return &Select{Pos: pos, Items: []Item{{Value: &Star{Pos: pos}}}, From: p.table()}
}

func (p *parser) selection() *Select {
	s := &Select{Pos: p.pos()}
	if p.accept("from") {
		s.From = p.from()
	}
	if p.accept("select") {
		s.Distinct = p.acceptAny("distinct", "all") == "distinct"
		if s.Distinct && p.accept("on") {
			s.DistinctOn = parenthesised(p, p.expr)
		}
		s.Items = list(p, p.item)
	} else {
		s.Items = []Item{{Value: &Star{Pos: s.Pos}}}
	}
	if p.sees("into") {
		p.unsupported("SELECT INTO", "send the query to a sink")
	}
	if s.From == nil && p.accept("from") {
		s.From = p.from()
	}
	s.Where = p.clause("where")
	s.GroupBy = p.groupBy()
	s.Having = p.clause("having")
	s.Windows = p.namedWindows()
	s.Qualify = p.clause("qualify")
	if s.Windows == nil {
		s.Windows = p.namedWindows()
	}
	return s
}

// clause reads the expression after a keyword, or gives nil if the keyword is not next.
func (p *parser) clause(keyword string) Expr {
	if !p.accept(keyword) {
		return nil
	}
	return p.expr()
}

func (p *parser) item() Item {
	star := &Star{Pos: p.pos()}
	if p.seesName() && p.ahead(1).key == "." && p.ahead(2).key == "*" {
		star.Table = p.name()
		p.next()
	}
	if !p.accept("*") {
		return Item{Value: p.expr(), Alias: p.alias()}
	}
	if p.accept("exclude") {
		star.Exclude = oneOrSeveral(p, p.column)
	}
	if p.accept("replace") {
		star.Replace = oneOrSeveral(p, func() Item {
			value := p.expr()
			p.expect("as")
			return Item{Value: value, Alias: p.label()}
		})
	}
	if p.accept("rename") {
		star.Rename = oneOrSeveral(p, func() Item {
			old := p.column()
			p.expect("as")
			return Item{Value: old, Alias: p.label()}
		})
	}
	return Item{Value: star}
}

func oneOrSeveral[T any](p *parser, element func() T) []T {
	if p.sees("(") {
		return parenthesised(p, element)
	}
	return []T{element()}
}

// orderBy reads an ORDER BY if there is one.
func (p *parser) orderBy() []Order {
	if !p.accept("order") {
		return nil
	}
	p.expect("by")
	if pos := p.pos(); p.acceptAny("all", "*") != "" {
		return []Order{p.direction(&Star{Pos: pos})}
	}
	return list(p, func() Order { return p.direction(p.expr()) })
}

func (p *parser) direction(value Expr) Order {
	order := Order{Value: value, Descending: p.acceptAny("asc", "desc") == "desc"}
	if p.accept("nulls") {
		order.NullsFirst = p.expectAny("first", "last") == "first"
	}
	return order
}

func (p *parser) limits(q *Query) {
	for {
		pos := p.pos()
		switch {
		case q.Limit == nil && p.accept("limit", "all"):
			q.Limit = &Literal{Pos: pos, Kind: Null}
		case q.Limit == nil && p.accept("limit"):
			q.Limit = p.expr()
		case q.Limit == nil && p.accept("fetch"):
			q.Limit = p.fetch()
		case q.Offset == nil && p.accept("offset"):
			q.Offset = p.expr()
			p.acceptAny("row", "rows")
		default:
			return
		}
	}
}

func (p *parser) fetch() Expr {
	p.expectAny("first", "next")
	var count Expr = &Literal{Pos: p.pos(), Kind: Number, Text: "1"}
	if !p.seesAny("row", "rows") {
		count = p.expr()
	}
	p.expectAny("row", "rows")
	if p.sees("with", "ties") {
		p.unsupported("WITH TIES", "use QUALIFY rank() OVER (ORDER BY ...) <= n")
	}
	p.expect("only")
	return count
}
