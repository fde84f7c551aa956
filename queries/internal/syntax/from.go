package syntax

import "strings"

func (p *parser) from() Table {
	defer p.descend()()
	table := p.joins()
	for pos := p.pos(); p.accept(",") && !p.seesListEnd(); pos = p.pos() {
		p.link()
		table = &Join{Pos: pos, Kind: "inner", Left: table, Right: p.joins()}
	}
	return table
}

func (p *parser) joins() Table {
	table := p.table()
	for p.seesJoin() {
		p.link()
		table = p.join(table)
	}
	switch {
	case p.seesAny("asof", "positional"):
		p.unsupported(spell(p.peek().key)+" JOIN", "use a join with a condition, and QUALIFY to pick among the matches")
	case p.seesAny("pivot", "unpivot"):
		p.unsupported(spell(p.peek().key), "use aggregates with FILTER, or UNION ALL")
	case p.sees("tablesample") || p.sees("using", "sample"):
		p.unsupported("sampling", "use WHERE random() < 0.1, or ORDER BY random() with LIMIT")
	}
	return table
}

func (p *parser) seesJoin() bool {
	return p.seesAny("join", "inner", "left", "right", "full", "cross", "natural", "semi", "anti")
}

func (p *parser) join(left Table) *Join {
	j := &Join{Pos: p.pos(), Kind: "inner", Left: left}
	if p.accept("cross") {
		p.expect("join")
		j.Right = p.table()
		return j
	}
	j.Natural = p.accept("natural")
	if p.sees("left", "semi") || p.sees("left", "anti") {
		p.next()
	}
	if kind := p.acceptAny("left", "right", "full"); kind != "" {
		j.Kind = kind
		p.accept("outer")
	} else if kind := p.acceptAny("inner", "semi", "anti"); kind != "" {
		j.Kind = kind
	}
	p.expect("join")
	j.Right = p.table()
	if !j.Natural {
		p.joinCondition(j)
	}
	return j
}

func (p *parser) joinCondition(j *Join) {
	if p.seesJoin() { // a JOIN b JOIN c ON x ON y joins b and c first
		defer p.descend()()
		for p.seesJoin() {
			p.link()
			j.Right = p.join(j.Right)
		}
	}
	if p.expectAny("on", "using") == "on" {
		j.On = p.expr()
	} else {
		j.Using = parenthesised(p, p.label)
	}
}

func (p *parser) table() Table {
	p.accept("lateral")
	table := p.bareTable()
	if pos := p.pos(); p.accept("for", "system_time") {
		p.expect("as", "of")
		time := p.expr()
		return &AsOf{Pos: pos, Time: time, Table: p.aliased(table)}
	}
	return p.aliased(table)
}

func (p *parser) aliased(table Table) Table {
	alias := Alias{Name: p.alias()}
	if alias.Name.Text == "" {
		return table
	}
	if p.sees("(") {
		alias.Columns = parenthesised(p, p.label)
	}
	return &Aliased{Pos: table.Position(), Alias: alias, Table: table}
}

func (p *parser) bareTable() Table {
	pos := p.pos()
	switch {
	case p.peek().kind == stringToken:
		return &File{Pos: pos, Path: p.next().text}
	case p.seesEnclosedQuery():
		return p.enclosedQuery()
	case p.sees("values", "("):
		return &Query{Pos: pos, Body: p.body()}
	case p.accept("("), p.accept("table", "("):
		table := p.from()
		p.expect(")")
		return table
	case !p.seesName():
		p.expected("a table")
	}
	name := p.name()
	switch {
	case p.seesAny(".", "/"):
		p.fail(pos, "a table's name has only one part", "to read a file, put its path in single quotes")
	case p.sees("("):
		return p.tableCall(name)
	}
	return &Named{name}
}

func (p *parser) tableCall(name Name) Table {
	call := &TableCall{Pos: name.Pos, Name: strings.ToLower(name.Text)}
	switch call.Name {
	case "tumble", "hop", "session":
		return p.timeWindow(name.Pos, strings.ToUpper(call.Name))
	case "cumulate":
		p.fail(name.Pos, "CUMULATE windows are not supported", "use TUMBLE(table, time_column, INTERVAL '10' MINUTE)")
	}
	if !p.accept("(", ")") {
		call.Args = parenthesised(p, p.expr)
	}
	return call
}
