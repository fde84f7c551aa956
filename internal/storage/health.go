package storage

import (
	"sync"
	"sync/atomic"
)

// Health is how the requests to one bucket or name service have gone in this process.
type Health struct {
	// Root is s3://bucket, hdfs://host or mysql://host.
	Root string
	// Requests counts each try, and Failures those that found the store away.
	Requests, Failures atomic.Int64
	// Away says that the last try did.
	Away atomic.Bool
}

var healths sync.Map

func healthOf(root string) *Health {
	h, _ := healths.LoadOrStore(root, &Health{Root: root})
	return h.(*Health)
}

// Observe records a try at a server that is reached through another package.
func Observe(root string, away bool) {
	h := healthOf(root)
	h.Requests.Add(1)
	if h.Away.Store(away); away {
		h.Failures.Add(1)
	}
}

// Healths gives the health of each remote store that has been used.
func Healths() (all []*Health) {
	for _, h := range healths.Range {
		all = append(all, h.(*Health))
	}
	return all
}
