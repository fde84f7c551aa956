package syntax

import "unicode"

// TimeWindow is a window table function, in its short or its long form.
type TimeWindow struct {
	Pos
	// Function is TUMBLE, HOP or SESSION.
	Function    string
	Input       Table
	PartitionBy []*Column
	Time        *Column
	// Lengths are the intervals after Time: as many as the function can take, and at least one.
	Lengths []Expr
	// Zone is the name of a time zone, or nil.
	Zone *Literal
}

// AsOf is a table with FOR SYSTEM_TIME AS OF. Its position is that of FOR.
type AsOf struct {
	Pos
	Table Table
	Time  Expr
}

var windowForms = map[string]struct {
	least, most int
	usage       string
}{
	"TUMBLE":  {1, 2, "TUMBLE(table, time_column, size[, offset][, 'time zone'])"},
	"HOP":     {2, 3, "HOP(table, time_column, slide, size[, offset])"},
	"SESSION": {1, 1, "SESSION(table [PARTITION BY column, ...], time_column, gap)"},
}

func (p *parser) timeWindow(pos Pos, function string) *TimeWindow {
	w := &TimeWindow{Pos: pos, Function: function}
	p.expect("(")
	p.accept("table")
	w.Input = p.table()
	if function == "SESSION" && p.accept("partition", "by") {
		w.PartitionBy = p.partitionColumns()
	}
	p.expect(",")
	described := p.accept("descriptor", "(")
	w.Time = p.column()
	if described {
		p.expect(")")
	}
	for p.accept(",") {
		w.Lengths = append(w.Lengths, p.expr())
	}
	p.expect(")")
	if last := len(w.Lengths) - 1; last > 0 && namesZone(w.Lengths[last]) {
		w.Lengths, w.Zone = w.Lengths[:last], w.Lengths[last].(*Literal)
	}
	if form := windowForms[function]; len(w.Lengths) < form.least || len(w.Lengths) > form.most {
		p.fail(pos, function+" has the wrong number of arguments", "write "+form.usage)
	}
	return w
}

// namesZone tells a zone's name from an interval that is written as a string.
func namesZone(e Expr) bool {
	literal, ok := e.(*Literal)
	return ok && literal.Kind == String && literal.Text != "" && unicode.IsLetter(rune(literal.Text[0]))
}

// partitionColumns stops before the time column, which is the last of a list without parentheses.
func (p *parser) partitionColumns() []*Column {
	if p.sees("(") {
		return parenthesised(p, p.column)
	}
	columns := []*Column{p.column()}
	for p.seesPartitionColumn() {
		p.next()
		columns = append(columns, p.column())
	}
	return columns
}

// seesPartitionColumn tells whether a comma comes next, and then a column that is followed by another.
func (p *parser) seesPartitionColumn() bool {
	defer func(at int) { p.at = at }(p.at)
	column := func() bool { return p.accept(",") && p.seesName() && p.column() != nil }
	return column() && (p.sees(",", "descriptor", "(") || column() && p.sees(","))
}
