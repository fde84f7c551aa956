package sandbox

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// process is a worker, as its parent sees it.
type process struct {
	cmd       *exec.Cmd
	orders    *gob.Encoder
	reports   *gob.Decoder
	output    *bufio.Reader
	greeted   bool
	lastWords opening
	exited    chan struct{}
	expiry    *time.Timer
}

func start(threads int) (*process, error) {
	cmd, err := workerCommand()
	if err != nil {
		return nil, err
	}
	cmd.Env = []string{workerVariable + "=1", fmt.Sprint("GOMAXPROCS=", threads), "ZONEINFO=" + os.Getenv("ZONEINFO")}
	w := &process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stderr = &w.lastWords
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	w.output = bufio.NewReaderSize(out, 64<<10)
	w.orders, w.reports = gob.NewEncoder(in), gob.NewDecoder(w.output)
	go func() {
		defer close(w.exited)
		_ = cmd.Wait() // end reads the status
	}()
	return w, nil
}

func (w *process) alive() bool {
	select {
	case <-w.exited:
		return false
	default:
		return true
	}
}

func (w *process) kill() { _ = w.cmd.Process.Kill() } // it may have ended already

// end kills the worker, and tells whether it had died for want of memory.
func (w *process) end() (outOfMemory bool) {
	w.kill()
	<-w.exited
	said := w.lastWords.String()
	return w.cmd.ProcessState.ExitCode() == exitMemory || strings.Contains(said, "out of memory") || strings.Contains(said, "cannot allocate")
}

// converse sends a query, and feeds the worker until it reports the end.
func (w *process) converse(next order) (end report, err error) {
	for !w.greeted {
		line, err := w.output.ReadString('\n')
		if err != nil {
			return end, fmt.Errorf("a query worker has not started: %w", err)
		}
		w.greeted = strings.HasSuffix(line, greeting)
	}
	parts := &feeder{tables: next.Query.Tables}
	defer parts.close()
	for {
		var got report
		if err = w.orders.Encode(next); err == nil {
			err = w.reports.Decode(&got)
		}
		if err != nil {
			return end, fmt.Errorf("a query worker has ended: %w", err)
		}
		if got.Fetch == nil {
			return got, nil
		}
		next = order{}
		if next.Data, err = parts.read(*got.Fetch); err != nil {
			return end, err
		}
	}
}

// opening keeps the start of what a worker writes to standard error.
type opening struct{ strings.Builder }

func (o *opening) Write(text []byte) (int, error) {
	const most = 4 << 10
	o.Builder.Write(text[:min(len(text), most-o.Len())])
	return len(text), nil
}

func (o *opening) err() error {
	if o.Len() == 0 {
		return nil
	}
	return errors.New(o.String())
}
