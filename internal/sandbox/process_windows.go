package sandbox

import (
	"os"
	"os/exec"
	"time"

	"golang.org/x/sys/windows"
)

func workerCommand() (*exec.Cmd, error) {
	program, err := os.Executable()
	return &exec.Cmd{Path: program, Args: []string{program}}, err
}

// giveWay lowers the process's claim to cores. On Windows any lower class waits for the higher
// ones altogether, so there is only the far step.
func giveWay(far bool) {
	if far {
		_ = windows.SetPriorityClass(windows.CurrentProcess(), windows.BELOW_NORMAL_PRIORITY_CLASS)
	}
}

// workDone gives the process's time on the cores, outside the kernel.
func workDone() time.Duration {
	var created, exited, kernel, user windows.Filetime
	_ = windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &kernel, &user) // it cannot fail for the process itself
	return time.Duration(int64(user.HighDateTime)<<32|int64(user.LowDateTime)) * 100
}
