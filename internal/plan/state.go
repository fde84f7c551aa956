package plan

import (
	"fmt"
	"strings"
	"time"
	"unicode"
)

// StateOf gives the name of a live node's stored state, which is empty if it has none, and says what
// the entries mean. Checkpoints record both, so the same node must give the same text in every release.
func StateOf(n Node) (id, layout string) {
	if id = StateID(n); id == "" {
		return "", ""
	}
	switch n := n.(type) {
	case *Aggregate:
		layout = callsLayout(n.Keys, n.Calls) + flag(n.Retracts, "retracts") + expiry(n.TTL)
	case *Over:
		calls := make([]AggregateCall, len(n.Calls))
		for i, call := range n.Calls {
			calls[i] = call.AggregateCall
		}
		layout = callsLayout(n.PartitionBy, calls)
	case *Join:
		layout = joinLayout(n)
	case *Rank:
		layout = rankLayout(n)
	case *Session:
		in := n.Input.Columns()
		layout = fmt.Sprintf("session %s by %v time %v gap %d",
			rowLayout(in), Positions(in, n.PartitionBy), Positions(in, []Column{n.Time}), n.Gap)
	}
	return id, layout
}

// TTL gives the time after which a live node forgets, or 0 if it does not.
func TTL(n Node) time.Duration {
	switch n := n.(type) {
	case *Aggregate:
		return n.TTL
	case *Rank:
		return n.TTL
	case *Join:
		if n.Live != nil {
			return n.Live.TTL
		}
	}
	return 0
}

// StateID gives just the name of StateOf.
func StateID(n Node) string {
	switch n := n.(type) {
	case *Aggregate:
		return n.StateID
	case *Over:
		return n.StateID
	case *Rank:
		return n.StateID
	case *Session:
		return n.StateID
	case *Join:
		if n.Live != nil {
			return n.Live.StateID
		}
	}
	return ""
}

func callsLayout(keys []Column, calls []AggregateCall) string {
	text := fmt.Sprint(Types(keys))
	for _, call := range calls {
		text += fmt.Sprintf(" %s%v", call.Function, Types(call.Args))
	}
	return text
}

var storedJoinKinds = [...]string{
	InnerJoin: "inner", LeftJoin: "left", RightJoin: "right", FullJoin: "full", SemiJoin: "semi", AntiJoin: "anti",
	RightSemiJoin: "right-semi", RightAntiJoin: "right-anti", SingleJoin: "single", MarkJoin: "mark",
}

func joinLayout(j *Join) string {
	left, right := j.Left.Columns(), j.Right.Columns()
	pair := func(l, r Column, relation string) string {
		return fmt.Sprintf(" %d%s%d", Positions(left, []Column{l})[0], relation, Positions(right, []Column{r})[0])
	}
	text := fmt.Sprintf("%s join %s%s with %s%s on", storedJoinKinds[j.Kind],
		rowLayout(left), flag(j.Live.LeftRetracts, "retracts"), rowLayout(right), flag(j.Live.RightRetracts, "retracts"))
	for _, key := range j.Keys {
		text += pair(key.Left, key.Right, "=") + flag(key.NullsEqual, "or-null")
	}
	if w := j.Live.Within; w != nil {
		text += " within" + pair(w.Left, w.Right, fmt.Sprintf("[%d,%d]", w.Least, w.Most))
	}
	return text + flag(j.Residual != nil, "residual") + flag(j.NullAware, "null-aware") + flag(j.Live.Lookup, "lookup") + expiry(j.Live.TTL)
}

func rankLayout(r *Rank) string {
	in := r.Input.Columns()
	text := fmt.Sprintf("%s %d+%d %s by %v order", r.Function, r.Offset, r.Count, rowLayout(in), Positions(in, r.PartitionBy))
	for _, key := range r.OrderBy {
		text += fmt.Sprint(" ", Positions(in, []Column{key.Column})[0]) + flag(key.Descending, "desc") + flag(key.NullsFirst, "nulls-first")
	}
	return text + flag(r.Retracts, "retracts") + flag(r.Clock != nil, fmt.Sprint("window ", r.ClockKey)) + expiry(r.TTL)
}

// rowLayout leaves out the names that spell an expression, since their wording is not fixed.
func rowLayout(columns []Column) string {
	texts := make([]string, len(columns))
	for i, c := range columns {
		name := strings.ToLower(c.Name)
		if strings.ContainsFunc(name, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
			name = "?"
		}
		texts[i] = name + " " + c.Type.String()
	}
	return "(" + strings.Join(texts, ", ") + ")"
}

// expiry records only that entries carry a time, so the length of a time-to-live may change.
func expiry(ttl time.Duration) string { return flag(ttl > 0, "expires") }

func flag(set bool, word string) string {
	if set {
		return " " + word
	}
	return ""
}
