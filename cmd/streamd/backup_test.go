package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"streamd/internal/storage/storagetest"
)

const countingPipeline = `
name: counting
vars: {input: in, output: out}
sources:
  events: {path: "${input}", columns: {id: bigint, kind: varchar}}
queries:
  totals: SELECT kind, count(*) AS n, sum(id) AS total FROM events GROUP BY kind
sinks:
  copy: {from: events, path: "${output}/copy", format: csv, partition_by: [kind], roll_every: 1h}
  totals: {path: "${output}/totals", partition_by: [kind]}
`

// counting is a project whose input is the numbers from 1, and one bad row in each file.
type counting struct {
	taxiFolder
	input, output string
	files, rows   int
}

func newCounting(t *testing.T) *counting {
	c := &counting{taxiFolder: taxiFolder{t, t.TempDir()}, input: t.TempDir(), output: t.TempDir()}
	c.write("pipeline.yaml", countingPipeline)
	return c
}

func (c *counting) args(command string, more ...string) []string {
	return append([]string{command, c.dir, "--set", "input=" + c.input, "--set", "output=" + c.output}, more...)
}

func (c *counting) do(command string, more ...string) string {
	c.Helper()
	return streamd(c.T, c.args(command, more...)...)
}

func (c *counting) drop(rows int) {
	text := []byte("id,kind\nbad,k0\n")
	for range rows {
		c.rows++
		text = fmt.Appendf(text, "%d,k%d\n", c.rows, c.rows%3)
	}
	c.files++
	must(c.T, os.WriteFile(filepath.Join(c.input, ".draft"), text, 0o666))
	must(c.T, os.Rename(filepath.Join(c.input, ".draft"), filepath.Join(c.input, fmt.Sprintf("%03d.csv", c.files))))
}

func (c *counting) follow() *process {
	daemon := start(c.T, "streamd", c.args("run", "--listen", "off")...)
	daemon.await(c.T, "following")
	return daemon
}

// awaitTotals waits for a checkpoint of all input so far.
func (c *counting) awaitTotals(daemon *process) {
	eventually(c.T, daemon, func() bool {
		got, _ := exec.Command("streamd", "sql", "--format", "csv", "SELECT sum(n) AS n FROM '"+c.output+"/totals'").Output()
		return string(got) == fmt.Sprintf("n\n%d\n", c.rows)
	})
}

// check wants every row once, in the outputs and among the rejected rows.
func (c *counting) check() {
	c.Helper()
	got := c.query(fmt.Sprintf(`SELECT * FROM (SELECT count(*) AS a, count(DISTINCT id) AS b, sum(id) AS c FROM '%[1]s/copy'),
		(SELECT sum(n) AS d, sum(total) AS e FROM '%[1]s/totals'), (SELECT count(*) AS f FROM '%[2]s')`, c.output, c.path(".streamd", "counting", "events_rejected")))
	if want := fmt.Sprintf("a,b,c,d,e,f\n%[1]d,%[1]d,%[2]d,%[1]d,%[2]d,%[3]d\n", c.rows, c.rows*(c.rows+1)/2, c.files); got != want {
		c.Errorf("got %q, want %q", got, want)
	}
}

// elsewhere copies the input and the output, which gives them other paths, inodes and times.
func (c *counting) elsewhere() *counting {
	other := newCounting(c.T)
	other.files, other.rows = c.files, c.rows
	must(c.T, os.CopyFS(other.input, os.DirFS(c.input)))
	must(c.T, os.CopyFS(other.output, os.DirFS(c.output)))
	return other
}

func refused(t *testing.T, status int, args []string, parts ...string) {
	t.Helper()
	cmd := exec.Command("streamd", args...)
	output, _ := cmd.CombinedOutput()
	for _, part := range parts {
		if cmd.ProcessState.ExitCode() != status || !strings.Contains(string(output), part) {
			t.Errorf("streamd %v: exit status %d, want %d and %q:\n%s", args, cmd.ProcessState.ExitCode(), status, part, output)
		}
	}
}

func checkBackupOfADaemon(t *testing.T, backup string) {
	c := newCounting(t)
	daemon := c.follow()
	// The first rows are published, and the rest wait: many in staged files, and a few in state.
	for _, rows := range []int{10, 90_000, 5} {
		c.drop(rows)
		c.awaitTotals(daemon)
	}
	c.do("backup", backup)
	c.drop(20)
	c.awaitTotals(daemon)
	if status := daemon.stop(syscall.SIGTERM); status != 0 {
		t.Fatalf("exit status %d:\n%s", status, daemon)
	}
	c.check()
	if left, _ := filepath.Glob(c.path(".streamd", "counting", "streamd.backup*")); len(left) > 0 {
		t.Errorf("the backup left %q", left)
	}

	moved := c.elsewhere()
	moved.drop(7)
	moved.do("restore", backup)
	if log := moved.do("run", "--catch-up"); !strings.Contains(log, "written after the backup") || !strings.Contains(log, " 27 ") {
		t.Errorf("the log is:\n%s", log)
	}
	moved.check()

	aside := c.path("aside")
	must(t, os.Rename(c.path(".streamd", "counting"), aside))
	c.do("restore", backup)
	c.drop(3)
	c.do("run", "--catch-up")
	c.check()
	refused(t, misused, c.args("run", "--catch-up", "--state-dir", aside), "another copy of this state")
}

func TestBackupOfADaemon(t *testing.T) {
	t.Run("folder", func(t *testing.T) { checkBackupOfADaemon(t, filepath.Join(t.TempDir(), "new", "backup")) })
	t.Run("s3", func(t *testing.T) { checkBackupOfADaemon(t, storagetest.S3(t).Root+"/backups/1") })
}

func TestBackupCarriesUsersAndOtherFiles(t *testing.T) {
	c, backup := newCounting(t), t.TempDir()
	c.drop(3)
	c.do("run", "--catch-up")
	const users, key = ".streamd-api/users.json", ".streamd/counting/more/key"
	for name, text := range map[string]string{users: `{"version": 1, "users": [{"id": "7", "name": "analyst"}]}`, key: "secret"} {
		must(t, os.MkdirAll(filepath.Dir(c.path(name)), 0o777))
		must(t, os.WriteFile(c.path(name), []byte(text), 0o600))
	}
	c.do("backup", backup)
	moved := c.elsewhere()
	moved.do("restore", backup)
	for name, part := range map[string]string{users: "analyst", key: "secret"} {
		text, err := os.ReadFile(moved.path(name))
		must(t, err)
		if info, _ := os.Stat(moved.path(name)); !strings.Contains(string(text), part) || info.Mode().Perm() != 0o600 {
			t.Errorf("%s has mode %v and holds %q", name, info.Mode(), text)
		}
	}
}

func TestARestoredScheduleRunsAtOnce(t *testing.T) {
	c, moved, backup := newCounting(t), newCounting(t), t.TempDir()
	for _, project := range []*counting{c, moved} {
		project.write("pipeline.yaml", countingPipeline+"schedule: \"0 0 1 1 *\"\n")
		project.drop(3)
	}
	c.do("run", "--catch-up")
	c.do("backup", backup)
	moved.do("restore", backup)
	moved.do("run", "--catch-up")
	if got := moved.query("SELECT sum(n) AS n FROM '" + moved.output + "/totals'"); got != "n\n3\n" {
		t.Errorf("got %q", got)
	}
}

func TestBackupAndRestoreRefusals(t *testing.T) {
	c, backup := newCounting(t), t.TempDir()
	refused(t, misused, c.args("backup", backup), "no state to back up")
	c.drop(3)
	c.do("run", "--catch-up")
	refused(t, misused, c.args("backup", c.path(".streamd", "counting", "b")), "cannot lie in the state folder")
	refused(t, misused, c.args("backup", "ftp://127.0.0.1/b"), "not supported")
	refused(t, misused, c.args("restore", backup), "no backup here")
	c.do("backup", backup)
	refused(t, misused, c.args("backup", backup), backup, "not empty")
	refused(t, misused, c.args("restore", backup), "the state folder is not empty")

	moved := c.elsewhere()
	moved.write("pipeline.yaml", strings.Replace(countingPipeline, "counting", "other", 1))
	refused(t, misused, moved.args("restore", backup), `a backup of pipeline "counting"`)
	moved.write("pipeline.yaml", countingPipeline)
	replace := func(from, to string) func(string) string {
		return func(text string) string { return strings.Replace(text, from, to, 1) }
	}
	for _, damage := range []struct {
		file   string
		change func(string) string // nil removes the file
		want   string
	}{
		{"backup.json", nil, "never finished"},
		{"backup.json", replace(`"size":`, `"size":1`), "backup.json is not as it was written"},
		{"backup.json", replace(`"format":1`, `"format":2`), "format version 2"},
		{"state/streamd.json", nil, "streamd.json is missing"},
		{"state/streamd.json", replace("format", "form"), "streamd.json has"},
		{"state/streamd.json", replace("format", "formal"), "streamd.json does not match its checksum"},
	} {
		damaged := t.TempDir()
		must(t, os.CopyFS(damaged, os.DirFS(backup)))
		file := filepath.Join(damaged, damage.file)
		text := storagetest.Read(t, file)
		if must(t, os.Remove(file)); damage.change != nil {
			storagetest.Write(t, file, damage.change(text))
		}
		refused(t, failed, moved.args("restore", damaged), damage.want)
		if _, err := os.Stat(moved.path(".streamd")); err == nil {
			t.Fatalf("%s: a state folder is left", damage.want)
		}
	}

	// This is what a restore leaves when it is killed.
	for _, dir := range []string{"streamd.db", "streamd.restoring/streamd.db"} {
		must(t, os.MkdirAll(moved.path(".streamd", "counting", dir), 0o777))
	}
	refused(t, failed, moved.args("run", "--catch-up"), "restore the state folder")
	moved.do("restore", backup)
	moved.do("run", "--catch-up")
	moved.check()
}

// The fixture was taken of a daemon that had read the first two files, and held the rows of the second back.
func TestBackupOfFormat1(t *testing.T) {
	c := newCounting(t)
	for range 3 {
		c.drop(4)
	}
	must(t, os.CopyFS(c.output, os.DirFS(filepath.Join("testdata", "backup-1", "out"))))
	c.do("restore", filepath.Join("testdata", "backup-1", "backup"))
	c.do("run", "--catch-up")
	c.check()
}
