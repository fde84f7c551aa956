package results

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/published"
	"streamd/internal/spec"
)

const (
	gateVersion = 1
	// writerPatience is the longest that readers can hold up a publication.
	writerPatience = 200 * time.Millisecond
	// readerPatience is how long a reader waits for one publication to end.
	readerPatience = 5 * time.Second
	// freeTries is how often a reader races the writer before it asks it to wait.
	freeTries = 3
	pollEvery = time.Millisecond
)

// Gate lets other processes look at a pipeline's outputs between two publications. It is a file of a
// version byte and a count, little-endian, which is odd while sinks publish. Readers make the file,
// so a pipeline that is never read in this way pays nothing. It is not synced.
type Gate string

// GateOf gives a pipeline's gate.
func GateOf(p *spec.Pipeline) Gate {
	return Gate(filepath.Join(filepath.Dir(p.File), spec.APIFolder, p.Name+".gate"))
}

// Publishing closes the gate until done is called. A gate that cannot be written never fails a run.
func (g Gate) Publishing() (done func()) {
	if _, err := os.Stat(string(g)); err != nil {
		// A reader may come in the meantime.
		return func() { g.advance(0) }
	}
	var lock io.Closer
	for start, err := time.Now(), error(nil); ; time.Sleep(pollEvery) {
		lock, err = durable.Lock(vfs.Default, string(g)+".lock")
		if !errors.Is(err, durable.ErrLocked) || time.Since(start) > writerPatience {
			break
		}
	}
	g.advance(1)
	return func() {
		if g.advance(0); lock != nil {
			_ = lock.Close() // nothing was written to it
		}
	}
}

// advance moves the count on to the next number of a parity.
func (g Gate) advance(parity uint64) {
	file, err := os.OpenFile(string(g), os.O_RDWR, 0)
	if err != nil {
		return
	}
	defer file.Close()
	count := countIn(file) + 1
	_, _ = file.WriteAt(binary.LittleEndian.AppendUint64([]byte{gateVersion}, count+(count+parity)%2), 0)
}

func countIn(file *os.File) uint64 {
	var content [9]byte
	if n, _ := file.ReadAt(content[:], 0); n < len(content) || content[0] != gateVersion {
		return 0
	}
	return binary.LittleEndian.Uint64(content[1:])
}

// Make has runs use the gate from now on, so that even the first query can tell a publication under way.
func (g Gate) Make() {
	if file := g.open(); file != nil {
		_ = file.Close() // nothing was written to it
	}
}

// open gives nil where the pipeline's folder cannot be written and no gate is there.
func (g Gate) open() *os.File {
	file, err := os.Open(string(g))
	if durable.Missing(err) && os.MkdirAll(filepath.Dir(string(g)), 0o777) == nil {
		file, _ = os.OpenFile(string(g), os.O_RDONLY|os.O_CREATE, 0o666)
	}
	return file
}

// between pins tables until no publication has got in the way. pin is given the gate's count.
func (g Gate) between(ctx context.Context, pin func(count uint64) (*pinned, error)) (*pinned, error) {
	file := g.open()
	if file == nil {
		return pin(0)
	}
	defer file.Close()
	for try := 0; ; try++ {
		count, err := awaitOpen(ctx, file)
		if err != nil {
			return nil, err
		}
		var lock io.Closer
		if try >= freeTries {
			lock, _ = durable.Share(vfs.Default, string(g)+".lock") // without it, this is one more race
		}
		tables, err := pin(count)
		undisturbed := countIn(file) == count
		if lock != nil {
			_ = lock.Close() // it was only read
		}
		if undisturbed {
			return tables, err
		}
		tables.close()
	}
}

func awaitOpen(ctx context.Context, file *os.File) (uint64, error) {
	for first, start := countIn(file), time.Now(); ctx.Err() == nil; time.Sleep(pollEvery) {
		switch count := countIn(file); {
		case count%2 == 0:
			return count, nil
		case count == first && time.Since(start) > readerPatience:
			return 0, published.Refuse(published.Unavailable,
				"a run has published only a part of a commit; if it has been cut short, the next run finishes that")
		}
	}
	return 0, context.Cause(ctx)
}
