package mysqltest

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"streamd/internal/testenv"
)

// programVariable names MySQL's mysqld, which then takes the place of MariaDB in every test.
const programVariable = "STREAMD_TEST_MYSQLD"

// IsMySQL tells whether the servers are MySQL, and not MariaDB.
func IsMySQL() bool { return os.Getenv(programVariable) != "" }

// Either picks what suits the server.
func Either[T any](mariaDB, mySQL T) T {
	if IsMySQL() {
		return mySQL
	}
	return mariaDB
}

// StartMySQL is Start for a test of what MariaDB lacks.
func StartMySQL(t testing.TB, flags ...string) *Server {
	t.Helper()
	if !IsMySQL() {
		t.Skip("skipped: this test is for MySQL; set " + programVariable)
	}
	return Start(t, flags...)
}

// flavor is how one kind of server is installed and run. It is small, and its commits outlast its
// being killed, though not a power cut.
type flavor struct {
	server, installer   string
	flags, installFlags []string
}

func findFlavor(t testing.TB) flavor {
	t.Helper()
	if mysqld := os.Getenv(programVariable); mysqld != "" {
		return flavor{mysqld, mysqld, []string{
			"--mysqlx=OFF", "--performance-schema=OFF", "--innodb-redo-log-capacity=16M", "--innodb-doublewrite=OFF",
			"--innodb-flush-method=nosync", "--sync-binlog=0", "--secure-file-priv=NULL", "--cte-max-recursion-depth=1000000",
		}, []string{"--initialize-insecure"}}
	}
	return flavor{program(t, "mariadbd"), program(t, "mariadb-install-db"), []string{
		"--innodb-log-file-size=16M", "--innodb-flush-method=fsync", "--debug-no-sync", "--aria-pagecache-buffer-size=4M",
	}, []string{"--skip-test-db"}}
}

// program also looks where Debian keeps servers, which is not on every user's PATH.
func program(t testing.TB, name string) string {
	t.Helper()
	if path, err := exec.LookPath(filepath.Join("/usr/sbin", name)); err == nil {
		return path
	}
	return testenv.Program(t, name)
}

func (f flavor) flagsFor(data string) []string {
	flags := append([]string{
		"--no-defaults", "--datadir=" + data, "--tmpdir=" + filepath.Dir(data), "--skip-name-resolve",
		"--innodb-flush-log-at-trx-commit=2", "--innodb-use-native-aio=0", "--key-buffer-size=1M",
	}, f.flags...)
	if os.Geteuid() == 0 {
		flags = append(flags, "--user=root")
	}
	return flags
}

var sequenceTable = regexp.MustCompile(`\bseq_(\d+)_to_(\d+)(?:_step_(\d+))?`)

// Translate respells for MySQL what tests write for MariaDB: its tables of numbers, and its older
// names for two statements.
func Translate(statement string) string {
	if !IsMySQL() {
		return statement
	}
	statement = strings.NewReplacer("SHOW MASTER STATUS", "SHOW BINARY LOG STATUS", "RESET MASTER", "RESET BINARY LOGS AND GTIDS").Replace(statement)
	return sequenceTable.ReplaceAllStringFunc(statement, func(name string) string {
		bounds := sequenceTable.FindStringSubmatch(name)
		return fmt.Sprintf("(WITH RECURSIVE s (seq) AS (SELECT CAST(%s AS UNSIGNED) UNION ALL SELECT seq + %s FROM s WHERE seq + %[2]s <= %s) SELECT seq FROM s) AS %s",
			bounds[1], cmp.Or(bounds[3], "1"), bounds[2], name)
	})
}
