package flow

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

func TestInOrderDeliversCopiesInInputOrder(t *testing.T) {
	const tasks, batches = 200, 5
	pool, next := NewPool(4), int64(0)
	var outs []Push
	for _, w := range pool.Workers {
		outs = append(outs, InOrder(w, func(b *batch.Batch) error {
			if b.Columns[0].Ints[0] != next {
				return fmt.Errorf("got row %d, want %d", b.Columns[0].Ints[0], next)
			}
			next++
			return nil
		}))
	}
	err := pool.Emitter(t.Context(), outs).Run(tasks, func(i int, _ *Worker, out Push) error {
		b := &batch.Batch{Len: 1, Columns: []*batch.Vector{{Type: vector.BigInt, Ints: []int64{0}}}}
		for j := range batches {
			b.Columns[0].Ints[0] = int64(i*batches + j)
			runtime.Gosched()
			if err := out(b); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || next != tasks*batches {
		t.Fatalf("delivered %d rows: %v", next, err)
	}
}

func TestTheEarliestFailureIsReported(t *testing.T) {
	laterFailed, earliest := make(chan struct{}), errors.New("earliest")
	err := NewPool(2).Emitter(t.Context(), make([]Push, 2)).Run(9, func(i int, _ *Worker, _ Push) error {
		if i == 0 {
			<-laterFailed
			return earliest
		}
		defer close(laterFailed)
		return errors.New("later")
	})
	if !errors.Is(err, earliest) {
		t.Fatal(err)
	}
}

func TestAPanicBecomesAnError(t *testing.T) {
	err := NewPool(2).Emitter(t.Context(), make([]Push, 2)).Run(2, func(int, *Worker, Push) error { panic("a bug") })
	if err == nil || !strings.Contains(err.Error(), "a bug") {
		t.Fatal(err)
	}
}
