package over

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/aggregate"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

const (
	// laneFrames bounds a lane's length, so that even one long partition fills whole vectors.
	laneFrames = 64
	// treeWorth is how often each row must be read before a segment tree is cheaper.
	treeWorth = 8
	// maxOpenRows bounds the rows in the lanes of one round, for functions that keep their rows.
	maxOpenRows = 1 << 16
)

// A lane is consecutive frames that start at the same row and only grow, as positions in the list
// of frames. One group of the accumulator computes them all, and many lanes advance side by side.
type lane = span

// framer computes an aggregate over the frames of a block.
type framer struct {
	feeder
	frames []span
	// tree is nil if a lane's first frame is read row by row.
	tree *tree
	// results holds the frames' values in the order of computing, and places their positions there.
	results *vector.Builder
	places  []int32
}

func aggregateFrames(b *block, c *call, out *batch.Vector) error {
	f := &framer{feeder: newFeeder(b, c), results: vector.NewBuilder([]batch.Type{out.Type})}
	b.picks = vector.Sized(b.picks, b.rows.Len)
	all := b.findFrames(c.Frame)
	f.frames = all[:0]
	for row, frame := range all {
		if row == 0 || frame != f.frames[len(f.frames)-1] {
			f.frames = append(f.frames, frame)
		}
		b.picks[row] = int32(len(f.frames) - 1)
	}
	if err := f.run(!c.Distinct && hasSmallState(f.accumulator, c)); err != nil {
		return err
	}
	for row, frame := range b.picks {
		b.picks[row] = f.places[frame]
	}
	vector.Gather(out, f.results.Columns[0], b.picks)
	return nil
}

func newAccumulator(c *call) aggregate.Accumulator {
	order := make([]aggregate.Order, len(c.OrderBy))
	for i, term := range c.OrderBy {
		order[i] = aggregate.Order{Type: term.Column.Type, Descending: term.Descending, NullsFirst: term.NullsFirst}
	}
	return aggregate.NewOrdered(c.Function, plan.Types(c.Args), order)
}

// hasSmallState is false for a function such as median, which packs its rows into a BLOB. Merging
// its states is no quicker than reading the rows.
func hasSmallState(a aggregate.Accumulator, c *call) bool {
	return !slices.Contains(a.StateTypes(), vector.Blob) || c.Function == "min" || c.Function == "max"
}

func (f *framer) run(mergeable bool) (err error) {
	lanes, reads := f.findLanes(mergeable)
	if mergeable && reads > treeWorth*f.block.rows.Len {
		if f.tree, err = f.buildTree(); err != nil {
			return err
		}
	}
	f.places = make([]int32, len(f.frames))
	reserve(f.results.Columns[0], len(f.frames))
	for len(lanes) > 0 {
		n := 0
		for rows := 0; n < min(len(lanes), batch.MaxRows) && (mergeable || rows < maxOpenRows); n++ {
			rows += f.frames[lanes[n].to-1].len()
		}
		if err := f.sweep(lanes[:n]); err != nil {
			return err
		}
		lanes = lanes[n:]
	}
	return nil
}

// findLanes also gives the number of rows in the lanes' first frames.
func (f *framer) findLanes(short bool) (lanes []lane, reads int) {
	for i, frame := range f.frames {
		last := len(lanes) - 1
		if i > 0 && frame.from == f.frames[i-1].from && frame.to > f.frames[i-1].to && (!short || lanes[last].len() < laneFrames) {
			lanes[last].to++
			continue
		}
		lanes, reads = append(lanes, lane{int32(i), int32(i + 1)}), reads+frame.len()
	}
	return lanes, reads
}

// sweep computes the lanes' frames. Lane i uses group i.
func (f *framer) sweep(lanes []lane) error {
	open, firsts := f.emptyGroups(len(lanes)), make([]span, len(lanes))
	for group, l := range lanes {
		firsts[group] = f.frames[l.from]
	}
	f.addFrames(firsts)
	values := &batch.Batch{Columns: []*batch.Vector{{}}}
	for len(open) > 0 {
		if f.flush(); f.err != nil {
			return f.err
		}
		if err := f.accumulator.Result(open, values.Columns[0]); err != nil {
			return err
		}
		values.Len = len(open)
		still := open[:0]
		for i, group := range open {
			l := &lanes[group]
			f.places[l.from] = int32(f.results.Len + i)
			if l.from++; l.from < l.to {
				frame := f.frames[l.from]
				f.addRows(group, span{f.frames[l.from-1].to, frame.to}, frame.from)
				still = append(still, group)
			}
		}
		f.results.Append(values)
		open = still
	}
	return nil
}

// addFrames gives frame i to group i.
func (f *framer) addFrames(frames []span) {
	if f.tree != nil {
		f.addFromTree(frames, 0)
		return
	}
	for group, frame := range frames {
		f.addRows(int32(group), frame, frame.from)
	}
}
