package train

import (
	"cmp"
	"math"
	"slices"

	"streamd/internal/model"
)

// unit is 1 in the fixed point of gradients and hessians.
const unit = 1 << 30

// sum adds up the loss's first and second derivatives over some rows. Each row's hessian is at least
// 1, so only no rows have none.
type sum struct{ gradient, hessian int64 }

func (s sum) plus(o sum) sum  { return sum{s.gradient + o.gradient, s.hessian + o.hessian} }
func (s sum) minus(o sum) sum { return sum{s.gradient - o.gradient, s.hessian - o.hessian} }

// histogram has a sum for each bin of each feature.
type histogram []sum

const (
	minGain = 1e-6
	// maxListed bounds the categories on a split's smaller side, as XGBoost does by default. With
	// more, rare ones fit noise.
	maxListed = 64
)

// split parts a node's rows by one feature.
type split struct {
	feature int
	gain    float64
	// The first taken bins of the feature go left: in order if it is a number, else as in order.
	taken       int
	order       []uint16
	missingLeft bool
	left        sum
}

// weight is the Newton step for some rows.
func (g *grower) weight(s sum) float64 { return -float64(s.gradient) / (float64(s.hessian) + g.l2) }

// worth is twice the fall in loss from that step, in units.
func (g *grower) worth(s sum) float64 { return float64(-float64(s.gradient) * g.weight(s)) }

// bestSplit gives the first of the splits that gain most, if any gains.
func (g *grower) bestSplit(h histogram, total sum) (best split, found bool) {
	const binsForCrew = 1 << 12
	splits := make([]split, len(g.features))
	search := func(i int) { splits[i] = g.splitBy(i, h[g.starts[i]:g.starts[i+1]], total) }
	if len(h) >= binsForCrew {
		g.crew.each(len(splits), search)
	} else {
		for i := range splits {
			search(i)
		}
	}
	best = slices.MaxFunc(splits, func(a, b split) int { return cmp.Compare(a.gain, b.gain) })
	return best, best.gain > minGain
}

func (g *grower) splitBy(feature int, bins []sum, total sum) split {
	best, places := split{feature: feature}, len(bins)-1
	categorical := g.features[feature].Kind.Named()
	if categorical {
		best.order = g.byWeight(bins)
		places = len(best.order)
	}
	missing, whole, bestWorth := bins[missingBin], g.worth(total), 0.0
	try := func(left sum, taken int, missingLeft bool) {
		right := total.minus(left)
		if left.hessian < g.minHessian || right.hessian < g.minHessian {
			return
		}
		if worth := g.worth(left) + g.worth(right); worth > bestWorth {
			bestWorth, best.left, best.taken, best.missingLeft = worth, left, taken, missingLeft
		}
	}
	try(missing, 0, true)
	var left sum
	for taken := 1; taken < places; taken++ {
		bin := bins[taken]
		if categorical {
			bin = bins[best.order[taken-1]]
		}
		left = left.plus(bin)
		switch {
		case bin.hessian == 0 || (categorical && min(taken, places-taken) > maxListed):
		case missing.hessian == 0:
			// With nothing to learn from, missing values follow the greater part.
			try(left, taken, 2*left.hessian >= total.hessian)
		default:
			try(left, taken, false)
			try(left.plus(missing), taken, true)
		}
	}
	best.gain = (bestWorth - whole) / unit
	return best
}

// byWeight orders the categories that have rows so that the best split takes some first ones. One
// that is too light for a leaf has no weight, as in XGBoost: ordered by their few labels, such
// categories would make a split that gains much and has learned nothing.
func (g *grower) byWeight(bins []sum) []uint16 {
	type weighed struct {
		weight float64
		bin    uint16
	}
	present := make([]weighed, 0, min(len(bins), 256))
	for bin := 1; bin < len(bins); bin++ {
		if hessian := bins[bin].hessian; hessian >= g.minHessian {
			present = append(present, weighed{g.weight(bins[bin]), uint16(bin)})
		} else if hessian > 0 {
			present = append(present, weighed{0, uint16(bin)})
		}
	}
	slices.SortFunc(present, func(a, b weighed) int { return cmp.Or(cmp.Compare(a.weight, b.weight), cmp.Compare(a.bin, b.bin)) })
	order := make([]uint16, len(present))
	for i, p := range present {
		order[i] = p.bin
	}
	return order
}

// apply writes a split into its node. It gives 1 for each bin that goes right, and the sum that goes left.
func (g *grower) apply(s split, total sum, node *model.Node) (goesRight []uint8, left sum) {
	f := &g.features[s.feature]
	node.Feature, node.Gain, node.MissingLeft = int32(s.feature), float32(s.gain), s.missingLeft
	goesRight, left = make([]uint8, g.starts[s.feature+1]-g.starts[s.feature]), s.left
	if f.Kind.Named() {
		// Missing values always go left, so that the categories with no rows here go with them.
		right := s.order[s.taken:]
		if !s.missingLeft {
			right, left, node.MissingLeft = s.order[:s.taken], total.minus(left), true
		}
		for _, bin := range right {
			goesRight[bin], node.Categories = 1, append(node.Categories, int32(bin)-1)
		}
		slices.Sort(node.Categories)
		return goesRight, left
	}
	if node.Threshold = -math.MaxFloat32; s.taken > 0 {
		node.Threshold = f.cuts[s.taken-1]
	}
	for bin := s.taken + 1; bin < len(goesRight); bin++ {
		goesRight[bin] = 1
	}
	if !s.missingLeft {
		goesRight[missingBin] = 1
	}
	return goesRight, left
}
