package aggregate

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// moments describes n pairs by their means and the sums of products of their deviations from
// those. Unlike sums of squares, these lose no digits when the values lie far from zero.
type moments struct {
	n, meanX, meanY, xx, yy, xy float64
}

func (m *moments) merge(o moments) {
	if m.n == 0 {
		*m = o
		return
	}
	if o.n == 0 {
		return
	}
	dx, dy, share := o.meanX-m.meanX, o.meanY-m.meanY, o.n/(m.n+o.n)
	weight := m.n * share
	m.n += o.n
	m.meanX += dx * share
	m.meanY += dy * share
	m.xx += o.xx + dx*dx*weight
	m.yy += o.yy + dy*dy*weight
	m.xy += o.xy + dx*dy*weight
}

// overflowed tells whether finite values lay too far apart.
func (m *moments) overflowed() bool {
	return isFinite(m.meanX) && isFinite(m.meanY) && !isFinite(max(m.xx, m.yy))
}

// statistic is a function of the moments of (y, x). With one argument, that is both.
type statistic struct {
	cells[moments]
	call
	// finish gives the result for at least one pair, or false for NULL.
	finish func(moments) (float64, bool)
}

var momentTypes = []batch.Type{vector.Double, vector.Double, vector.Double, vector.Double, vector.Double, vector.Double}

// newSpread builds a variance that loses so many degrees of freedom, or its root.
func newSpread(lost float64, root bool) func(call) Accumulator {
	finish := func(m moments) (float64, bool) {
		switch {
		case m.n == 1:
			return 0, lost == 0
		case root:
			return math.Sqrt(m.xx / (m.n - lost)), true
		}
		return m.xx / (m.n - lost), true
	}
	return func(c call) Accumulator { return &statistic{call: c, finish: finish} }
}

func newPaired(finish func(moments) (float64, bool)) func(call) Accumulator {
	return func(c call) Accumulator { return &statistic{call: c, finish: finish} }
}

func standardError(m moments) (float64, bool) { return math.Sqrt(m.xx) / m.n, true }

func covariance(m moments) (float64, bool) { return m.xy / m.n, true }

func sampleCovariance(m moments) (float64, bool) { return m.xy / (m.n - 1), m.n > 1 }

func correlation(m moments) (float64, bool) { return m.xy / (math.Sqrt(m.xx) * math.Sqrt(m.yy)), true }

func slope(m moments) (float64, bool) { return m.xy / m.xx, true }

func intercept(m moments) (float64, bool) { return m.meanY - m.xy/m.xx*m.meanX, m.xx != 0 }

func determination(m moments) (float64, bool) {
	if m.yy == 0 {
		return 1, m.xx != 0
	}
	r, _ := correlation(m)
	return r * r, m.xx != 0
}

func (s *statistic) Add(groups []int32, args []*batch.Vector, _ []int64) error {
	ys, xs := args[0].Floats, args[len(s.args)-1].Floats
	for i, g := range groups {
		// A value's deviation from itself is 0, or NaN if it is not finite.
		dx, dy := xs[i]*0, ys[i]*0
		s.groups[g].merge(moments{1, xs[i], ys[i], dx * dx, dy * dy, dx*dy + 0})
	}
	return nil
}

func (s *statistic) StateTypes() []batch.Type { return momentTypes }

func (s *statistic) Save(groups []int32, out []*batch.Vector) {
	prepareAll(out, momentTypes, len(groups))
	for i, g := range groups {
		m := &s.groups[g]
		for field, value := range [...]float64{m.n, m.meanX, m.meanY, m.xx, m.yy, m.xy} {
			out[field].Floats[i] = value
		}
	}
}

func (s *statistic) Merge(groups []int32, state []*batch.Vector) error {
	for i, g := range groups {
		field := func(f int) float64 { return state[f].Floats[i] }
		s.groups[g].merge(moments{field(0), field(1), field(2), field(3), field(4), field(5)})
	}
	return nil
}

func (s *statistic) Result(groups []int32, out *batch.Vector) error {
	prepare(out, vector.Double, len(groups))
	for i, g := range groups {
		m := s.groups[g]
		value, ok := s.finish(m)
		if out.Floats[i] = value; m.n == 0 || !ok {
			out.SetNull(i)
		} else if m.overflowed() {
			return s.overflow()
		}
	}
	return nil
}
