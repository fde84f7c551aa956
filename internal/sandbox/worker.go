package sandbox

import (
	"bufio"
	"encoding/gob"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

const (
	watchEvery = 5 * time.Millisecond
	// longQuery is the work after which a query gives way to the stream, and to shorter queries.
	longQuery = 200 * time.Millisecond
)

// demoted says that the process has given way for a long query. It cannot regain its priority.
var demoted atomic.Bool

// A worker starts here rather than in main, so that any program that embeds a pipeline can be one.
func init() {
	if os.Getenv(workerVariable) == "" {
		return
	}
	// This goroutine is bound to its thread, which would make every hand-over slow.
	go func() {
		work()
		os.Exit(0)
	}()
	select {}
}

// parent is a worker's only way to the outside.
type parent struct {
	mu      sync.Mutex
	orders  *gob.Decoder
	reports *gob.Encoder
}

func work() {
	giveWay(false)
	debug.SetGCPercent(400)
	p := &parent{orders: gob.NewDecoder(bufio.NewReaderSize(os.Stdin, 64<<10)), reports: gob.NewEncoder(os.Stdout)}
	if _, err := os.Stdout.WriteString(greeting); err != nil {
		return
	}
	os.Stdout = os.Stderr
	tables, parentID := &cache{}, os.Getppid()
	for {
		var o order
		if p.orders.Decode(&o) != nil {
			return
		}
		// The collector works harder well before the limit, so that garbage alone does not reach it.
		debug.SetMemoryLimit(o.Limits.Memory / 4 * 3)
		stop := watch(o.Limits.Memory, parentID, time.Now().Add(2*o.Limits.Timeout))
		end := answer(o.Query, o.Limits, p, tables)
		stop()
		if end.Spent = demoted.Load(); p.reports.Encode(end) != nil {
			return
		}
	}
}

// fetch ends the process if the parent has gone.
func (p *parent) fetch(wanted fetch) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	var o order
	if p.reports.Encode(report{Fetch: &wanted}) != nil || p.orders.Decode(&o) != nil {
		os.Exit(exitOrphan)
	}
	return o.Data
}

// watch ends the process when it passes the memory limit, or has no parent left to stop it.
func watch(limit int64, parentID int, giveUp time.Time) (stop func()) {
	done := make(chan struct{})
	timer := time.AfterFunc(watchEvery, func() {
		memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		for before := workDone(); ; {
			if workDone()-before > longQuery && !demoted.Swap(true) {
				giveWay(true)
			}
			if metrics.Read(memory); memory[0].Value.Uint64()-memory[1].Value.Uint64() > uint64(limit) {
				os.Exit(exitMemory)
			}
			if os.Getppid() != parentID || time.Now().After(giveUp) {
				os.Exit(exitOrphan)
			}
			select {
			case <-done:
				return
			case <-time.After(watchEvery):
			}
		}
	})
	return func() {
		timer.Stop()
		close(done)
	}
}
