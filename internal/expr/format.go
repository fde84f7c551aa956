package expr

import (
	"fmt"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// How tightly operators bind.
const (
	bindsOr = iota + 1
	bindsAnd
	bindsNot
	bindsComparison
	bindsOther
	bindsSum
	bindsProduct
	bindsSign
	bindsAtom
)

var binding = map[string]int{
	"or": bindsOr, "and": bindsAnd, "not": bindsNot,
	"=": bindsComparison, "<>": bindsComparison, "<": bindsComparison, "<=": bindsComparison,
	">": bindsComparison, ">=": bindsComparison, "in": bindsComparison, "like": bindsComparison, "ilike": bindsComparison,
	"is_null": bindsComparison, "is_not_null": bindsComparison,
	"is_distinct_from": bindsComparison, "is_not_distinct_from": bindsComparison,
	"||": bindsOther, "&": bindsOther, "|": bindsOther, "<<": bindsOther, ">>": bindsOther,
	"+": bindsSum, "-": bindsSum, "*": bindsProduct, "/": bindsProduct, "//": bindsProduct, "%": bindsProduct,
	"negate": bindsSign, "~": bindsSign,
}

// String gives the expression much as SQL would write it.
func (e *Expr) String() string {
	switch {
	case e.Op == OpColumn && e.Name == "":
		return fmt.Sprintf("#%d", e.Column)
	case e.Op == OpColumn:
		return e.Name
	case e.Op == OpConstant:
		return literal(e.Value)
	}
	word := strings.ToUpper(strings.ReplaceAll(e.Name, "_", " "))
	switch e.Name {
	case "cast", "try_cast":
		return fmt.Sprintf("%s(%s AS %s)", strings.ToUpper(e.Name), e.Args[0], e.Type)
	case "case":
		return e.caseString()
	case "not":
		return "NOT " + e.operand(0)
	case "negate":
		return "-" + e.operand(0)
	case "~":
		return "~" + e.operand(0)
	case "is_null", "is_not_null":
		return e.operand(0) + " " + word
	case "in":
		return e.operand(0) + " IN (" + list(e.Args[1:]) + ")"
	}
	if e.binds() == bindsAtom {
		return e.Name + "(" + list(e.Args) + ")"
	}
	text := e.operand(0)
	for i := 1; i < len(e.Args); i++ {
		if i == 2 && e.binds() == bindsComparison {
			word = "ESCAPE"
		}
		text += " " + word + " " + e.operand(i)
	}
	return text
}

func (e *Expr) binds() int {
	if level, ok := binding[e.Name]; ok && e.Op == OpCall {
		return level
	}
	return bindsAtom
}

// operand gives argument i, in brackets if it needs them.
func (e *Expr) operand(i int) string {
	inner, outer := e.Args[i].binds(), e.binds()
	if inner > outer || (inner == outer && i == 0 && outer != bindsComparison && outer != bindsSign) {
		return e.Args[i].String()
	}
	return "(" + e.Args[i].String() + ")"
}

func (e *Expr) caseString() string {
	text, last := "CASE", len(e.Args)-1
	for i := 0; i < last; i += 2 {
		text += fmt.Sprintf(" WHEN %s THEN %s", e.Args[i], e.Args[i+1])
	}
	if !e.Args[last].isNull() {
		text += " ELSE " + e.Args[last].String()
	}
	return text + " END"
}

func list(exprs []*Expr) string {
	texts := make([]string, len(exprs))
	for i, e := range exprs {
		texts[i] = e.String()
	}
	return strings.Join(texts, ", ")
}

func literal(v vector.Value) string {
	text := scalar.Format(v)
	if v.Null {
		return text
	}
	switch quoted := "'" + strings.ReplaceAll(text, "'", "''") + "'"; v.Type.Kind {
	case batch.Boolean:
		return strings.ToUpper(text)
	case batch.Integer, batch.BigInt, batch.Decimal, batch.Double:
		return text
	case batch.Varchar:
		return quoted
	default:
		return v.Type.String() + " " + quoted
	}
}
