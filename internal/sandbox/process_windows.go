package sandbox

import (
	"os"
	"os/exec"

	"golang.org/x/sys/windows"
)

func workerCommand() (*exec.Cmd, error) {
	program, err := os.Executable()
	return &exec.Cmd{Path: program, Args: []string{program}}, err
}

// giveWay lowers the process's claim to cores.
func giveWay() {
	_ = windows.SetPriorityClass(windows.CurrentProcess(), windows.BELOW_NORMAL_PRIORITY_CLASS)
}
