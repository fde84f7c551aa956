package files

import (
	"runtime"

	"golang.org/x/sync/errgroup"
)

// cutter is an Encoder whose flushes are costly, and can run while it takes further rows.
type cutter interface {
	// Cut takes the buffered rows, and gives what Flush would have done with them. Until that has
	// run, only Add, Buffered, Full, Park and Release may be called.
	Cut() func(dst []byte) ([]byte, error)
}

// behind is the one round of flushes that may be under way. Rows reach a sink on one worker at a
// time, so all the others would wait for a flush that took place there.
type behind struct {
	flushes []*lateFlush
	done    chan error
}

type lateFlush struct {
	draft   *draft
	encode  func(dst []byte) ([]byte, error)
	written int64
}

// flushBehind starts to flush drafts, and frees their memory as it goes.
func (s *stager) flushBehind(drafts []*draft) error {
	var late []*lateFlush
	var now []*draft
	if err := s.settle(); err != nil {
		return err
	}
	for _, d := range drafts {
		if encoder, cuts := d.encoder.(cutter); cuts && len(d.parked) == 0 {
			size := d.encoder.Buffered()
			s.buffered, d.leaving, d.unsynced = s.buffered-size, int64(size), true
			late = append(late, &lateFlush{draft: d, encode: encoder.Cut()})
		} else {
			now = append(now, d)
		}
	}
	err := s.flushAll(now, false)
	if len(late) > 0 {
		done := make(chan error, 1)
		s.behind = behind{flushes: late, done: done}
		go func() { done <- s.writeLate(late) }()
	}
	return err
}

func (s *stager) writeLate(flushes []*lateFlush) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, f := range flushes {
		group.Go(func() (err error) {
			out := buffers.Get().(*[]byte)
			defer buffers.Put(out)
			if *out, err = f.encode((*out)[:0]); err != nil {
				return err
			}
			f.written = int64(len(*out))
			return s.folder.Append(f.draft.number, f.draft.size, *out)
		})
	}
	return group.Wait()
}

// settle waits for the flushes under way. Only here do the drafts' sizes change, so where files end
// does not depend on timing.
func (s *stager) settle() error {
	if s.behind.done == nil {
		return nil
	}
	err := <-s.behind.done
	for _, f := range s.behind.flushes {
		f.draft.size, f.draft.leaving = f.draft.size+f.written, 0
	}
	s.behind = behind{}
	return err
}
