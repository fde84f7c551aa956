package rank

import (
	"bytes"
	"math/bits"
	"sync"
	"unsafe"

	"github.com/zeebo/xxh3"

	"streamd/internal/memory"
)

// shard is a hash table of some partitions, with the rows that wait for them.
type shard struct {
	mu sync.Mutex
	// slots holds 32 bits of a key's hash, above its partition's position plus one.
	slots      []uint64
	partitions []partition
	// complete says that every stored head of the shard is cached.
	complete bool
	// dead is about how many partitions hold nothing any more.
	dead int
	// headBytes is the memory of the partitions' data, and counted what the budget knows of.
	headBytes, counted int64

	// The rest lasts for one epoch.

	visits []visit
	// waiting holds lists of rows. Position 0 ends a list, and free starts that of unused ones.
	waiting []waiting
	free    int32
	arrived uint64
	slab    slab
	scratch []int32
	entries []entry
	// fresh has the clock's values among the visits, and closing the heads of those that are closing.
	fresh      map[int64]struct{}
	lastWindow int64
	closing    []partition
}

type partition struct {
	// data is the stored key, and then the stored head if there is one.
	data    []byte
	keySize int32
	// visit is the position among the epoch's visits, plus one.
	visit int32
	// The order of the last row within the cut-off is data[cutFrom:cutTo]. cutFrom is 0 if unknown.
	cutFrom, cutTo int32
}

func (p *partition) key() []byte  { return p.data[:p.keySize] }
func (p *partition) head() []byte { return p.data[p.keySize:] }

// visit is a partition that the epoch has touched.
type visit struct {
	partition int32
	// first starts a list of length rows, which is pruned once it has grown to pruneAt.
	first, length, pruneAt int32
	// cut is, if not 0, the last row of the list that is within the cut-off.
	cut int32
	// cold says that the head must be read. fed says that a row has come, and due that the
	// partition's entry has been taken from the expiry index.
	cold, fed, due bool
}

// waiting is a row of this epoch.
type waiting struct {
	// key is the order, of split bytes, and then the row.
	key         []byte
	split, next int32
	weight      int64
	// task and serial give the order of arrival.
	task   int64
	serial uint64
}

func hashOf(key []byte) uint64 { return xxh3.Hash(key) }

func shardOf(hash uint64) int { return int(hash >> (64 - shardBits)) }

// find gives the position of the partition with a key. It adds the partition if need be.
func (s *shard) find(key []byte, hash uint64) (at int32, added bool) {
	if 2*len(s.partitions) >= len(s.slots) {
		s.grow()
	}
	mask, tag := uint32(len(s.slots)-1), uint32(hash)
	slot := tag & mask
	for ; s.slots[slot] != 0; slot = (slot + 1) & mask {
		if at = int32(s.slots[slot]) - 1; uint32(s.slots[slot]>>32) == tag && bytes.Equal(s.partitions[at].key(), key) {
			return at, false
		}
	}
	s.partitions = append(doubled(s.partitions), partition{data: append(s.slab.take(len(key)), key...), keySize: int32(len(key))})
	s.slots[slot] = uint64(tag)<<32 | uint64(len(s.partitions))
	return int32(len(s.partitions) - 1), true
}

// doubled makes room for one more item. Append alone would copy a long list many times over.
func doubled[T any](items []T) []T {
	if len(items) < cap(items) {
		return items
	}
	return append(make([]T, 0, max(8, 2*len(items))), items...)
}

func (s *shard) grow() {
	old := s.slots
	s.slots = make([]uint64, max(16, 2*len(old)))
	for _, value := range old {
		if value != 0 {
			s.place(value)
		}
	}
}

func (s *shard) place(value uint64) {
	mask := uint32(len(s.slots) - 1)
	slot := uint32(value>>32) & mask
	for s.slots[slot] != 0 {
		slot = (slot + 1) & mask
	}
	s.slots[slot] = value
}

// touch gives a partition's visit, which is valid until the next is begun.
func (s *shard) touch(at int32, added bool) *visit {
	p := &s.partitions[at]
	if p.visit == 0 {
		s.visits = append(doubled(s.visits), visit{partition: at, cold: added && !s.complete})
		p.visit = int32(len(s.visits))
		if !added {
			s.headBytes -= int64(cap(p.data))
		}
	}
	return &s.visits[p.visit-1]
}

// keepOnly drops partitions that hold nothing. It is called between epochs.
func (s *shard) keepOnly(alive func(*partition) bool) {
	var kept []partition
	s.headBytes, s.dead = 0, 0
	for i := range s.partitions {
		if p := &s.partitions[i]; alive(p) {
			kept, s.headBytes = append(kept, *p), s.headBytes+int64(cap(p.data))
		}
	}
	s.partitions, s.slots = kept, make([]uint64, 4<<bits.Len(uint(len(kept))))
	for i := range kept {
		s.place(hashOf(kept[i].key())<<32 | uint64(i+1))
	}
}

func (s *shard) evict(budget *memory.Budget) {
	s.complete = s.complete && len(s.partitions) == 0
	s.slots, s.partitions, s.headBytes, s.dead = nil, nil, 0, 0
	s.account(budget)
}

func (s *shard) endEpoch() {
	s.visits, s.waiting, s.free, s.slab, s.scratch, s.entries, s.fresh, s.closing = nil, nil, 0, slab{}, nil, nil, nil, nil
}

func (s *shard) account(budget *memory.Budget) {
	size := s.headBytes + s.slab.size + bytesOf(s.slots) + bytesOf(s.partitions) + bytesOf(s.visits) + bytesOf(s.waiting)
	if size != s.counted {
		budget.Add(size - s.counted)
		s.counted = size
	}
}

func bytesOf[T any](items []T) int64 {
	var item T
	return int64(cap(items)) * int64(unsafe.Sizeof(item))
}

// slab hands out pieces of a few large blocks.
type slab struct {
	rest []byte
	size int64
}

// take gives an empty slice with room for n bytes.
func (s *slab) take(n int) []byte {
	if n > len(s.rest) {
		const smallest, largest = 512, 256 << 10
		s.rest = make([]byte, max(n, min(max(int(s.size), smallest), largest)))
		s.size += int64(len(s.rest))
	}
	piece := s.rest[:0:n]
	s.rest = s.rest[n:]
	return piece
}
