//go:build !windows

package sandbox

import (
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"
)

// niceness gives a worker about a tenth of a core that the stream also wants.
const niceness = 10

func workerCommand() (*exec.Cmd, error) {
	// This name stays the running program even when an upgrade has replaced its file.
	program := "/proc/self/exe"
	if _, err := os.Stat(program); err != nil {
		if program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	return &exec.Cmd{Path: program, Args: []string{"streamd-query-worker"}}, nil
}

// giveWay lowers the process's claim to cores and memory, as far as the system allows.
func giveWay() {
	_ = syscall.Setpriority(syscall.PRIO_PROCESS, 0, niceness)
	if runtime.GOOS != "linux" {
		return
	}
	// On Linux each thread has its own priority, and hands it to those that it starts.
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil {
			_ = syscall.Setpriority(syscall.PRIO_PROCESS, id, niceness)
		}
	}
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
}
