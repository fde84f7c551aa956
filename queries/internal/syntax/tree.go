package syntax

// Statement is a parsed piece of SQL.
type Statement struct {
	Query *Query
	// Normalised is the text with no trace of comments, spacing or the case of words.
	Normalised string
}

// Name is a name as it was written. The zero value is an absent name.
type Name struct {
	Pos
	Text   string
	Quoted bool
}

// Query is a body with the clauses that may surround any body.
type Query struct {
	Pos
	With    []With
	Body    Body
	OrderBy []Order
	// Limit and Offset are nil when absent.
	Limit, Offset Expr
}

// With is one entry of a WITH clause.
type With struct {
	Alias
	Query *Query
}

// Order is one term of an ORDER BY. ORDER BY ALL is one term whose Value is a *Star.
type Order struct {
	Value                  Expr
	Descending, NullsFirst bool
}

// Body is a *Select, *Values, *SetOperation, *Describe or, in parentheses, a *Query.
type Body interface{ Position() Pos }

// Select is one SELECT, up to its ORDER BY.
type Select struct {
	Pos
	Distinct   bool
	DistinctOn []Expr
	Items      []Item
	// From, Where, GroupBy, Having and Qualify are nil when absent.
	From            Table
	Where           Expr
	GroupBy         *GroupBy
	Having, Qualify Expr
	Windows         []NamedWindow
}

// Item is one entry of a select list.
type Item struct {
	Value Expr
	Alias Name
}

// GroupBy is a GROUP BY clause, with ROLLUP, CUBE and GROUPING SETS multiplied out.
type GroupBy struct {
	Pos
	All  bool
	Keys []Expr
	// Sets hold positions in Keys. A plain GROUP BY has one set.
	Sets [][]int
}

// NamedWindow is one entry of a WINDOW clause.
type NamedWindow struct {
	Name   Name
	Window *Window
}

// Values is a list of rows.
type Values struct {
	Pos
	Rows [][]Expr
}

// SetOperation is "union", "intersect" or "except". Only a union has more than two parts.
type SetOperation struct {
	Pos
	Operator    string
	All, ByName bool
	Parts       []Body
}

// Describe lists the columns of a query.
type Describe struct {
	Pos
	Query *Query
}

// Table is a *Named, *File, *Query, *TimeWindow, *TableCall, *Aliased, *AsOf or *Join.
type Table interface{ Position() Pos }

// Named is a source, a query or an entry of a WITH.
type Named struct{ Name }

// File is a path in FROM.
type File struct {
	Pos
	Path string
}

// TableCall is any other table function. Its name is in lower case.
type TableCall struct {
	Pos
	Name string
	Args []Expr
}

// Alias names a table, and perhaps its first columns.
type Alias struct {
	Name    Name
	Columns []Name
}

// Aliased is a table under another name.
type Aliased struct {
	Pos
	Alias
	Table Table
}

// Join is two tables joined. Kind is "inner", "left", "right", "full", "semi" or "anti". A comma
// or CROSS JOIN is an inner join with no condition.
type Join struct {
	Pos
	Kind        string
	Left, Right Table
	Natural     bool
	On          Expr
	Using       []Name
}

// Expr is a *Column, *Star, *Literal, *Interval, *Cast, *Operation, *Case, *Call or *Subquery.
type Expr interface{ Position() Pos }

// Column is a name, perhaps with that of its table.
type Column struct {
	Pos
	Table, Name Name
}

// Star is * or table.*.
type Star struct {
	Pos
	Table   Name
	Exclude []*Column
	Replace []Item
	Rename  []Item // each value is a *Column
}

// LiteralKind is the form of a literal.
type LiteralKind uint8

// The forms of literal.
const (
	Null LiteralKind = iota
	Boolean
	Number
	String
)

// Literal is a constant. Text is "true" or "false", a number as written, or a string's content.
type Literal struct {
	Pos
	Kind LiteralKind
	Text string
}

// Interval is INTERVAL count unit. Unit is a plural in lower case.
type Interval struct {
	Pos
	Count Expr
	Unit  string
}

// Cast is CAST, TRY_CAST, :: or, if Literal is set, a typed literal such as DATE '2015-01-01'.
type Cast struct {
	Pos
	Value        Expr
	Type         Name
	Try, Literal bool
}

// Operation applies an operator, named as in package expr, or "between" or "row".
type Operation struct {
	Pos
	Operator string
	Args     []Expr
}

// Case is either form of CASE. Operand and Else may be nil.
type Case struct {
	Pos
	Operand, Else Expr
	Whens, Thens  []Expr
}

// Call is a call of any kind of function. Its name is in lower case. count(*) has no Args.
type Call struct {
	Pos
	Name     string
	Args     []Expr
	Distinct bool
	OrderBy  []Order
	// WithinGroup says that OrderBy was written in WITHIN GROUP.
	WithinGroup bool
	IgnoreNulls bool
	Filter      Expr
	Over        *Window
}

// Window is what follows OVER. Base names the window that it builds on.
type Window struct {
	Pos
	Base        Name
	PartitionBy []Expr
	OrderBy     []Order
	Frame       *Frame
}

// Frame is a window's frame. Unit is "rows", "range" or "groups".
type Frame struct {
	Pos
	Unit       string
	Start, End Edge
}

// Edge is one end of a frame. Side is "preceding", "current row" or "following". Offset is nil for
// the current row and for UNBOUNDED.
type Edge struct {
	Side   string
	Offset Expr
}

// SubqueryKind says what is asked of a subquery.
type SubqueryKind uint8

// The kinds of subquery. IN is = ANY, and x op ALL is NOT (x opposite ANY).
const (
	Scalar SubqueryKind = iota
	Exists
	Any
)

// Subquery is a query within an expression. Operand and Operator are for Any.
type Subquery struct {
	Pos
	Kind     SubqueryKind
	Operand  Expr
	Operator string
	Query    *Query
	// Text is the query as it was written, with its parentheses.
	Text string
}
