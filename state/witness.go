package state

import (
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
)

// Pebble takes damage near the end of its log or manifest for a write that a crash cut short, and
// opens without what follows. Two records show when that has cost commits that were made.
//
// The witness is a file that counts the commits. It is written after each one and never synced, so
// it costs next to nothing and can be behind, but not ahead. It tells of lost commits at the end.
//
// The baton is a key that each commit replaces by another. Lost commits in the middle leave two.
const (
	witnessName, witnessFormat = "COMMITS", 1
	// The baton's keys hold no zero byte, so they are in no space.
	batonPrefix = commitsKey + "/"
)

func witnessLine(commits uint64) []byte {
	line := fmt.Appendf(nil, "%d %020d", witnessFormat, commits)
	return fmt.Appendf(line, " %08x\n", crc32.ChecksumIEEE(line))
}

// readWitness gives 0 for one that is absent or garbled, as a power cut may leave it.
func readWitness(fs vfs.FS, path string) (commits uint64, err error) {
	line, err := durable.Read(fs, path)
	if err != nil && !durable.Missing(err) {
		return 0, err
	}
	var format int
	if n, _ := fmt.Sscanf(string(line), "%d %d", &format, &commits); n < 2 || string(witnessLine(commits)) != string(line) {
		return 0, nil
	}
	return commits, nil
}

// checkWhole makes sure that the database has all its commits.
func (s *Store) checkWhole(fs vfs.FS, dir string) error {
	witnessed, err := readWitness(fs, fs.PathJoin(dir, witnessName))
	if err != nil {
		return err
	} else if s.commits < witnessed {
		return fmt.Errorf("it holds %d of its %d checkpoints", s.commits, witnessed)
	}
	iter, err := s.db.NewIter(&pebble.IterOptions{LowerBound: []byte(batonPrefix), UpperBound: successor([]byte(batonPrefix))})
	if err != nil {
		return err
	}
	if iter.First() {
		if s.baton = append(s.baton, iter.Key()...); iter.Next() {
			err = errors.New("it lacks some checkpoints before its last")
		}
	}
	return errors.Join(err, iter.Close())
}

// passBaton adds to the writes of the next commit.
func (s *Store) passBaton(writes *pebble.Batch) (err error) {
	if s.baton != nil {
		// Each key is set once, so the two can cancel out before they reach a table.
		err = writes.SingleDelete(s.baton, nil)
	}
	s.baton = fmt.Appendf(s.baton[:0], "%s%020d", batonPrefix, s.commits+1)
	return errors.Join(err, writes.Set(s.baton, nil, nil))
}

func (s *Store) openWitness(fs vfs.FS, dir string) (err error) {
	if s.witness, err = fs.OpenReadWrite(fs.PathJoin(dir, witnessName), vfs.WriteCategoryUnspecified); err != nil {
		s.witness = nil
		return err
	}
	return s.testify()
}

func (s *Store) testify() error {
	_, err := s.witness.WriteAt(witnessLine(s.commits), 0)
	return err
}

func (s *Store) closeWitness() error {
	if s.witness == nil {
		return nil
	}
	return s.witness.Close()
}
