package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/stats"
	"streamd/internal/vector"
)

// session plays a live script in one folder.
type session struct {
	*testing.T
	dir     string
	options Options
	// follows says that drops go to a daemon, and not each to a run of its own.
	follows bool
	clock   atomic.Int64
	// counts is the latest run's, and committed its bytes as of its latest checkpoint.
	counts     atomic.Pointer[stats.Run]
	committed  atomic.Int64
	daemonRuns bool
	stopDaemon func()
}

func newSession(t *testing.T, options Options, follows bool) *session {
	s := &session{T: t, dir: t.TempDir(), options: options, follows: follows, stopDaemon: func() {}}
	s.options.Logger, s.options.Stdout = quiet, io.Discard
	s.options.now = func() time.Time { return time.Now().Add(time.Duration(s.clock.Load())) }
	s.options.onCheckpoint = func(counts *stats.Run) {
		var bytes int64
		for _, source := range counts.Sources {
			bytes += source.Bytes.Load()
		}
		s.committed.Store(bytes)
		s.counts.Store(counts)
	}
	t.Cleanup(func() { s.stopDaemon() })
	return s
}

func TestLiveScripts(t *testing.T) {
	eachScript(t, "testdata/live/*.txt", func(t *testing.T, file string, steps []step) {
		for _, follows := range []bool{false, true} {
			for _, variant := range []string{"single rows", "default"} {
				t.Run(fmt.Sprintf("follows=%v,%s", follows, variant), func(t *testing.T) {
					t.Parallel()
					s := newSession(t, variants[variant], follows)
					for _, step := range steps {
						s.play(fmt.Sprintf("%s:%d", file, step.line), step)
					}
				})
			}
		}
	})
}

func (s *session) play(where string, step step) {
	switch step.verb {
	case "#", "stored":
	case "pipeline":
		s.stopDaemon()
		writeFile(s, filepath.Join(s.dir, "pipeline.yaml"), step.body)
	case "write":
		s.stopDaemon()
		writeFile(s, filepath.Join(s.dir, step.args[0]), strings.TrimRight(step.body, "\n")+"\n")
	case "drop":
		s.drop(where, step.args[0], strings.TrimRight(step.body, "\n")+"\n")
	case "follow":
		s.follows = true
	case "files":
		if files, _ := filepath.Glob(filepath.Join(s.dir, step.args[0], "[^._]*")); fmt.Sprint(len(files)) != step.args[1] {
			s.Fatalf("%s: the files are %q", where, files)
		}
	case "clock":
		now, _ := scalar.ParseTimestamp(strings.Join(step.args, " "))
		s.clock.Store(int64(time.Until(time.UnixMicro(now))))
	case "run":
		if err := s.run(step.args...); err != nil {
			s.Fatalf("%s: %v", where, err)
		}
	case "refused":
		checkError(s.T, where, s.run(step.args...), append(step.lines(), ""))
	case "watermark":
		s.await(where, []string{strings.Join(step.args[1:], " ")}, func() []string { return []string{s.watermark(step.args[0])} })
	case "expect":
		s.await(where, slices.Sorted(slices.Values(step.lines())), func() []string { return s.rowsIn(step.args[0]) })
	default:
		s.Fatalf("%s: unknown step %q", where, step.verb)
	}
}

func (s *session) run(args ...string) error {
	s.stopDaemon()
	p, err := Load(s.dir, nil)
	if err != nil {
		return err
	}
	options := s.options
	options.Mode, options.Reset = map[string]Mode{"catch-up": CatchUp, "drain": Drain, "once": Once}[args[0]], slices.Contains(args, "reset")
	return p.Run(s.Context(), options)
}

func (s *session) drop(where, path, text string) {
	if !s.follows {
		writeFile(s, filepath.Join(s.dir, path), text)
		s.play(where, step{verb: "run", args: []string{"catch-up"}})
		return
	}
	s.startDaemon()
	want := []string{fmt.Sprint(s.committed.Load() + int64(len(text)))}
	writeFile(s, filepath.Join(s.dir, path), text)
	s.await(where, want, func() []string { return []string{fmt.Sprint(s.committed.Load())} })
}

func (s *session) startDaemon() {
	if s.daemonRuns {
		return
	}
	p, err := Load(s.dir, nil)
	must(s, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	s.counts.Store(nil)
	go func() { done <- p.Run(ctx, s.options) }()
	s.daemonRuns, s.stopDaemon = true, func() {
		s.daemonRuns, s.stopDaemon = false, func() {}
		cancel()
		must(s, <-done)
	}
	s.await("start", []string{"true"}, func() []string { return []string{fmt.Sprint(s.counts.Load() != nil || len(done) > 0)} })
}

// await checks a value at once or, with a daemon at work, until it is right.
func (s *session) await(where string, want []string, get func() []string) {
	deadline := time.Now().Add(20 * time.Second)
	for got := get(); !slices.Equal(got, want); got = get() {
		if !s.daemonRuns || time.Now().After(deadline) {
			s.Fatalf("%s:\n--- got\n%s\n--- want\n%s", where, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
		time.Sleep(2 * time.Millisecond)
	}
}

func (s *session) watermark(source string) string {
	for _, counts := range s.counts.Load().Sources {
		if mark := counts.Watermark.Load(); counts.Name == source && mark != plan.NoWatermark {
			return scalar.Format(vector.Value{Type: vector.Timestamp, Int: mark})
		}
	}
	return "none"
}

// rowsIn reads a sink's folder. Paths in the rows lose the session's folder.
func (s *session) rowsIn(folder string) (lines []string) {
	folder = filepath.Join(s.dir, folder)
	if strings.Contains(folder, ".streamd") {
		s.stopDaemon() // the sinks in the state folder hold rows back
	}
	files, _ := filepath.Glob(filepath.Join(folder, "[^._]*"))
	for _, file := range files {
		if filepath.Ext(file) == ".jsonl" {
			lines = append(lines, s.jsonRows(file)...)
		} else if got, err := collect(s.Context(), Query{SQL: "FROM '" + file + "'", Read: map[string]string{"empty_rows": "keep"}}, Options{}); err != nil {
			return []string{err.Error()}
		} else {
			lines = append(lines, got.lines()...)
		}
	}
	for i := range lines {
		lines[i] = strings.ReplaceAll(lines[i], s.dir+string(filepath.Separator), "")
	}
	slices.Sort(lines)
	return lines
}

func (s *session) jsonRows(file string) (lines []string) {
	text, err := os.ReadFile(file)
	must(s, err)
	for line := range strings.Lines(string(text)) {
		var values []string
		tokens := json.NewDecoder(strings.NewReader(line))
		for i := 0; ; i++ {
			token, err := tokens.Token()
			must(s, err)
			if token == json.Delim('}') {
				break
			} else if i > 0 && i%2 == 0 {
				values = append(values, strings.ReplaceAll(fmt.Sprint(token), "<nil>", "NULL"))
			}
		}
		lines = append(lines, strings.Join(values, " | "))
	}
	return lines
}
