// Package pipeline loads a pipeline file and runs it. It is the entry point for Go programs that
// embed streamd.
package pipeline

import (
	"cmp"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/memory"
	"streamd/internal/quality"
	"streamd/internal/spec"
	"streamd/internal/stats"
	"streamd/internal/suppress"
	"streamd/sources"
)

// Pipeline is a pipeline file that has been read.
type Pipeline struct {
	spec *spec.Pipeline
}

// Load reads a pipeline file. vars override those that the file declares.
func Load(file string, vars map[string]string) (*Pipeline, error) {
	loaded, err := spec.Load(file, vars)
	if err != nil {
		return nil, err
	}
	quality.Expand(loaded)
	return &Pipeline{spec: loaded}, nil
}

// Mode says how a run treats its input, and when it ends.
type Mode uint8

// The modes of a run. With a schedule, Follow repeats the bounded run, and CatchUp and Drain make
// one if it is due.
const (
	// Follow resumes from the last checkpoint, and follows the sources until it is stopped.
	Follow Mode = iota
	// CatchUp is Follow, but ends once all present input is published. Windows stay open.
	CatchUp
	// Drain is CatchUp, and then closes all open windows.
	Drain
	// Once reads all present input from the start, and neither reads nor keeps state.
	Once
)

// Options are the settings of a run. The zero value of each is its default.
type Options struct {
	Mode Mode
	// StateDir is by default .streamd/NAME beside the pipeline file.
	StateDir string
	// Reset discards the stored state, and the outputs that were written with it.
	Reset bool

	// Listen is the address for the metrics, the health routes and the query API. By default they are
	// not served. The API runs its queries in copies of this program, which never reach its main function.
	Listen string
	// TLSCert and TLSKey name PEM files. With them, Listen serves HTTPS.
	TLSCert, TLSKey string
	// OnLink, if set, gets the page's address with a token that is good for this run. There is one only
	// if Listen is a loopback address and the API has no user yet.
	OnLink func(link string)
	// MemoryLimit is the bytes that joins, aggregates and sorts may hold before they spill.
	MemoryLimit int64
	// Threads is by default the number of cores.
	Threads int
	// Stdout receives results, and is by default os.Stdout.
	Stdout io.Writer
	// Summary receives the closing summary as text. By default the summary is logged.
	Summary io.Writer
	// Logger is by default slog.Default().
	Logger *slog.Logger
	// Sources supplies, by name, the sources of `type: program`.
	Sources map[string]Source

	// widening is set for a bounded run that can start over.
	widening *widening
	// training is set for the run that reads a model's rows, and publishes nothing.
	training bool
	// suppressed is set by an erasure, and takes the place of the list in the state folder.
	suppressed *suppress.List
	// fallbacks keep the rows that another engine has rejected.
	fallbacks []spec.Sink

	// The rest are changed only by tests.
	fs           vfs.FS
	now          func() time.Time
	batchRows    int
	unoptimized  bool
	openSource   func(spec.Source, sources.Env) (engine.Source, error)
	onCheckpoint func(*stats.Run)
}

func (o Options) withDefaults(p *spec.Pipeline) Options {
	if o.StateDir == "" && p.File != "" {
		o.StateDir = filepath.Join(filepath.Dir(p.File), ".streamd", p.Name)
	}
	if o.MemoryLimit <= 0 {
		o.MemoryLimit = memory.DefaultLimit()
	}
	if o.Threads <= 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	if o.now == nil {
		o.now = time.Now
	}
	o.Stdout = cmp.Or[io.Writer](o.Stdout, os.Stdout)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	o.fs = cmp.Or(o.fs, vfs.Default)
	o.batchRows = cmp.Or(o.batchRows, batch.MaxRows)
	return o
}
