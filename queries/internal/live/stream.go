package live

import (
	"fmt"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

const useOnce = "or run the pipeline with --once"

// stream is what is known of a node's output.
type stream struct {
	updating bool
	ties     map[expr.ColumnID]tie
}

// tie says how a column follows the watermark.
type tie struct {
	clock plan.Clock
	// closed says that all rows with one value come in one epoch, after those with smaller values.
	closed bool
	window window
}

// window is what a column is a bound of. It is zero for a plain time.
type window struct {
	size int64
	// maker tells apart windows that a row's time alone does not decide.
	maker plan.Node
}

func (a *analyzer) derive(n plan.Node) (stream, error) {
	var inputs []stream
	for _, input := range n.Inputs() {
		in, err := a.derive(*input)
		if err != nil {
			return stream{}, err
		}
		inputs = append(inputs, in)
	}
	switch n := n.(type) {
	case *plan.Scan:
		return scan(n), nil
	case *plan.Ref:
		return a.ref(n), nil
	case *plan.Filter:
		return inputs[0], a.checkRepeatable(n, inputs[0], n.Condition)
	case *plan.Project:
		return project(n, inputs[0]), a.checkRepeatable(n, inputs[0], n.Exprs...)
	case *plan.Tumble:
		return a.tumble(n, inputs[0])
	case *plan.Expand:
		return inputs[0], nil
	case *plan.Union:
		return union(n, inputs), nil
	case *plan.Aggregate:
		return a.aggregate(n, inputs[0])
	case *plan.Over:
		return inputs[0], a.over(n, inputs[0])
	case *plan.Join:
		return a.join(n, inputs[0], inputs[1])
	case *plan.Rank:
		return a.rank(n, inputs[0]), nil
	case *plan.Session:
		return a.session(n, inputs[0])
	case *plan.Repeat: // only an updating stream has weights
		return stream{updating: true}, nil
	case *plan.Values, *plan.Series:
		return stream{}, nil
	case *plan.Sort:
		return stream{}, a.refuse(n, "an aggregate relies on this ORDER BY, and a stream cannot be sorted",
			"Put the order in the call, as in string_agg(x, ',' ORDER BY y), "+useOnce+".")
	case *plan.Limit:
		return stream{}, a.refuse(n, "OFFSET has no LIMIT", "Add a LIMIT, "+useOnce+".")
	default:
		return stream{}, a.refuse(n, "it uses a step that needs all input at once", "Run the pipeline with --once.")
	}
}

// checkRepeatable refuses expressions that would not give a retraction the values of the row it retracts.
func (a *analyzer) checkRepeatable(n plan.Node, in stream, exprs ...*expr.Expr) error {
	if i := slices.IndexFunc(exprs, (*expr.Expr).Volatile); in.updating && i >= 0 {
		return a.refuse(n, fmt.Sprintf("%s differs each time, so a row of its updating input could not be taken back", exprs[i]),
			"Compute it on append-only rows, before they are grouped, "+useOnce+".")
	}
	return nil
}

func scan(n *plan.Scan) stream {
	out := stream{updating: n.Table.Updating && n.Stream != plan.Rejected, ties: map[expr.ColumnID]tie{}}
	if n.Stream != plan.Rows || n.Table.EventTime == "" {
		return out
	}
	if i := slices.Index(n.Fields, n.Table.Schema.Index(n.Table.EventTime)); i >= 0 {
		out.ties[n.Output[i].ID] = tie{clock: plan.Clock{Sources: []string{n.Table.Name}}}
	}
	return out
}

func (a *analyzer) ref(n *plan.Ref) stream {
	in, columns := a.results[n.Query], n.Query.Root.Columns()
	out := stream{updating: in.updating, ties: map[expr.ColumnID]tie{}}
	for i, field := range n.Fields {
		if t, ok := in.ties[columns[field].ID]; ok {
			out.ties[n.Output[i].ID] = t
		}
	}
	return out
}

func project(n *plan.Project, in stream) stream {
	out := stream{updating: in.updating, ties: map[expr.ColumnID]tie{}}
	for i, e := range n.Exprs {
		if t, ok := in.ties[e.Column]; ok && e.Op == expr.OpColumn {
			out.ties[n.Output[i].ID] = t
		}
	}
	return out
}

func union(n *plan.Union, parts []stream) stream {
	out := stream{ties: map[expr.ColumnID]tie{}}
	for p, part := range parts {
		out.updating = out.updating || part.updating
		for i, column := range n.Parts[p].Columns() {
			id := n.Output[i].ID
			t, tied := part.ties[column.ID]
			if p > 0 && tied {
				earlier, ok := out.ties[id]
				tied = ok && slices.Equal(earlier.clock.Steps, t.clock.Steps) && earlier.window.size == t.window.size
				t = merge(earlier, t)
			}
			if tied {
				out.ties[id] = t
			} else {
				delete(out.ties, id)
			}
		}
	}
	return out
}

// merge unites two ties with the same steps. Windows of different sources may close in different epochs.
func merge(a, b tie) tie {
	sources := slices.Concat(a.clock.Sources, b.clock.Sources)
	slices.Sort(sources)
	return tie{
		clock:  plan.Clock{Sources: slices.Compact(sources), Steps: a.clock.Steps},
		closed: a.closed && b.closed && slices.Equal(a.clock.Sources, b.clock.Sources),
		window: a.window,
	}
}
