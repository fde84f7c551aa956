package state

import (
	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
)

// tune suits Pebble to commits that rewrite keys all over a large state. Its cache, which the
// memtables count against, lies on the Go heap and fills only as blocks are read. Memtables stay
// small: a large commit bypasses them, and a restart has little log to replay.
func tune(options *pebble.Options, memoryLimit int64) {
	const leastCache, mostCache = 16 << 20, 1 << 30
	options.CacheSize = min(max(memoryLimit/8, leastCache), mostCache)
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	// A table's filter is read whole, so tables stay small enough for several to fit in the cache.
	for level := range options.TargetFileSizes {
		options.TargetFileSizes[level] = 2 << 20 << min(level, 2)
	}
	// Each such commit overlaps all that is stored, so merging several at once saves much rewriting.
	options.L0CompactionThreshold, options.L0StopWritesThreshold = 8, 24
}
