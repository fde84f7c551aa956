package pipeline

import (
	"archive/zip"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"streamd/internal/release"
)

var releaseProgram = flag.String("release", "", "a released streamd, which is to write the fixtures that are missing")

func TestStoredStateResumes(t *testing.T) {
	eachScript(t, "testdata/live/*.txt", func(t *testing.T, file string, steps []step) {
		name := strings.TrimSuffix(filepath.Base(file), ".txt") + ".zip"
		mark := slices.IndexFunc(steps, func(s step) bool { return s.verb == "stored" })
		if mark >= 0 && *releaseProgram != "" {
			writeFixture(t, filepath.Join("testdata", "stored", fmt.Sprint("v", release.StateFormat), name), steps[:mark], len(steps[mark].args) > 0)
		}
		fixtures, _ := filepath.Glob(filepath.Join("testdata", "stored", "v*", name))
		if (mark >= 0) != (len(fixtures) > 0) {
			t.Fatalf("a script with a `stored` step needs a fixture, and a fixture that step; there are %q", fixtures)
		}
		t.Parallel()
		for _, fixture := range fixtures {
			s := newSession(t, variants["default"], false)
			archive, err := zip.OpenReader(fixture)
			must(t, err)
			must(t, errors.Join(os.CopyFS(s.dir, archive), archive.Close()))
			// Without its earlier input, a run that began afresh could not pass.
			read, _ := filepath.Glob(filepath.Join(s.dir, "*", "1.csv"))
			if !slices.ContainsFunc(steps[mark:], func(s step) bool { return slices.Contains(s.args, "reset") || s.verb == "clock" }) {
				for _, input := range read {
					must(t, os.Remove(input))
				}
			}
			for _, step := range steps[mark:] {
				s.play(fmt.Sprintf("%s:%d from %s", file, step.line, fixture), step)
			}
		}
	})
}

// writeFixture has the release play the steps, as one daemon if that is to be killed.
func writeFixture(t *testing.T, fixture string, steps []step, killed bool) {
	if _, err := os.Stat(fixture); err == nil {
		return
	}
	s := newSession(t, Options{}, false)
	command := func(flags ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), *releaseProgram, append([]string{"run", "pipeline.yaml", "--listen", "off"}, flags...)...)
		cmd.Dir = s.dir
		return cmd
	}
	daemon := command()
	for _, step := range steps {
		mode := "catch-up"
		switch step.verb {
		case "watermark":
			continue
		case "drop":
			writeFile(t, filepath.Join(s.dir, step.args[0]), strings.TrimRight(step.body, "\n")+"\n")
		case "run":
			mode = step.args[0]
		default:
			s.play(fixture, step)
			continue
		}
		if !killed {
			if output, err := command("--" + mode).CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, output)
			}
		} else if !s.daemonRuns {
			must(t, daemon.Start())
			s.daemonRuns = true
		}
	}
	if killed {
		must(t, daemon.Process.Kill())
		_ = daemon.Wait() // It reports the kill.
	}
	must(t, os.MkdirAll(filepath.Dir(fixture), 0o777))
	file, err := os.Create(fixture)
	must(t, err)
	archive := zip.NewWriter(file)
	must(t, errors.Join(archive.AddFS(os.DirFS(s.dir)), archive.Close(), file.Close()))
}
