package aggregate

import (
	"math"
	"math/big"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// census counts a group's rows and, for each argument, the values that are not finite. A NaN counts
// as both infinities.
type census struct {
	rows         int64
	above, below [2]int64
}

// infinity gives the sum of an argument's values that are not finite, or 0.
func (c *census) infinity(arg int) (sum float64) {
	if c.above[arg] != 0 {
		sum += math.Inf(1)
	}
	if c.below[arg] != 0 {
		sum += math.Inf(-1)
	}
	return sum
}

// powerSums keeps sums of products of doubles with no rounding at all, so that a retracted row
// leaves no trace. Its state is the number of rows, each argument's two counts of infinities, and
// the sums.
type powerSums struct {
	cells[census]
	args int
	// products lists, for each sum, the arguments that are multiplied.
	products [][]int
	sums     []dyadic
	// round gives an ordinary accumulator with the same results, for n groups of which none is empty
	// unless its census says so.
	round func(n int, group func(i int) (*census, []dyadic)) Accumulator

	values [2]dyadic
	terms  [2]dyadic
}

func (p *powerSums) of(g int32) []dyadic { return p.sums[int(g)*len(p.products):][:len(p.products)] }

func (p *powerSums) Resize(n int) {
	p.cells.Resize(n)
	p.sums = resized(p.sums, n*len(p.products))
}

func (p *powerSums) Clear(groups []int32) {
	p.cells.Clear(groups)
	for _, g := range groups {
		clear(p.of(g))
	}
}

func (p *powerSums) Add(groups []int32, args []*batch.Vector, weights []int64) error {
	for i, g := range groups {
		c, weight := &p.groups[g], weightAt(weights, i)
		c.rows += weight
		for k, arg := range args[:p.args] {
			value := arg.Floats[i]
			if !isFinite(value) {
				c.above[k] += weight * oneIf(!math.IsInf(value, -1))
				c.below[k] += weight * oneIf(!math.IsInf(value, 1))
				value = 0
			}
			p.values[k].setFloat(value)
		}
		for s, factors := range p.products {
			term, spare := p.terms[0].setInt(weight), &p.terms[1]
			for _, k := range factors {
				term, spare = spare.setProduct(term, &p.values[k]), term
			}
			p.of(g)[s].add(term)
		}
	}
	return nil
}

func (p *powerSums) StateTypes() []batch.Type {
	return append(slices.Repeat([]batch.Type{vector.BigInt}, 1+2*p.args), slices.Repeat([]batch.Type{vector.Blob}, len(p.products))...)
}

func (p *powerSums) Save(groups []int32, out []*batch.Vector) {
	prepareAll(out, p.StateTypes(), len(groups))
	var scratch big.Int
	code := make([]byte, 0, 12*len(groups)*len(p.products))
	for i, g := range groups {
		c := &p.groups[g]
		out[0].Ints[i] = c.rows
		for k := range p.args {
			out[1+2*k].Ints[i], out[2+2*k].Ints[i] = c.above[k], c.below[k]
		}
		for s, v := range out[1+2*p.args:] {
			code = p.of(g)[s].appendCode(code[len(code):], &scratch)
			v.Strings[i] = vector.View(code)
		}
	}
}

func (p *powerSums) Merge(groups []int32, state []*batch.Vector) error {
	var code []byte
	for i, g := range groups {
		c := &p.groups[g]
		c.rows += state[0].Ints[i]
		for k := range p.args {
			c.above[k] += state[1+2*k].Ints[i]
			c.below[k] += state[2+2*k].Ints[i]
		}
		for s, v := range state[1+2*p.args:] {
			code = append(code[:0], v.Strings[i]...)
			if err := p.terms[0].setCode(code); err != nil {
				return err
			}
			p.of(g)[s].add(&p.terms[0])
		}
	}
	return nil
}

func (p *powerSums) Result(groups []int32, out *batch.Vector) error {
	positions := make([]int32, len(groups))
	for i := range positions {
		positions[i] = int32(i)
	}
	return p.round(len(groups), func(i int) (*census, []dyadic) { return &p.groups[groups[i]], p.of(groups[i]) }).Result(positions, out)
}

func (p *powerSums) Size() int64 {
	const usualSum = 88
	return p.cells.Size() + usualSum*int64(cap(p.sums))
}

// rounding makes a powerSums.round from the rounding of one group that has rows.
func rounding[T any](one func(*census, []dyadic) T, plain func(cells[T]) Accumulator) func(int, func(int) (*census, []dyadic)) Accumulator {
	return func(n int, group func(int) (*census, []dyadic)) Accumulator {
		rounded := make([]T, n)
		for i := range rounded {
			if c, sums := group(i); c.rows != 0 {
				rounded[i] = one(c, sums)
			}
		}
		return plain(cells[T]{rounded})
	}
}

func (s *floatSum) retracting() Accumulator {
	return &powerSums{args: 1, products: [][]int{{0}}, round: rounding(func(c *census, sums []dyadic) floatTotal {
		return floatTotal{count: c.rows, hi: sums[0].float(), above: c.above[0], below: c.below[0]}
	}, func(c cells[floatTotal]) Accumulator { return &floatSum{c, s.call, s.average} })}
}

func (s *statistic) retracting() Accumulator {
	products, x, xy := [][]int{{0}, {0, 0}}, 0, 1
	if len(s.args) == 2 {
		products, x, xy = append(products, []int{1}, []int{1, 1}, []int{0, 1}), 1, 4
	}
	return &powerSums{args: len(s.args), products: products, round: rounding(func(c *census, sums []dyadic) moments {
		n, sumY, sumX, oddY, oddX := whole(c.rows), &sums[0], &sums[2*x], c.infinity(0), c.infinity(x)
		centred := func(product, a, b *dyadic) float64 { return times(1, n, product).add(times(-1, a, b)).over(n) }
		// Zero times an infinity is NaN.
		return moments{
			n: float64(c.rows), meanX: sumX.over(n) + oddX, meanY: sumY.over(n) + oddY,
			xx: centred(&sums[2*x+1], sumX, sumX) + 0*oddX, yy: centred(&sums[1], sumY, sumY) + 0*oddY,
			xy: centred(&sums[xy], sumX, sumY) + 0*oddX*oddY,
		}
	}, func(c cells[moments]) Accumulator { return &statistic{c, s.call, s.finish} })}
}

func (s *shape) retracting() Accumulator {
	products := [][]int{{0}, {0, 0}, {0, 0, 0}, {0, 0, 0, 0}}
	return &powerSums{args: 1, products: products, round: rounding(func(c *census, sums []dyadic) deviations {
		n, s1, s2, s3, s4, odd := whole(c.rows), &sums[0], &sums[1], &sums[2], &sums[3], c.infinity(0)
		squares := times(1, n, s2).add(times(-1, s1, s1))
		cubes := times(1, n, n, s3).add(times(-3, n, s1, s2)).add(times(2, s1, s1, s1))
		fourths := times(1, n, n, n, s4).add(times(-4, n, n, s1, s3)).add(times(6, n, s1, s1, s2)).add(times(-3, s1, s1, s1, s1))
		return deviations{float64(c.rows), s1.over(n) + odd, squares.over(n) + 0*odd, cubes.over(times(1, n, n)), fourths.over(times(1, n, n, n))}
	}, func(c cells[deviations]) Accumulator { return &shape{c, s.call, s.finish} })}
}
