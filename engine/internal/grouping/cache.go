package grouping

import (
	"sync"
	"unsafe"

	"streamd/engine/batch"
	"streamd/internal/memory"
	"streamd/internal/vector"
)

// cache holds the values of a ledger's recently written keys, to spare reading them back. When it
// outgrows its share of the memory it starts afresh, and if it was of little use it rests first.
// It is safe for concurrent use, as long as no two workers deal with one key.
type cache struct {
	mu     sync.Mutex
	budget *memory.Budget
	// share is the most bytes that it holds.
	share int64
	// hits counts the keys that it has known since it was empty, and rest how many more to let pass.
	hits, rest int
	// complete says that every stored key is here.
	complete bool

	index  index
	values []cached
	// block is where the next values go, and blocks is the size of all so far.
	block   []byte
	blocks  int64
	charged int64
	keys    batch.Vector
}

type cached struct {
	value []byte
	// known is false for a key that was only asked for.
	known, exists bool
}

// find gives each slot's place among the values.
func (c *cache) find(slots []slot) []int32 {
	if c.index.keys == nil {
		c.index = newIndex([]batch.Type{vector.Blob})
	}
	c.keys.Type = vector.Blob
	c.keys.Reset(len(slots))
	for i := range slots {
		c.keys.Strings[i] = vector.View(slots[i].key)
	}
	c.index.groups = vector.Sized(c.index.groups, len(slots))
	c.index.lookUp([]*batch.Vector{&c.keys}, c.index.groups)
	clear(c.keys.Strings)
	c.values = append(c.values, make([]cached, c.index.len-len(c.values))...)
	return c.index.groups
}

// get fills in the slots that it knows of, and lists the others after missed. The values last until
// their keys are put.
func (c *cache) get(slots []slot, missed []int32) []int32 {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.values) == 0 {
		return upTo(missed, len(slots)*int(oneIf(!c.complete)))
	}
	for i, at := range c.find(slots) {
		if v := &c.values[at]; v.known || c.complete {
			slots[i].stored, slots[i].was = v.value, v.exists
			c.hits += int(oneIf(v.exists))
		} else {
			missed = append(missed, int32(i))
		}
	}
	return missed
}

// put records what the slots now have stored.
func (c *cache) put(slots []slot) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.rest > 0 {
		c.rest -= len(slots)
		return
	}
	for i, at := range c.find(slots) {
		v, value := &c.values[at], slots[i].stored
		if cap(v.value) < len(value) {
			v.value = c.allocate(max(len(value), 2*cap(v.value)))
		}
		*v = cached{value: append(v.value[:0], value...), known: true, exists: slots[i].is}
	}
	size := c.index.size() + c.blocks + int64(cap(c.values))*int64(unsafe.Sizeof(cached{}))
	c.budget.Add(size - c.charged)
	if c.charged = size; size > c.share || c.budget.Free() < 0 {
		// A hit saves about what it costs to cache four keys.
		const keysPerHit, restFactor = 4, 8
		if keysPerHit*c.hits < len(c.values) {
			c.rest = restFactor * len(c.values)
		}
		c.reset()
	}
}

func (c *cache) allocate(size int) (room []byte) {
	if size > len(c.block) {
		const largest = 256 << 10
		c.block = make([]byte, max(size, int(min(c.blocks, largest))))
		c.blocks += int64(len(c.block))
	}
	room, c.block = c.block[:0:size], c.block[size:]
	return room
}

func (c *cache) forget(key []byte) { c.put([]slot{{key: key}}) }

func (c *cache) drop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reset()
}

func (c *cache) reset() {
	c.budget.Add(-c.charged)
	c.complete, c.index, c.values, c.block, c.blocks, c.charged, c.hits = false, index{}, nil, nil, 0, 0, 0
}
