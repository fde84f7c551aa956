package report

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"streamd/internal/stats"
	"streamd/internal/units"
)

const eraseLine = "\r\x1b[K"

// Console shares a terminal between a progress bar and whatever else is written there.
type Console struct {
	file *os.File
	// Record, if set, gets as log records what the terminal gets as tables.
	Record *slog.Logger

	mu    sync.Mutex
	shown bool
	// midLine says that the last write left a line unfinished, which the bar must not cover.
	midLine bool
}

// NewConsole wraps standard error. It shows no bar unless that is a terminal.
func NewConsole(file *os.File) *Console { return &Console{file: file} }

// Write takes the bar away first.
func (c *Console) Write(p []byte) (int, error) { return c.Beside(c.file).Write(p) }

// Beside wraps another writer, which may reach the same terminal.
func (c *Console) Beside(file *os.File) io.Writer {
	if !isTerminal(file) {
		return file
	}
	return beside{c, file}
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

type beside struct {
	console *Console
	out     io.Writer
}

func (b beside) Write(p []byte) (int, error) {
	b.console.mu.Lock()
	defer b.console.mu.Unlock()
	b.console.erase()
	if len(p) > 0 {
		b.console.midLine = p[len(p)-1] != '\n'
	}
	return b.out.Write(p)
}

func (c *Console) erase() {
	if c.shown {
		fmt.Fprint(c.file, eraseLine)
		c.shown = false
	}
}

// Progress shows a bar for a bounded run, once that has taken a while, until stop is called.
func (c *Console) Progress(run *stats.Run) (stop func()) {
	const delay, refresh = 500 * time.Millisecond, 100 * time.Millisecond
	if !isTerminal(c.file) || os.Getenv("TERM") == "dumb" {
		return func() {}
	}
	done, start := make(chan struct{}), time.Now()
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for wait := delay; ; wait = refresh {
			select {
			case <-done:
				return
			case <-time.After(wait):
				c.draw(progressLine(run, time.Since(start)))
			}
		}
	})
	return func() {
		close(done)
		drawing.Wait()
		c.draw("")
	}
}

func (c *Console) draw(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.erase(); c.midLine || line == "" {
		return
	}
	if width, _, err := term.GetSize(int(c.file.Fd())); err == nil && width > 0 {
		line = line[:min(len(line), width-1)]
	}
	fmt.Fprint(c.file, line)
	c.shown = true
}

func progressLine(run *stats.Run, elapsed time.Duration) string {
	const width = 24
	var work, done, rows int64
	for _, source := range run.Sources {
		work, done, rows = work+source.Work.Load(), done+source.Done.Load(), rows+source.Rows.Load()
	}
	share := min(float64(done)/float64(max(work, 1)), 1)
	filled := int(share * width)
	return fmt.Sprintf("[%s%s] %3.0f%%  %s  %s/s  %s", strings.Repeat("#", filled), strings.Repeat("-", width-filled), 100*share,
		units.Rows(rows), units.Size(int64(float64(done)/elapsed.Seconds())), elapsed.Round(time.Second))
}
