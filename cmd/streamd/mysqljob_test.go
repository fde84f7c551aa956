package main

import (
	"database/sql"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"streamd/internal/mysqltest"
	"streamd/internal/testenv"
)

// mysqlJob is a pipeline from the database "app" to the database "marts" of one server, and to Parquet.
type mysqlJob struct {
	*testing.T
	server     *mysqltest.Server
	app, marts *sql.DB
	dir        string

	// These go into the pipeline file at the next call of define.
	sourceURL string
	tables    []string
	chunkRows int
	results   map[string]result
}

// result is a query that streamd and the server both understand, and its MySQL sink's key.
type result struct{ sql, key string }

func newMySQLJob(t *testing.T, server *mysqltest.Server) *mysqlJob {
	return &mysqlJob{
		T: t, server: server, app: server.DB("app"), marts: server.DB("marts"), dir: t.TempDir(),
		sourceURL: server.URL("app"), chunkRows: 1000,
	}
}

func (j *mysqlJob) define() {
	var sources, queries, sinks strings.Builder
	for _, table := range j.tables {
		fmt.Fprintf(&sources, "  %s: {type: mysql, url: %q, chunk_rows: %d}\n", table, j.sourceURL, j.chunkRows)
	}
	for _, name := range j.names() {
		r, key := j.results[name], ""
		if r.key != "" {
			key = ", key: [" + r.key + "]"
		}
		fmt.Fprintf(&queries, "  %s: %q\n", name, r.sql)
		fmt.Fprintf(&sinks, "  %s: {type: mysql, url: %q%s}\n", name, j.server.URL("marts"), key)
		fmt.Fprintf(&sinks, "  %[1]s_files: {from: %[1]s, path: out/%[1]s}\n", name)
	}
	text := fmt.Sprintf("name: job\nsources:\n%squeries:\n%ssinks:\n%s", &sources, &queries, &sinks)
	must(j.T, os.WriteFile(filepath.Join(j.dir, "pipeline.yaml"), []byte(text), 0o666))
}

func (j *mysqlJob) names() []string { return slices.Sorted(maps.Keys(j.results)) }

func (j *mysqlJob) exec(statements ...string) {
	j.Helper()
	for _, statement := range statements {
		if _, err := j.app.Exec(mysqltest.Translate(statement)); err != nil {
			j.Fatalf("%s: %v", statement, err)
		}
	}
}

// command runs streamd on the pipeline, checks its exit status, and gives all that it printed.
func (j *mysqlJob) command(status int, verb string, flags ...string) string {
	j.Helper()
	cmd := exec.Command("streamd", append([]string{verb, j.dir}, flags...)...)
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		j.Fatalf("streamd %s %v: %v, want exit status %d:\n%s", verb, flags, err, status, output)
	}
	return string(output)
}

func (j *mysqlJob) daemon() *process {
	return start(j.T, "streamd", "run", j.dir, "--listen", "127.0.0.1:0")
}

// metric sums a daemon's series of one name.
func (j *mysqlJob) metric(daemon *process, name string) (sum float64) {
	_, body := get(j.T, daemon.await(j.T, `url=(http://\S+/metrics)`))
	for _, match := range regexp.MustCompile(`(?m)^streamd_`+name+`\{.*\} (\S+)$`).FindAllStringSubmatch(body, -1) {
		value, err := strconv.ParseFloat(match[1], 64)
		must(j.T, err)
		sum += value
	}
	return sum
}

func (j *mysqlJob) checkpoints(daemon *process) float64 {
	return j.metric(daemon, "checkpoint_duration_seconds_count")
}

// selectLines gives a query's rows as sorted lines.
func selectLines(db *sql.DB, query string) ([]string, error) {
	rows, err := db.Query(query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return nil, err
	}
	var all [][]*string
	for rows.Next() {
		row, targets := make([]*string, len(columns)), make([]any, len(columns))
		for i := range row {
			targets[i] = &row[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return sortedLines(all), rows.Err()
}

func sortedLines(rows [][]*string) (lines []string) {
	for _, row := range rows {
		fields := slices.Repeat([]string{"NULL"}, len(row))
		for i, value := range row {
			if value != nil {
				fields[i] = *value
			}
		}
		lines = append(lines, strings.Join(fields, "|"))
	}
	slices.Sort(lines)
	return lines
}

func (j *mysqlJob) lines(db *sql.DB, query string) []string {
	j.Helper()
	lines, err := selectLines(db, mysqltest.Translate(query))
	must(j.T, err)
	return lines
}

// difference says how rows differ from the server's own answer, or gives "".
func (j *mysqlJob) difference(name string, got []string) string {
	want := j.lines(j.app, j.results[name].sql)
	if len(want) == 0 {
		j.Fatalf("%s is empty on the server, so it shows nothing", name)
	}
	if slices.Equal(got, want) {
		return ""
	}
	only := func(these, others []string) []string {
		these = slices.DeleteFunc(slices.Clone(these), func(line string) bool { return slices.Contains(others, line) })
		return these[:min(len(these), 5)]
	}
	return fmt.Sprintf("%s has %d rows and the server %d; only here: %q; only there: %q\n", name, len(got), len(want), only(got, want), only(want, got))
}

func (j *mysqlJob) tableDifferences() (all string) {
	for _, name := range j.names() {
		got, err := selectLines(j.marts, "SELECT * FROM "+name)
		if err != nil {
			return err.Error()
		}
		all += j.difference(name, got)
	}
	return all
}

func (j *mysqlJob) checkTables() {
	j.Helper()
	if differences := j.tableDifferences(); differences != "" {
		j.Fatalf("in the MySQL sink:\n%s", differences)
	}
}

// awaitTables waits for a daemon to bring the MySQL sinks level with the server.
func (j *mysqlJob) awaitTables(daemon *process) {
	j.Helper()
	for deadline := time.Now().Add(time.Minute); j.tableDifferences() != ""; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			j.Fatalf("in the MySQL sink:\n%s\nthe log is:\n%s", j.tableDifferences(), daemon)
		}
	}
}

// checkParquet has DuckDB read the files, in a subtest since it may be absent.
func (j *mysqlJob) checkParquet() {
	j.Run("parquet", func(t *testing.T) {
		var statements []string
		for _, name := range j.names() {
			statements = append(statements, fmt.Sprintf("FROM '%s'", filepath.Join(j.dir, "out", name, "*.parquet")))
		}
		for i, answer := range testenv.DuckDB(t, statements...) {
			if problem := answer.Error + j.difference(j.names()[i], sortedLines(answer.Rows)); problem != "" {
				t.Error(problem)
			}
		}
	})
}
