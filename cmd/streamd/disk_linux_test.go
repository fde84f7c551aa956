package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

const diskPipeline = `name: p
sources: {e: {path: in, columns: {n: bigint, text: varchar}}}
queries: {groups: "SELECT text, sum(n) AS n FROM e GROUP BY text"}
sinks: {e: {path: out/rows, format: csv, roll_every: 0s}, groups: {path: out/groups, format: csv}}
`

// diskJob is a pipeline that runs as a user without special rights.
type diskJob struct {
	taxiFolder
	program string
	user    *syscall.SysProcAttr
	rows    int
}

func newDiskJob(t *testing.T) *diskJob {
	// The folder of t.TempDir, and that of the program, are closed to other users.
	dir, err := os.MkdirTemp("", "disk")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	must(t, os.Chmod(dir, 0o777))
	j := &diskJob{taxiFolder: taxiFolder{t, dir}, program: "streamd"}
	j.write("pipeline.yaml", diskPipeline)
	must(t, os.Mkdir(filepath.Join(dir, "in"), 0o755))
	if os.Geteuid() == 0 {
		const nobody = 65534
		j.program, j.user = filepath.Join(dir, "streamd"), &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		path, err := exec.LookPath("streamd")
		must(t, err)
		original, err := os.Open(path)
		must(t, err)
		defer original.Close()
		// A child that is forked meanwhile would keep the copy open, and so from being run.
		syscall.ForkLock.Lock()
		defer syscall.ForkLock.Unlock()
		copied, err := os.OpenFile(j.program, os.O_CREATE|os.O_WRONLY, 0o755)
		must(t, err)
		_, err = io.Copy(copied, original)
		must(t, err)
		must(t, copied.Close())
	}
	return j
}

func (j *diskJob) start(program string, args ...string) *process {
	p := &process{Cmd: exec.Command(program, args...)}
	p.Stdout, p.Stderr, p.SysProcAttr, p.Dir = p, p, j.user, j.dir
	must(j.T, p.Start())
	j.Cleanup(func() { p.stop(os.Kill) })
	return p
}

// drop adds about 100 KB of rows that all differ.
func (j *diskJob) drop() {
	var text strings.Builder
	for range 2000 {
		j.rows++
		fmt.Fprintf(&text, "%d,%050d\n", j.rows, j.rows)
	}
	j.write(".next", "n,text\n"+text.String())
	must(j.T, os.Rename(filepath.Join(j.dir, ".next"), filepath.Join(j.dir, "in", fmt.Sprint(j.rows, ".csv"))))
}

func (j *diskJob) whole() bool {
	query := fmt.Sprintf("SELECT count(*), sum(n) FROM '%[1]s/out/rows/*.csv' UNION ALL SELECT count(*), sum(n) FROM '%[1]s/out/groups/*.csv'", j.dir)
	output, _ := exec.Command("streamd", "sql", "--format", "csv", query).Output()
	return strings.Count(string(output), fmt.Sprintf("\n%d,%d", j.rows, j.rows*(j.rows+1)/2)) == 2
}

func (j *diskJob) shows(daemon *process, series string) bool {
	_, body := get(j.T, daemon.await(j.T, `url=(http://\S+/metrics)`))
	return strings.Contains(body, "\nstreamd_"+series+"\n")
}

// outlast makes a drop during a fault, and checks the daemon's signs and then its outputs.
func (j *diskJob) outlast(daemon *process, begin, end func(), message string) {
	eventually(j.T, daemon, func() bool { return j.whole() && isReady(j.T, daemon) })
	begin()
	j.drop()
	daemon.await(j.T, message)
	if !j.shows(daemon, `waiting{cause="disk",pipeline="p"} 1`) || j.shows(daemon, `disk_faults_total{folder="output",pipeline="p"} 0`) || isReady(j.T, daemon) {
		j.Errorf("the fault does not show:\n%s", daemon)
	}
	end()
	eventually(j.T, daemon, func() bool { return j.whole() && j.shows(daemon, `waiting{cause="disk",pipeline="p"} 0`) })
}

func (j *diskJob) chmod(mode os.FileMode, folders ...string) func() {
	return func() {
		for _, folder := range folders {
			must(j.T, os.Chmod(filepath.Join(j.dir, folder), mode))
		}
	}
}

func TestDaemonOutlastsAReadOnlyOutputFolder(t *testing.T) {
	t.Parallel()
	j := newDiskJob(t)
	j.drop()
	daemon := j.start(j.program, "run", ".", "--listen", "127.0.0.1:0")
	j.outlast(daemon, j.chmod(0o555, "out/rows"), j.chmod(0o755, "out/rows"),
		`out/rows: cannot use the output of sink \\"e\\": permission denied .* let the user who runs streamd`)
}

func TestRunsOutlastALimitOnFileSize(t *testing.T) {
	t.Parallel()
	j := &diskJob{taxiFolder: taxiFolder{t, t.TempDir()}}
	j.write("pipeline.yaml", diskPipeline)
	must(t, os.Mkdir(filepath.Join(j.dir, "in"), 0o755))
	j.drop()
	daemon := j.start("streamd", "run", ".", "--listen", "127.0.0.1:0")
	limit := func(bytes uint64) func() {
		return func() {
			must(t, unix.Prlimit(daemon.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil))
		}
	}
	j.outlast(daemon, limit(50_000), limit(unix.RLIM_INFINITY), `cannot use the output of sink .*: file too large .*ulimit -f`)
	daemon.stop(syscall.SIGTERM)

	for _, c := range []struct{ command, message string }{
		{"run . --once --reset", "cannot use the output of sink"},
		{`sql --memory-limit 16MB "SELECT repeat(md5(range::VARCHAR), 8) AS h FROM range(300000) ORDER BY h"`, "cannot write temporary files in"},
	} {
		limited := j.start("sh", "-c", "ulimit -f 64; exec streamd "+c.command)
		if _ = limited.Wait(); limited.ProcessState.ExitCode() != failed || !strings.Contains(limited.String(), c.message) {
			t.Errorf("%s: exit status %d:\n%.2000s", c.command, limited.ProcessState.ExitCode(), limited)
		}
	}
	if streamd(t, "run", j.dir, "--once", "--reset"); !j.whole() {
		t.Error("the outputs are wrong after the fault has cleared")
	}
}
