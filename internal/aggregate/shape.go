package aggregate

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// deviations describes n values by their mean and the sums of powers of their distances from it.
type deviations struct {
	n, mean, squares, cubes, fourths float64
}

func (d *deviations) merge(o deviations) {
	if d.n == 0 {
		*d = o
		return
	}
	if o.n == 0 {
		return
	}
	n, gap := d.n+o.n, o.mean-d.mean
	shift := gap * (o.n / n)
	a, b := d.about(shift), o.about(-gap*(d.n/n))
	*d = deviations{n, d.mean + shift, a.squares + b.squares, a.cubes + b.cubes, a.fourths + b.fourths}
}

// about gives the sums for distances from the mean plus s.
func (d *deviations) about(s float64) deviations {
	return deviations{
		squares: d.squares + d.n*s*s,
		cubes:   d.cubes - 3*s*d.squares - d.n*s*s*s,
		fourths: d.fourths - 4*s*d.cubes + 6*s*s*d.squares + d.n*s*s*s*s,
	}
}

// shape is a function of the higher moments of values that are not all the same.
type shape struct {
	cells[deviations]
	call
	// finish gives the result, or false for NULL.
	finish func(deviations) (float64, bool)
}

var shapeTypes = []batch.Type{vector.Double, vector.Double, vector.Double, vector.Double, vector.Double}

func newShape(finish func(deviations) (float64, bool)) func(call) Accumulator {
	return func(c call) Accumulator { return &shape{call: c, finish: finish} }
}

func skewness(d deviations) (float64, bool) {
	return d.n * math.Sqrt(d.n-1) / (d.n - 2) * (d.cubes / d.squares / math.Sqrt(d.squares)), d.n > 2
}

func populationKurtosis(d deviations) (float64, bool) {
	return d.n*(d.fourths/d.squares/d.squares) - 3, true
}

func sampleKurtosis(d deviations) (float64, bool) {
	excess, _ := populationKurtosis(d)
	return (d.n - 1) * ((d.n+1)*excess + 6) / ((d.n - 2) * (d.n - 3)), d.n > 3
}

func (s *shape) Add(groups []int32, args []*batch.Vector, _ []int64) error {
	for i, g := range groups {
		x := args[0].Floats[i]
		own := x*0 + 0 // NaN if x is not finite
		s.groups[g].merge(deviations{1, x, own, own, own})
	}
	return nil
}

func (s *shape) StateTypes() []batch.Type { return shapeTypes }

func (s *shape) Save(groups []int32, out []*batch.Vector) {
	prepareAll(out, shapeTypes, len(groups))
	for i, g := range groups {
		d := &s.groups[g]
		for field, value := range [...]float64{d.n, d.mean, d.squares, d.cubes, d.fourths} {
			out[field].Floats[i] = value
		}
	}
}

func (s *shape) Merge(groups []int32, state []*batch.Vector) error {
	for i, g := range groups {
		field := func(f int) float64 { return state[f].Floats[i] }
		s.groups[g].merge(deviations{field(0), field(1), field(2), field(3), field(4)})
	}
	return nil
}

func (s *shape) Result(groups []int32, out *batch.Vector) error {
	prepare(out, vector.Double, len(groups))
	for i, g := range groups {
		d := s.groups[g]
		value, ok := s.finish(d)
		if out.Floats[i] = value; d.squares == 0 || !ok {
			out.SetNull(i)
		} else if isFinite(d.mean) && !isFinite(value) {
			return s.overflow()
		}
	}
	return nil
}
