package optimizer

import (
	"maps"
	"math"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/int128"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

const (
	// unknownRows is assumed of a table without statistics.
	unknownRows = 100_000
	// mostRows keeps products finite.
	mostRows = 1e18
	// groupSize is the least that is assumed of an average group, since few group by what is unique.
	groupSize = 3
)

// estimate describes the rows of a node.
type estimate struct {
	rows    float64
	columns profiles
}

type profiles map[expr.ColumnID]profile

// profile describes the values of a column. The zero profile knows nothing.
type profile struct {
	// domain is how many values the column draws from. Filters on other columns leave it as it is.
	// Unless counted is set it is an upper bound, from the table's rows and the column's range.
	domain  float64
	counted bool
	// distinct is how many of those values remain.
	distinct float64
	// If ranged, the values lie from low up to high, and high itself is past the last whole one.
	ranged    bool
	low, high float64
	// origin is the node that made the column, with originRows rows.
	origin     plan.Node
	originRows float64
	// aggregated marks the result of an aggregate function.
	aggregated bool
}

// estimator asks each table for its statistics once, and only for the sake of a join.
type estimator struct {
	tables map[*plan.Table]plan.Statistics
	// queries remembers each shared query, which would otherwise be estimated once for every path to it.
	queries map[*plan.Query]estimate
	// shares holds the part of its rows that each key filter is expected to pass.
	shares map[*plan.KeyFilter]float64
	// known remembers nodes. A rule that changes what a node gives clears it.
	known map[plan.Node]estimate
}

func newEstimator() *estimator {
	return &estimator{
		tables: map[*plan.Table]plan.Statistics{}, queries: map[*plan.Query]estimate{},
		shares: map[*plan.KeyFilter]float64{}, known: map[plan.Node]estimate{},
	}
}

// of gives an estimate, which the caller must not change.
func (e *estimator) of(n plan.Node) estimate {
	result, ok := e.known[n]
	if !ok {
		result = e.derive(n)
		result.rows = min(max(result.rows, 1), mostRows)
		for id, p := range result.columns {
			p.distinct = min(max(p.distinct, 1), result.rows)
			result.columns[id] = p
		}
		e.known[n] = result
	}
	return result
}

func (e *estimator) derive(n plan.Node) estimate {
	switch n := n.(type) {
	case *plan.Scan:
		return e.scan(n)
	case *plan.Ref:
		if _, ok := e.queries[n.Query]; !ok {
			e.queries[n.Query] = e.of(n.Query.Root)
		}
		return e.queries[n.Query].project(n, n.Output, pick(nil, at(n.Query.Root.Columns(), n.Fields)).Exprs)
	case *plan.Values:
		return unique(n, float64(len(n.Rows)))
	case *plan.Series:
		return unique(n, float64(n.Count))
	case *plan.Union:
		rows := 0.0
		for _, part := range n.Parts {
			rows += e.of(part).rows
		}
		return unique(n, rows)
	case *plan.Join:
		return estimateJoin(n, e.of(n.Left), e.of(n.Right))
	case *plan.Aggregate:
		return e.of(n.Input).group(n)
	case *plan.Project:
		return e.of(n.Input).project(n, n.Output, n.Exprs)
	}
	in := e.of(*n.Inputs()[0])
	out := estimate{in.rows, maps.Clone(in.columns)}
	switch n := n.(type) {
	case *extend:
		maps.Copy(out.columns, in.project(n, n.added, n.exprs).columns)
	case *plan.Filter:
		out.rows *= out.columns.selectivity(n.Condition)
	case *plan.KeyFilter:
		if share, ok := e.shares[n]; ok {
			p := out.columns[n.Column.ID]
			p.distinct *= share
			out.rows, out.columns[n.Column.ID] = out.rows*share, p
		}
	case *plan.Tumble:
		out.rows *= float64(n.Size()) / float64(n.Grid.Size)
	case *plan.Expand:
		const guessedLength = 10
		out.rows *= guessedLength
	case *plan.Limit:
		if n.Count >= 0 {
			out.rows = min(out.rows, float64(n.Count))
		}
	}
	out.fill(n)
	return out
}

// unique describes rows of which only the number is known.
func unique(n plan.Node, rows float64) estimate {
	out := estimate{max(rows, 1), profiles{}}
	out.fill(n)
	return out
}

// fill gives a profile to each column of n that has none.
func (s estimate) fill(n plan.Node) {
	for _, c := range n.Columns() {
		if _, ok := s.columns[c.ID]; !ok {
			s.columns[c.ID] = profile{domain: s.rows, distinct: s.rows, origin: n, originRows: s.rows}
		}
	}
}

func (e *estimator) scan(n *plan.Scan) estimate {
	if n.Table.Statistics == nil || n.Stream != plan.Rows {
		return unique(n, unknownRows)
	}
	statistics, ok := e.tables[n.Table]
	if !ok {
		statistics = n.Table.Statistics()
		e.tables[n.Table] = statistics
	}
	out := unique(n, float64(statistics.Rows))
	if len(statistics.Columns) == 0 {
		return out
	}
	for i, c := range n.Output {
		out.columns[c.ID] = out.columns[c.ID].with(statistics.Columns[n.Fields[i]])
	}
	return out
}

func (p profile) with(s plan.ColumnStatistics) profile {
	low, hasLow := number(s.Min)
	high, hasHigh := number(s.Max)
	if hasLow && hasHigh && low <= high {
		p.ranged, p.low, p.high = true, low, high+step(s.Max.Type)
		if step(s.Max.Type) > 0 {
			p.domain = max(min(p.domain, p.high-p.low), 1)
		}
	}
	if s.Distinct > 0 {
		p.domain, p.counted = float64(s.Distinct), true
	}
	p.distinct = p.domain
	return p
}

// number places a value on a line, on which a decimal counts in its last digit.
func number(v vector.Value) (float64, bool) {
	switch {
	case v.Null || v.Type.Kind == batch.Null:
		return 0, false
	case v.Type.Layout() == batch.Ints:
		return float64(v.Int), true
	case v.Type.Kind == batch.Decimal:
		return int128.Float(v.Wide), true
	default:
		return v.Float, v.Type.Kind == batch.Double && math.Abs(v.Float) < math.MaxFloat64/2
	}
}

// step is the distance between neighbouring values on that line.
func step(t batch.Type) float64 {
	if t.Kind == batch.Double {
		return 0
	}
	return 1
}

func (s estimate) project(n plan.Node, columns []plan.Column, exprs []*expr.Expr) estimate {
	out := estimate{s.rows, make(profiles, len(columns))}
	for i, c := range columns {
		p := s.columns.of(exprs[i])
		if _, isRef := n.(*plan.Ref); isRef || p.origin == nil {
			p.origin, p.originRows = n, max(p.originRows, s.rows)
		}
		out.columns[c.ID] = p
	}
	return out
}

// of describes an expression, which has at most as many values as its most varied column.
func (c profiles) of(e *expr.Expr) profile {
	if isColumn(e) {
		return c[e.Column]
	}
	p := profile{domain: 1, distinct: 1}
	eachColumn(e, func(id expr.ColumnID) {
		if c[id].domain == 0 || p.domain > 0 && c[id].domain > p.domain {
			p = c[id]
		}
	})
	p.ranged, p.counted = false, false
	return p
}

func (s estimate) group(a *plan.Aggregate) estimate {
	out := estimate{1, profiles{}}
	most := s.rows / groupSize
	for _, key := range a.Keys {
		p := s.columns[key.ID]
		out.rows, out.columns[key.ID] = min(out.rows*p.distinct, s.rows), p
		if p.counted {
			most = max(most, p.distinct)
		}
	}
	out.rows = max(min(out.rows, most), 1)
	// The results depend on the keys, so a join on both is no more selective than one on a whole row.
	result := profile{domain: out.rows, distinct: out.rows, origin: a, originRows: out.rows, aggregated: true}
	if len(a.Keys) > 0 {
		key := out.columns[a.Keys[0].ID]
		result.origin, result.originRows = key.origin, key.originRows
	}
	for _, call := range a.Calls {
		out.columns[call.Output.ID] = result
	}
	return out
}
