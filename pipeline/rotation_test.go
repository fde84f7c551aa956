package pipeline

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

const rotatedPipeline = `sources:
  log: {path: in, columns: {n: bigint, s: varchar}}
queries:
  lines: SELECT CAST(n AS VARCHAR) || s AS line FROM log
sinks:
  lines: {path: out, format: json, roll_every: 0s}
`

func TestRotatedLogGivesEachRowOnce(t *testing.T) {
	for seed, coding := range []encoding.Encoding{unicode.UTF8, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)} {
		t.Run(fmt.Sprint(coding), func(t *testing.T) {
			t.Parallel()
			s, random := newSession(t, variants["default"], true), rand.New(rand.NewPCG(uint64(seed), 5))
			writeFile(s, filepath.Join(s.dir, "pipeline.yaml"), rotatedPipeline)
			log := filepath.Join(s.dir, "in", "app.csv")
			writeFile(s, log, "")
			var want []string
			arrived := func() {
				s.await("rows", slices.Sorted(slices.Values(want)), func() []string { return s.rowsIn("out") })
			}
			row := func() string {
				want = append(want, fmt.Sprintf("%dé\n\"語,😀", len(want)))
				return fmt.Sprintf("%d,\"é\n\"\"語,😀\"\r\n", len(want)-1)
			}
			for generation := range 8 {
				opening := "n,s\r\n" + row()
				first, err := coding.NewEncoder().String(opening)
				must(s, err)
				s.startDaemon()
				s.writeInPieces(log, first, random)
				arrived()
				for range 12 {
					opening += row()
				}
				all, err := coding.NewEncoder().String(opening)
				must(s, err)
				s.writeInPieces(log, all[len(first):], random)
				if random.IntN(2) == 0 {
					s.stopDaemon()
				}
				rotate(s, log, fmt.Sprint(log, ".", generation), generation%2 == 1, generation%4 > 1)
			}
			s.startDaemon()
			arrived()
			must(s, s.run("catch-up"))
			arrived()
		})
	}
}

// writeInPieces appends to a file, and now and then restarts the daemon.
func (s *session) writeInPieces(path, text string, random *rand.Rand) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	must(s, err)
	defer file.Close()
	for text != "" {
		n := min(len(text), 1+random.IntN(30))
		_, err := file.WriteString(text[:n])
		must(s, err)
		// However slow a restart is, the half record must not seem to have been quiet for long.
		must(s, os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour)))
		if text = text[n:]; random.IntN(25) == 0 {
			s.stopDaemon()
			s.startDaemon()
		}
		time.Sleep(time.Duration(random.IntN(3000)) * time.Microsecond)
	}
}

func rotate(s *session, log, rotated string, copies, compresses bool) {
	data, err := os.ReadFile(log)
	must(s, err)
	if copies {
		must(s, os.WriteFile(rotated, data, 0o666))
	} else {
		must(s, os.Rename(log, rotated))
	}
	must(s, os.WriteFile(log, nil, 0o666))
	if !compresses {
		return
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err = w.Write(data)
	must(s, err)
	must(s, w.Close())
	must(s, os.WriteFile(rotated+".gz", packed.Bytes(), 0o666))
	must(s, os.Remove(rotated))
}
