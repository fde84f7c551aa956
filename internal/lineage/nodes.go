package lineage

import (
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// scope holds the traces of the columns that a node can refer to.
type scope map[expr.ColumnID]Trace

func (t *Tracer) trace(n plan.Node) Traces {
	in := scope{}
	for _, input := range n.Inputs() {
		traces := t.Of(*input)
		for i, column := range (*input).Columns() {
			in[column.ID] = traces[i]
		}
	}
	switch n := n.(type) {
	case *plan.Scan:
		return t.scan(n)
	case *plan.Ref:
		return t.recast(t.Of(n.Query.Root).Pick(n.Fields))
	case *plan.Union:
		return t.union(n)
	case *plan.Project:
		traces := make(Traces, len(n.Exprs))
		for i, e := range n.Exprs {
			traces[i] = in.expression(e)
		}
		return traces
	case *plan.Join:
		t.findUnlinked(n, in)
		in.join(n)
	case *plan.Aggregate:
		in.aggregate(n)
	case *plan.Over:
		t.over(n, in)
	case *plan.Rank:
		if n.Number != nil {
			in[n.Number.ID] = Trace{Kind: Total}
		}
	case *plan.Expand:
		in[n.Value.ID] = derive(in.of([]plan.Column{n.Start, n.Stop, n.Step}))
	}
	return in.of(n.Columns())
}

func (s scope) of(columns []plan.Column) Traces {
	traces := make(Traces, len(columns))
	for i, column := range columns {
		traces[i] = s[column.ID]
	}
	return traces
}

func (t *Tracer) scan(n *plan.Scan) Traces {
	subject, traces := t.subjects[n.Table.Name], make(Traces, len(n.Fields))
	if subject.Column == "" {
		for i := 0; i < len(traces) && n.Stream != plan.Rejected; i++ {
			traces[i].Source = n.Table.Name + "." + n.Table.Schema[n.Fields[i]].Name
		}
		return traces
	}
	role := []int{t.newRole()}
	for i, field := range n.Fields {
		if n.Stream == plan.Rejected {
			// A reason quotes the value that could not be read.
			traces[i] = map[string]Trace{
				"file": {Kind: File}, "raw": {Kind: Raw, Roles: role, Source: n.Table.Name}, "reason": {Kind: Personal, Roles: role},
			}[plan.RejectedSchema[field].Name]
			continue
		}
		named := func(name string) bool { return strings.EqualFold(name, n.Table.Schema[field].Name) }
		if named(subject.Column) {
			traces[i] = Trace{Kind: Subject, Roles: role}
		} else if slices.ContainsFunc(subject.Personal, named) {
			traces[i] = Trace{Kind: Personal, Roles: role}
		} else {
			traces[i] = Trace{Source: n.Table.Name + "." + n.Table.Schema[field].Name, second: true}
		}
	}
	return traces
}

// recast gives new roles, since two readers of one query may pair different people.
func (t *Tracer) recast(traces Traces) Traces {
	fresh := map[int]int{}
	for i := range traces {
		traces[i].Roles = slices.Clone(traces[i].Roles)
		for j, role := range traces[i].Roles {
			if fresh[role] == 0 {
				fresh[role] = t.newRole()
			}
			traces[i].Roles[j] = fresh[role]
		}
	}
	return traces
}

func (t *Tracer) union(n *plan.Union) Traces {
	traces := make(Traces, len(n.Output))
	for i := range traces {
		var parts Traces
		for _, part := range n.Parts {
			parts = append(parts, t.Of(part)[i])
		}
		traces[i] = either(parts)
	}
	return traces
}

// either describes a column whose every value is one of those of the others.
func either(options Traces) Trace {
	options = slices.DeleteFunc(slices.Clone(options), func(t Trace) bool { return t.Kind == Absent })
	if len(options) == 0 {
		return Trace{Kind: Absent}
	}
	result, first := derive(options), options[0]
	if !slices.ContainsFunc(options, func(t Trace) bool { return t.Kind != first.Kind || t.Source != first.Source }) {
		result.Kind, result.Source, result.second = first.Kind, first.Source, first.second
	}
	return result
}

// derive describes a column that is computed from others.
func derive(inputs Traces) Trace {
	result := Trace{Borrowed: true}
	for _, t := range inputs {
		if t.Sensitive() {
			result.Kind, result.Roles, result.Borrowed = Personal, united(result.Roles, t.Roles), result.Borrowed && t.Borrowed
		} else if t.Kind == Total && result.Kind == Plain {
			result.Kind = Total
		}
	}
	if !result.Sensitive() {
		result.Borrowed = slices.ContainsFunc(inputs, func(t Trace) bool { return t.Borrowed })
	}
	return result
}

func united(a, b []int) []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

func (s scope) expression(e *expr.Expr) Trace {
	switch {
	case e.Op == expr.OpColumn:
		return s[e.Column]
	case e.Op == expr.OpConstant && e.Value.Null:
		return Trace{Kind: Absent}
	}
	args := make(Traces, len(e.Args))
	for i, arg := range e.Args {
		args[i] = s.expression(arg)
	}
	switch result := derive(args); {
	case e.Name == "cast" || e.Name == "try_cast" || e.Name == "coalesce":
		return either(args)
	case e.Type.Kind == batch.Boolean && result.Sensitive():
		// The outcome of a test identifies nobody.
		return Trace{}
	default:
		return result
	}
}

func (t *Tracer) findUnlinked(n *plan.Join, in scope) {
	for _, key := range n.Keys {
		pair := in.of([]plan.Column{key.Left, key.Right})
		for i, other := range []Trace{pair[1], pair[0]} {
			if pair[i].Kind == Subject && other.Kind == Plain && other.Source != "" {
				t.unlinked = append(t.unlinked, Unlinked{other.Source, other.second})
			}
		}
	}
}

func (s scope) join(n *plan.Join) {
	keepsLeft := n.Kind == plan.LeftJoin || n.Kind == plan.SingleJoin
	for _, key := range n.Keys {
		left, right := s[key.Left.ID], s[key.Right.ID]
		if left.Kind != Subject || right.Kind != Subject {
			continue
		}
		if n.Kind == plan.InnerJoin || keepsLeft {
			s.alsoNames(n.Left, left.Roles, right.Roles)
		}
		if n.Kind == plan.InnerJoin || n.Kind == plan.RightJoin {
			s.alsoNames(n.Right, right.Roles, left.Roles)
		}
	}
	if keepsLeft {
		s.borrow(n.Right.Columns(), true)
	} else if n.Kind == plan.RightJoin {
		s.borrow(n.Left.Columns(), true)
	}
}

// alsoNames adds roles to the columns of an input that hold the same id as its key.
func (s scope) alsoNames(input plan.Node, key, more []int) {
	for _, column := range input.Columns() {
		if t := s[column.ID]; t.Kind == Subject && len(united(t.Roles, key)) == len(t.Roles) {
			t.Roles = united(t.Roles, more)
			s[column.ID] = t
		}
	}
}

func (s scope) borrow(columns []plan.Column, borrowed bool) {
	for _, column := range columns {
		t := s[column.ID]
		t.Borrowed = borrowed
		s[column.ID] = t
	}
}

// keepers are the functions that give back some of their arguments' values, or hold them in their state.
var keepers = []string{
	"min", "max", "arg_min", "arg_max", "any_value", "first", "last", "median", "quantile_cont", "quantile_disc", "mode", "string_agg",
	"lag", "lead", "first_value", "last_value", "nth_value",
}

// Keeps tells whether a call holds on to the values that it is given. Any other only sums them up.
func Keeps(call plan.AggregateCall) bool { return slices.Contains(keepers, call.Function) }

// tellsOfOne tells whether a call sums up personal values within one person's rows, as avg(salary) by id does.
func (s scope) tellsOfOne(call plan.AggregateCall, keys Traces) bool {
	args := derive(s.of(call.Args))
	return args.Sensitive() && !strings.Contains(call.Function, "count") &&
		!slices.ContainsFunc(args.Roles, func(role int) bool { return !keys.names(role) })
}

func (s scope) call(call plan.AggregateCall, keys Traces) Trace {
	if !Keeps(call) && !s.tellsOfOne(call, keys) {
		return Trace{Kind: Total}
	}
	values := call.Args
	if strings.HasPrefix(call.Function, "arg_") {
		values = values[:1]
	}
	result := derive(s.of(values))
	result.Kind, result.Borrowed = max(result.Kind, Total), true
	return result
}

func (s scope) aggregate(n *plan.Aggregate) {
	for _, call := range n.Calls {
		s[call.Output.ID] = s.call(call, s.of(n.Keys))
	}
	s.borrow(n.Keys, false)
}

// over gives a value from another row a role of its own, unless the partition is one person's.
func (t *Tracer) over(n *plan.Over, in scope) {
	partition := in.of(n.PartitionBy)
	for _, call := range n.Calls {
		result := in.call(call.AggregateCall, partition)
		if slices.ContainsFunc(result.Roles, func(role int) bool { return !partition.names(role) }) {
			result.Roles = []int{t.newRole()}
		}
		in[call.Output.ID] = result
	}
}
