package session

import (
	"cmp"
	"slices"
	"strings"
)

// shards has an epoch's records, divided by the hash of their partition. Its methods need each
// shard to be sorted.
type shards [shardCount][]record

func sortRecords(records []record) {
	slices.SortFunc(records, func(a, b record) int {
		if c := strings.Compare(a.partition(), b.partition()); c != 0 {
			return c
		}
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.task, b.task), cmp.Compare(a.serial, b.serial))
	})
}

// ranges cuts the records into tasks of neighbouring partitions. Tasks by hash would each read
// all the same blocks of the store.
func (s shards) ranges() (ranges []shards) {
	var sample []string
	for _, records := range s {
		const step = 64
		for i := 0; i < len(records); i += step {
			sample = append(sample, records[i].partition())
		}
	}
	if len(sample) == 0 {
		return nil
	}
	slices.Sort(sample)
	for i := 1; i < shardCount; i++ {
		var below shards
		limit, total := sample[i*len(sample)/shardCount], 0
		for shard, records := range s {
			n, _ := slices.BinarySearchFunc(records, limit, func(r record, limit string) int { return strings.Compare(r.partition(), limit) })
			below[shard], s[shard], total = records[:n], records[n:], total+n
		}
		if total > 0 {
			ranges = append(ranges, below)
		}
	}
	return append(ranges, s)
}

// take removes the records of the least partition, and gives them.
func (s *shards) take() (taken []record) {
	least := -1
	for shard, records := range s {
		if len(records) > 0 && (least < 0 || records[0].partition() < s[least][0].partition()) {
			least = shard
		}
	}
	if least < 0 {
		return nil
	}
	records, n := s[least], 1
	for n < len(records) && records[n].partition() == records[0].partition() {
		n++
	}
	s[least] = records[n:]
	return records[:n]
}
