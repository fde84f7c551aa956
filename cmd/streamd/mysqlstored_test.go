package main

import (
	"archive/zip"
	"errors"
	"flag"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"streamd/internal/mysqltest"
	"streamd/internal/testenv"
)

var releaseProgram = flag.String("release", "", "a released streamd, which is to write the fixture if that is missing")

const storedPipeline = `name: p
vars: {app: "", marts: "", hook: ""}
sources:
  t: {type: mysql, url: "${app}", chunk_rows: 2}
queries:
  totals: SELECT k, sum(amount) AS total, max(id) AS last FROM t GROUP BY k
sinks:
  t: {type: mysql, url: "${marts}", key: [id]}
  totals: {type: mysql, url: "${marts}"}
  changes: {from: totals, path: out/changes, mode: changelog, format: csv}
  hook: {type: webhook, from: t, url: "${hook}"}
`

// The fixture is the folder of a run that was killed during its snapshot, and a dump of its sinks' tables.
func TestStoredMySQLStateResumes(t *testing.T) {
	const fixture, rows = "testdata/stored/v1/mysql.zip", 600
	if t.Parallel(); mysqltest.IsMySQL() {
		t.Skip("the fixture holds MariaDB's GTIDs")
	}
	_, err := os.Stat(fixture)
	writing := err != nil && *releaseProgram != ""
	// To the state, this is the successor of the server that it read, with the same GTIDs.
	id := map[bool]string{true: "1", false: "2"}[writing]
	j := newMySQLJob(t, mysqltest.Start(t, "--server-id="+id, "--binlog-ignore-db=marts"))
	j.app.SetMaxOpenConns(1)
	j.exec("SET server_id = 1", "CREATE TABLE t (id INT PRIMARY KEY, k ENUM('a', 'é') CHARSET latin1, amount DECIMAL(8,2))",
		"INSERT INTO t SELECT seq, 1 + seq % 2, seq / 4 FROM seq_1_to_600")
	hook := &inbox{keys: map[string]bool{}}
	endpoint := httptest.NewServer(hook)
	defer endpoint.Close()
	vars := []string{"--set", "app=" + j.server.URL("app"), "--set", "marts=" + j.server.URL("marts"), "--set", "hook=" + endpoint.URL}
	if writing {
		j.writeFixture(fixture, vars)
		t.Skip("the fixture is written; run again to test it")
	}

	archive, err := zip.OpenReader(fixture)
	must(t, err)
	must(t, errors.Join(os.CopyFS(j.dir, archive), archive.Close()))
	dump, err := os.ReadFile(filepath.Join(j.dir, "marts.sql"))
	must(t, err)
	for _, statement := range regexp.MustCompile(`(?ms)^(CREATE TABLE|INSERT INTO) .*?;$`).FindAllString(string(dump), -1) {
		_, err := j.marts.Exec(statement)
		must(t, err)
	}
	j.exec("UPDATE t SET amount = 0 WHERE id IN (1, 600)")
	j.results = map[string]result{"t": {sql: "SELECT * FROM t"}, "totals": {sql: "SELECT k, sum(amount), max(id) FROM t GROUP BY k"}}
	j.catchUp(vars...)

	// Row 1 had been read, so its update is two more changes. A new snapshot would show none.
	if slices.Sort(hook.ids); len(hook.ids) != rows+2 || len(slices.Compact(hook.ids)) != rows {
		t.Errorf("the webhook got the IDs %v", hook.ids)
	}
	changes := streamd(t, "sql", "--format", "csv", "FROM '"+j.dir+"/out/changes/*.csv' ORDER BY k")
	if want := "k,total,last,_op\na,22425.0,600,insert\né,22499.75,599,insert\n"; changes != want {
		t.Errorf("the changelog is:\n%s\nwant:\n%s", changes, want)
	}
}

func (j *mysqlJob) writeFixture(fixture string, vars []string) {
	must(j.T, os.WriteFile(filepath.Join(j.dir, "pipeline.yaml"), []byte(storedPipeline), 0o666))
	daemon := start(j.T, *releaseProgram, append([]string{"run", j.dir, "--listen", "127.0.0.1:0"}, vars...)...)
	eventually(j.T, daemon, func() bool { return j.metric(daemon, "source_rows_total") > 20 })
	if daemon.stop(os.Kill); len(j.lines(j.marts, "SELECT * FROM totals")) > 0 {
		j.Fatal("the snapshot was over too soon")
	}
	account := j.server.Spec("marts")
	host, port, _ := net.SplitHostPort(account.Address)
	dump, err := exec.Command(testenv.Program(j.T, "mariadb-dump"), "--no-defaults", "--compact", "--hex-blob",
		"-h"+host, "-P"+port, "-u"+account.User, "-p"+account.Password, account.Database).Output()
	must(j.T, err)
	must(j.T, os.WriteFile(filepath.Join(j.dir, "marts.sql"), dump, 0o666))
	must(j.T, os.MkdirAll(filepath.Dir(fixture), 0o777))
	file, err := os.Create(fixture)
	must(j.T, err)
	archive := zip.NewWriter(file)
	must(j.T, errors.Join(archive.AddFS(os.DirFS(j.dir)), archive.Close(), file.Close()))
}
