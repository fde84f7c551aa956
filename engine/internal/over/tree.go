package over

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

const fanOut = 4

// tree is a segment tree of saved states. Each node covers fanOut nodes of the level below.
type tree struct {
	// levels[0] is nil, and stands for the rows themselves.
	levels []*batch.Batch
}

func (f *framer) buildTree() (*tree, error) {
	t := &tree{levels: []*batch.Batch{nil}}
	types := f.accumulator.StateTypes()
	saved := vector.NewBatch(types)
	for nodes := f.block.rows.Len / fanOut; nodes > 0; nodes /= fanOut {
		level := vector.NewBuilder(types)
		for _, v := range level.Columns {
			reserve(v, nodes)
		}
		for level.Len < nodes {
			groups := f.emptyGroups(min(nodes-level.Len, batch.MaxRows))
			f.addNodes(t.levels[len(t.levels)-1], len(groups), func(group int) span {
				first := int32(level.Len+group) * fanOut
				return span{first, first + fanOut}
			})
			if f.err != nil {
				return nil, f.err
			}
			f.accumulator.Save(groups, saved.Columns)
			saved.Len = len(groups)
			level.Append(saved)
		}
		t.levels = append(t.levels, &level.Batch)
	}
	return t, nil
}

// addNodes gives some nodes of a level to each of the first n groups.
func (f *framer) addNodes(level *batch.Batch, n int, nodes func(group int) span) {
	f.states = level
	for group := range n {
		s := nodes(group)
		if level == nil {
			f.addRows(int32(group), s, 0)
			continue
		}
		for node := s.from; node < s.to; node++ {
			f.queue(int32(group), node)
		}
	}
	f.flush()
	f.states = nil
}

// addFromTree gives group i the nodes in frames[i], from left to right, since order may matter: its
// ragged ends from this level, and what lies between them from the levels above.
func (f *framer) addFromTree(frames []span, depth int) {
	parents, climbs := make([]span, len(frames)), false
	for i, s := range frames {
		if above := (span{(s.from + fanOut - 1) / fanOut, s.to / fanOut}); above.from < above.to {
			parents[i], climbs = above, true
		}
	}
	level := f.tree.levels[depth]
	f.addNodes(level, len(frames), func(i int) span {
		if parents[i].len() == 0 {
			return frames[i]
		}
		return span{frames[i].from, parents[i].from * fanOut}
	})
	if !climbs {
		return
	}
	f.addFromTree(parents, depth+1)
	f.addNodes(level, len(frames), func(i int) span {
		if parents[i].len() == 0 {
			return span{}
		}
		return span{parents[i].to * fanOut, frames[i].to}
	})
}
