//go:build !windows

package sandbox

import (
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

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

// giveWay lowers the process's claim to cores and memory, as far as the system allows. The first
// step leaves it about half the claim of one of the stream's threads, and the far one a twentieth.
func giveWay(far bool) {
	niceness, err := syscall.Getpriority(syscall.PRIO_PROCESS, 0)
	if err != nil {
		return
	}
	if runtime.GOOS == "linux" {
		niceness = 20 - niceness // as the kernel gives it
	}
	if niceness += 3; far {
		niceness += 7
	}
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

// workDone gives the process's time on the cores.
func workDone() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it cannot fail for the process itself
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
