package main

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain also puts this test binary on PATH as streamd.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"streamd": main}) }

func TestCommands(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: map[string]func(*testscript.TestScript, bool, []string){
		// exits STATUS ARGS... runs streamd and checks its exit status.
		"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			status := 0
			if exit, ok := ts.Exec("streamd", args[1:]...).(*exec.ExitError); ok { //nolint:errorlint // Exec does not wrap
				status = exit.ExitCode()
			}
			if strconv.Itoa(status) != args[0] {
				ts.Fatalf("exit status %d, want %s", status, args[0])
			}
		},
	}})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// streamd runs the command to its end, and gives all that it printed.
func streamd(t *testing.T, args ...string) string {
	t.Helper()
	output, err := exec.Command("streamd", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("streamd %v: %v\n%s", args, err, output)
	}
	return string(output)
}

// process is a program in the background, which the test's end kills.
type process struct {
	*exec.Cmd
	mu  sync.Mutex
	log bytes.Buffer
}

func start(t *testing.T, name string, args ...string) *process {
	p := &process{Cmd: exec.Command(name, args...)}
	p.Stdout, p.Stderr = p, p
	must(t, p.Start())
	t.Cleanup(func() { p.stop(os.Kill) })
	return p
}

func (p *process) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.Write(text)
}

func (p *process) String() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.String()
}

// stop gives the exit status, which is -1 if the signal ended the process.
func (p *process) stop(signal os.Signal) int {
	_ = p.Process.Signal(signal)
	_ = p.Wait()
	return p.ProcessState.ExitCode()
}

// await waits for a pattern in the process's output, and gives its last group.
func (p *process) await(t *testing.T, pattern string) string {
	t.Helper()
	var match []string
	eventually(t, p, func() bool {
		match = regexp.MustCompile(pattern).FindStringSubmatch(p.String())
		return match != nil
	})
	return match[len(match)-1]
}

func eventually(t *testing.T, p *process, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting; the log is:\n%s", p)
		}
	}
}
