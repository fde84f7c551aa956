package files

import (
	"cmp"
	"errors"
	"maps"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"streamd/engine/batch"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/hive"
)

// draft is a file in the making. Its rows are, in order: in its staged file, parked, and buffered.
type draft struct {
	dir     string
	number  uint64
	size    int64 // of the staged file
	leaving int64 // the buffered size of the rows that are on their way there
	parked  []extent
	encoder Encoder
	// unsynced says that rows have left memory since the draft was last synced.
	unsynced bool
}

// stager writes any number of drafts at once, in bounded memory and with no file left open.
type stager struct {
	Config
	folder     *folder.Folder
	router     *hive.Router
	newEncoder func() Encoder

	next     uint64            // the next staged file's number
	open     map[string]*draft // by partition
	ended    []*draft          // whole files that wait to be synced
	buffered int
	lot      parkingLot
	behind   behind
}

func newStager(c Config) *stager {
	s := &stager{Config: c, folder: folder.New(c.Target), open: map[string]*draft{}}
	s.next = s.folder.FirstNumber()
	s.router = hive.NewRouter(c.Schema, c.PartitionBy, c.Target.Place, s.folder.CaseBlind)
	s.newEncoder = c.Format(s.router.Stored)
	return s
}

// route sorts a batch into partitions. It is here that a lazy sink first touches the disk.
func (s *stager) route(b *batch.Batch) ([]*batch.Vector, []*hive.Group, error) {
	if b.Len > 0 && !s.folder.Claimed() {
		if err := s.folder.Claim(folder.Plan{}, nil); err != nil {
			return nil, nil, err
		}
	}
	return s.router.Route(b)
}

func (s *stager) newNumber() uint64 {
	s.next++
	return s.next - 1
}

// draft gives a partition's open draft, starting one if need be.
func (s *stager) draft(dir string) *draft {
	d := s.open[dir]
	if d == nil {
		d = &draft{dir: dir, number: s.newNumber(), encoder: s.newEncoder()}
		s.open[dir] = d
	}
	return d
}

// add appends rows to a draft.
func (s *stager) add(d *draft, columns []*batch.Vector, rows []int32) error {
	had := d.encoder.Buffered()
	d.encoder.Add(columns, rows)
	has := d.encoder.Buffered()
	s.buffered += has - had
	if d.size+d.leaving+int64(has) >= s.RollSize {
		if err := s.settle(); err != nil {
			return err
		}
	}
	_, cuts := d.encoder.(cutter)
	// Only a flush shows how large the file really is, so one comes whenever it may be full.
	mayBeFull := int64(has) >= max(s.RollSize-d.size, s.RollSize/4)
	switch {
	case !mayBeFull && !d.encoder.Full():
		if s.buffered > s.Limits.Memory {
			return s.relieve()
		}
		return nil
	case len(s.open) > 1 && (mayBeFull || !cuts):
		return s.flushAll([]*draft{d}, false)
	case !mayBeFull && cuts:
		err := s.flushBehind([]*draft{d})
		if len(s.open) > 1 {
			d.encoder.Release()
		}
		return err
	}
	// Only a lone draft may keep its empty buffers, which the memory limit does not count.
	s.buffered -= has
	if err := s.settle(); err != nil {
		return err
	}
	return s.flush(d, false)
}

// addAndRoll appends rows to a draft, and ends it if it has reached RollSize.
func (s *stager) addAndRoll(d *draft, columns []*batch.Vector, rows []int32) error {
	if err := s.add(d, columns, rows); err != nil || d.size < s.RollSize {
		return err
	}
	return s.end(d)
}

// relieve frees half the memory, from the drafts that hold the most.
func (s *stager) relieve() error {
	sizes := map[*draft]int{}
	for _, d := range s.open {
		if size := d.encoder.Buffered(); size > 0 {
			sizes[d] = size
		} else {
			d.encoder.Release()
		}
	}
	var thick, thin []*draft
	left := s.buffered
	for _, d := range slices.SortedFunc(maps.Keys(sizes), func(a, b *draft) int {
		return cmp.Or(cmp.Compare(sizes[b], sizes[a]), byNumber(a, b))
	}) {
		if left <= s.Limits.Memory/2 {
			break
		}
		left -= sizes[d]
		if _, parks := d.encoder.(parker); parks && sizes[d]+parkedSize(d) < s.Limits.ThinFlush {
			thin, s.buffered = append(thin, d), s.buffered-sizes[d]
		} else {
			thick = append(thick, d)
		}
	}
	return errors.Join(s.park(thin), s.flushBehind(thick))
}

func byNumber(a, b *draft) int { return cmp.Compare(a.number, b.number) }

func (s *stager) openDrafts() []*draft { return slices.SortedFunc(maps.Values(s.open), byNumber) }

// end completes the files of drafts.
func (s *stager) end(drafts ...*draft) error {
	err := s.flushAll(drafts, true)
	for _, d := range drafts {
		delete(s.open, d.dir)
		d.encoder = nil
	}
	s.ended = append(s.ended, drafts...)
	return err
}

// flushAll flushes drafts side by side, and frees their memory.
func (s *stager) flushAll(drafts []*draft, last bool) error {
	if err := s.settle(); err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, d := range drafts {
		s.buffered -= d.encoder.Buffered()
		group.Go(func() error {
			defer d.encoder.Release()
			return s.flush(d, last)
		})
	}
	return group.Wait()
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// flush moves all of a draft's rows to its staged file. It changes nothing but the draft.
func (s *stager) flush(d *draft, last bool) (err error) {
	out := buffers.Get().(*[]byte)
	defer buffers.Put(out)
	if err := s.unpark(d, out); err != nil {
		return err
	}
	if *out, err = d.encoder.Flush((*out)[:0]); err != nil {
		return err
	}
	if last {
		*out = d.encoder.End(*out)
	}
	if err = s.folder.Append(d.number, d.size, *out); err == nil && last {
		s.folder.Seal(d.number)
	}
	d.size, d.unsynced = d.size+int64(len(*out)), true
	return err
}

// sync makes the ended files durable, and the given open ones. It hands the ended ones over.
// No draft may have parked rows.
func (s *stager) sync(open []*draft) (ended []*draft, err error) {
	if err := s.settle(); err != nil {
		return nil, err
	}
	ended, s.ended = s.ended, nil
	var numbers []uint64
	for _, d := range slices.Concat(ended, open) {
		numbers, d.unsynced = append(numbers, d.number), false
	}
	if err := s.emptyLot(); err != nil {
		return nil, err
	}
	return ended, s.folder.Sync(numbers)
}

// Close gives the target up.
func (s *stager) Close() error {
	_ = s.settle() // what it was writing is discarded
	return s.folder.Close()
}
