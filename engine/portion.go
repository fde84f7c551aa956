package engine

import (
	"context"
	"time"

	"streamd/engine/batch"
)

// The bounds of a portion, whatever the memory limit.
const leastPortion, mostPortion = 1 << 20, 512 << 20

// portion is how much of a source one look takes. An epoch's changes to state are in memory, some
// times over, until its checkpoint, so the portion follows how much state the input has changed.
type portion struct {
	memoryLimit int64
	bytes       int64
	// read is the size of the epoch's inputs.
	read int64
}

func newPortion(memoryLimit int64) portion {
	p := portion{memoryLimit: memoryLimit}
	// A tight limit leaves no room for a wrong first guess.
	const tight = 2 << 30
	if p.set(mostPortion); memoryLimit < tight {
		p.set(p.bytes / 4)
	}
	return p
}

// adapt ends an epoch that committed so many bytes. One that read little tells nothing.
func (p *portion) adapt(committed int64) {
	if p.read >= p.bytes/2 {
		p.set(int64(min(float64(p.read)*float64(p.memoryLimit/8)/float64(max(committed, 1)), mostPortion)))
	}
	p.read = 0
}

// set keeps to a share of the limit even while little changes, since the next rows may differ.
func (p *portion) set(bytes int64) { p.bytes = max(min(bytes, p.memoryLimit/32), leastPortion) }

// longestBacklogEpoch is the time after which an epoch takes no further portion.
const longestBacklogEpoch = time.Second

// readPortions reads an input and, while that has left little in memory, more of its drop. A
// backlog of many rows in few groups is thus spared most of its checkpoints.
func (l *live) readPortions(ctx context.Context, p *pass, input Input) error {
	start, free, delivered := time.Now(), l.memory.Free(), l.delivered.Load()
	for {
		if err := l.readInput(p, input); err != nil {
			return err
		}
		source, able := p.source.Source.(backlogged)
		heavy := free-l.memory.Free() >= l.memory.Limit()/256 || l.delivered.Load()-delivered > batch.MaxRows
		if !able || heavy || !source.Backlog() || time.Since(start) > longestBacklogEpoch {
			return nil
		}
		var err error
		if input, err = p.look(ctx); ctx.Err() != nil && err != nil {
			return nil
		} else if err != nil {
			return err
		}
	}
}
