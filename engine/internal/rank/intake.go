package rank

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/rowcode"
)

// intake takes one worker's rows to their partitions.
type intake struct {
	*operator
	worker *flow.Worker

	// keys holds the encoded keys of a batch, and routes says where, shard by shard.
	keys   []byte
	routes [shardCount][]route
	row    []byte
}

// route is a row whose partition is keys[from:middle], and whose order is keys[middle:to].
type route struct {
	hash             uint64
	row              int
	from, middle, to int
}

func (in *intake) push(b *batch.Batch) error {
	if in.node.Count <= 0 {
		return nil
	}
	if err := in.route(b); err != nil {
		return err
	}
	for i := range shardCount {
		// Workers start at different shards, so that they seldom wait for each other.
		at := (i + 3*in.worker.ID) % shardCount
		if routes := in.routes[at]; len(routes) > 0 {
			in.deliver(&in.shards[at], routes, b)
		}
	}
	return nil
}

func (in *intake) route(b *batch.Batch) error {
	for i := range in.routes {
		in.routes[i] = in.routes[i][:0]
	}
	var clock *batch.Vector
	if in.node.Clock != nil {
		if clock = b.Columns[in.partition[0].Column]; slices.Contains(clock.Nulls, true) {
			return errors.New("internal error, please report it: a row to rank has no window")
		}
	}
	keys := in.keys[:0]
	for row := range b.Len {
		if clock != nil && clock.Ints[row] < in.marks.closed {
			continue
		}
		r := route{row: row, from: len(keys)}
		keys = sortkey.Append(append(keys, tagHead), in.partition, b.Columns, row)
		r.middle, r.hash = len(keys), hashOf(keys[r.from:])
		keys = sortkey.Append(keys, in.order, b.Columns, row)
		r.to = len(keys)
		in.routes[shardOf(r.hash)] = append(in.routes[shardOf(r.hash)], r)
	}
	in.keys = keys
	return nil
}

func (in *intake) deliver(s *shard, routes []route, b *batch.Batch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range routes {
		key, order := in.keys[r.from:r.middle], in.keys[r.middle:r.to]
		at, added := s.find(key, r.hash)
		// Where heads expire, it is not known yet whether this one still holds.
		if p := &s.partitions[at]; p.cutFrom > 0 && in.ttl == 0 && in.loses(order, p.data[p.cutFrom:p.cutTo], math.MinInt64) {
			continue
		}
		if added && in.node.Clock != nil {
			s.noteWindow(windowOf(key))
		}
		v := s.touch(at, added)
		if v.fed = true; v.cut != 0 {
			if cut := &s.waiting[v.cut]; in.loses(order, cut.key[:cut.split], cut.task) {
				continue
			}
		}
		weight := int64(1)
		if len(b.Weights) > 0 {
			weight = b.Weights[r.row]
		}
		in.row = rowcode.Append(append(in.row[:0], order...), b.Columns, r.row)
		in.add(s, v, waiting{key: in.row, split: int32(len(order)), weight: weight, task: in.worker.Sequence})
	}
	s.account(in.env.Memory)
}

// loses tells whether a row that comes now is past a cut-off row that came with the given task.
func (in *intake) loses(order, cut []byte, task int64) bool {
	c := bytes.Compare(order, cut)
	return c > 0 || (c == 0 && in.function == rowNumber && in.worker.Sequence >= task)
}

// add puts a copy of a row on a visit's list.
func (in *intake) add(s *shard, v *visit, row waiting) {
	single := in.limit == 1 && in.function == rowNumber && !in.node.Retracts
	at := v.cut
	if !single || at == 0 {
		at, row.next = s.allocate(), v.first
		v.first, v.length = at, v.length+1
	}
	room := s.waiting[at].key[:0]
	if cap(room) < len(row.key) {
		room = s.slab.take(max(len(row.key), 2*cap(room)))
	}
	s.arrived++
	row.key, row.serial = append(room, row.key...), s.arrived
	s.waiting[at] = row
	if single {
		v.cut = at
	} else if !in.node.Retracts && v.length >= v.pruneAt && int64(v.length) >= in.limit {
		in.prune(s, v)
	}
}

func (s *shard) allocate() int32 {
	if at := s.free; at != 0 {
		s.free = s.waiting[at].next
		return at
	}
	if len(s.waiting) == 0 {
		s.waiting = append(s.waiting, waiting{})
	}
	s.waiting = append(doubled(s.waiting), waiting{})
	return int32(len(s.waiting) - 1)
}

// prune drops the rows of a list that its other rows put past the cut-off.
func (in *intake) prune(s *shard, v *visit) {
	list := in.sorted(s, v)
	s.entries = s.entries[:0]
	for _, at := range list {
		s.entries = append(s.entries, s.waiting[at].entry())
	}
	kept, full := in.cutOff(s.entries)
	if full {
		v.cut = list[kept-1]
	}
	v.first, v.length, v.pruneAt = 0, int32(kept), int32(min(2*kept+2, math.MaxInt32))
	for i, at := range slices.Backward(list) {
		if i < kept {
			s.waiting[at].next, v.first = v.first, at
		} else {
			s.waiting[at].next, s.free = s.free, at
		}
	}
}

// sorted gives a visit's rows in order. It is valid until the next call.
func (o *operator) sorted(s *shard, v *visit) []int32 {
	list := s.scratch[:0]
	for at := v.first; at != 0; at = s.waiting[at].next {
		list = append(list, at)
	}
	if s.scratch = list; len(list) < 2 {
		return list
	}
	slices.SortFunc(list, func(i, j int32) int {
		a, b := &s.waiting[i], &s.waiting[j]
		if o.node.Retracts {
			return bytes.Compare(a.key, b.key)
		}
		if c := bytes.Compare(a.key[:a.split], b.key[:b.split]); c != 0 {
			return c
		}
		return cmp.Or(cmp.Compare(a.task, b.task), cmp.Compare(a.serial, b.serial))
	})
	return list
}

func (w *waiting) entry() entry { return entry{key: w.key, split: int(w.split), now: w.weight} }
