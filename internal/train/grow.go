package train

import (
	"context"
	"math"
	"slices"
	"sync"

	"streamd/internal/model"
	"streamd/internal/spec"
)

// derivatives are those of one row's logistic loss, in units.
type derivatives struct{ gradient, hessian int32 }

// grower grows one tree after another. Rows are numbered within the training side.
type grower struct {
	*binned
	crew     *crew
	settings spec.Model
	// l2 and minHessian are in units.
	l2         float64
	minHessian int64

	labels []bool
	// odds are those against each row, by the trees so far. A leaf multiplies them, which spares an
	// exponential for each row.
	odds        []float64
	derivatives []derivatives
	// rows holds each node's rows as an ascending run. lefts and rights are room to part them in.
	rows, lefts, rights []int32
	histograms          sync.Pool
}

// branch is a node of the tree that is growing.
type branch struct {
	model.Node
	from, to int
	total    sum
	children []branch
}

func boost(ctx context.Context, b *binned, labels []bool, base float32, settings spec.Model, c *crew) ([]model.Tree, error) {
	n := len(labels)
	g := &grower{
		binned: b, crew: c, settings: settings, l2: settings.L2 * unit, minHessian: max(1, int64(settings.MinChildWeight*unit)),
		labels: labels, odds: slices.Repeat([]float64{1}, n), derivatives: make([]derivatives, n),
		rows: make([]int32, n), lefts: make([]int32, n), rights: make([]int32, n),
	}
	g.histograms.New = func() any { return new(make(histogram, b.starts[len(b.features)])) }
	g.resetRows()
	leaves := []*branch{{Node: model.Node{Value: float32(math.Log(float64(base) / float64(1-base)))}, to: n}}
	var trees []model.Tree
	for range settings.Trees {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		g.advance(leaves)
		g.resetRows()
		root, h := &branch{to: n}, g.histogram(g.rows)
		for _, bin := range (*h)[:b.starts[1]] {
			root.total = root.total.plus(bin)
		}
		g.grow(root, h, settings.Depth)
		var tree model.Tree
		tree, leaves = number(root)
		trees = append(trees, tree)
	}
	return trees, nil
}

func (g *grower) resetRows() {
	for i := range g.rows {
		g.rows[i] = int32(i)
	}
}

// advance adds the leaves' values to their rows, and takes the derivatives there. Threads share the
// rows by number and not by leaf, lest they write to the same cache lines.
func (g *grower) advance(leaves []*branch) {
	const farthest = 1e150
	g.crew.blocks(len(g.rows), func(from, to int) {
		for _, leaf := range leaves {
			factor, rows := min(max(math.Exp(-float64(leaf.Value)), 1/farthest), farthest), g.rows[leaf.from:leaf.to]
			first, _ := slices.BinarySearch(rows, int32(from))
			for _, row := range rows[first:] {
				if int(row) >= to {
					break
				}
				odds := g.odds[row] * factor
				if odds > farthest {
					odds = farthest
				} else if odds < 1/farthest {
					odds = 1 / farthest
				}
				chance := 1 / (1 + odds)
				d := derivatives{int32(chance * unit), max(1, int32(chance*(1-chance)*unit))}
				if g.labels[row] {
					d.gradient -= unit
				}
				g.odds[row], g.derivatives[row] = odds, d
			}
		}
	})
}

// grow splits a branch for as long as that gains. It takes over h, which is nil where no depth is left.
func (g *grower) grow(b *branch, h *histogram, depth int) {
	b.Value, b.Cover = float32(damped(g.weight(b.total))*g.settings.LearningRate), float32(float64(b.total.hessian)/unit)
	if h == nil {
		return
	}
	best, found := g.bestSplit(*h, b.total)
	if !found {
		g.histograms.Put(h)
		return
	}
	goesRight, left := g.apply(best, b.total, &b.Node)
	middle := g.partition(b.from, b.to, g.features[best.feature].bins, goesRight)
	b.children = []branch{{from: b.from, to: middle, total: left}, {from: middle, to: b.to, total: b.total.minus(left)}}
	var histograms [2]*histogram
	if depth > 1 {
		// Only the smaller child is counted. The other is what remains of their parent.
		smaller := 0
		if middle-b.from > b.to-middle {
			smaller = 1
		}
		counted := g.histogram(g.rows[b.children[smaller].from:b.children[smaller].to])
		for i, bin := range *counted {
			(*h)[i] = (*h)[i].minus(bin)
		}
		histograms[smaller], histograms[1-smaller] = counted, h
	} else {
		g.histograms.Put(h)
	}
	const cellsForCrew = 1 << 14
	child := func(i int) { g.grow(&b.children[i], histograms[i], depth-1) }
	if depth > 1 && min(middle-b.from, b.to-middle)*len(g.features) >= cellsForCrew {
		g.crew.each(2, child)
	} else {
		child(0)
		child(1)
	}
}

// damped bounds a Newton step. Where a class is rare, the best step grows only as the logarithm of
// Newton's, which overshoots so far that later trees never repair it.
func damped(step float64) float64 {
	return math.Copysign(min(math.Abs(step), 1+math.Log1p(math.Abs(step))), step)
}

func (g *grower) histogram(rows []int32) *histogram {
	parts := make([]*histogram, g.crew.pieces(len(rows)*len(g.features)/4))
	g.crew.each(len(parts), func(i int) {
		from, to := piece(i, len(parts), len(rows))
		parts[i] = g.histograms.Get().(*histogram)
		clear(*parts[i])
		count(*parts[i], rows[from:to], g.byRow, g.starts[:len(g.features)], g.derivatives)
	})
	whole := *parts[0]
	for _, part := range parts[1:] {
		for i, bin := range *part {
			whole[i] = whole[i].plus(bin)
		}
		g.histograms.Put(part)
	}
	return parts[0]
}

func count(h histogram, rows []int32, byRow []uint16, starts []int, all []derivatives) {
	for _, row := range rows {
		gradient, hessian := int64(all[row].gradient), int64(all[row].hessian)
		for i, bin := range byRow[int(row)*len(starts):][:len(starts)] {
			s := &h[starts[i]+int(bin)]
			s.gradient += gradient
			s.hessian += hessian
		}
	}
}

// partition moves the rows that go left to the front of a run, and gives where the others begin.
func (g *grower) partition(from, to int, bins []uint16, goesRight []uint8) (middle int) {
	rows, lefts, rights := g.rows[from:to], g.lefts[from:to], g.rights[from:to]
	pieces := g.crew.pieces(len(rows))
	// leftBefore counts the rows that go left in the pieces before each one.
	leftBefore := make([]int, pieces+1)
	g.crew.each(pieces, func(i int) {
		from, to := piece(i, pieces, len(rows))
		leftBefore[i+1] = part(rows[from:to], lefts[from:to], rights[from:to], bins, goesRight)
	})
	for i := range pieces {
		leftBefore[i+1] += leftBefore[i]
	}
	g.crew.each(pieces, func(i int) {
		from, to := piece(i, pieces, len(rows))
		left := leftBefore[i+1] - leftBefore[i]
		copy(rows[leftBefore[i]:], lefts[from:from+left])
		copy(rows[leftBefore[pieces]+from-leftBefore[i]:], rights[from:to-left])
	})
	return from + leftBefore[pieces]
}

// part writes each row to both sides and keeps it on one, which needs no branch.
func part(rows, lefts, rights []int32, bins []uint16, goesRight []uint8) (left int) {
	right := 0
	for i, row := range rows {
		lefts[i-right], rights[right] = row, row
		right += int(goesRight[bins[row]])
	}
	return len(rows) - right
}

// number lists a tree's nodes level by level.
func number(root *branch) (tree model.Tree, leaves []*branch) {
	for queue := []*branch{root}; len(tree) < len(queue); {
		b := queue[len(tree)]
		if b.children == nil {
			leaves = append(leaves, b)
		} else {
			b.Left, b.Right = int32(len(queue)), int32(len(queue)+1)
			queue = append(queue, &b.children[0], &b.children[1])
		}
		tree = append(tree, b.Node)
	}
	return tree, leaves
}
