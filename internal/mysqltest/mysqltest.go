// Package mysqltest runs a MariaDB or MySQL server for one test, in a temporary folder on a loopback port.
package mysqltest

import (
	"database/sql"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"streamd/internal/mysqlconn"
	"streamd/internal/spec"
)

// The account that has every right.
const (
	user     = "tester"
	password = "open-sesame"
)

const startTimeout = 2 * time.Minute

// Server is a running one. Its methods fail the test that started it.
type Server struct {
	t            testing.TB
	dir, address string
	program      string
	flags        []string
	process      *os.Process
	exited       chan struct{}
}

// Start runs a new server with the row binlog on, until the test ends. Flags such as
// "--skip-log-bin" override the defaults.
func Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	kind := findFlavor(t)
	s := &Server{t: t, program: kind.server}
	// The path of t.TempDir can be too long for a socket.
	dir, err := os.MkdirTemp("", "mysqltest")
	s.check(err)
	s.dir = dir
	t.Cleanup(func() {
		s.end(syscall.SIGKILL)
		os.RemoveAll(dir)
	})
	s.check(kind.install(filepath.Join(dir, "data")))
	accounts := fmt.Sprintf("SET sql_log_bin = 0;\nCREATE USER IF NOT EXISTS %[1]s@'127.0.0.1' IDENTIFIED BY '%[2]s';\n"+
		"GRANT ALL ON *.* TO %[1]s@'127.0.0.1' WITH GRANT OPTION;\n", user, password)
	s.check(os.WriteFile(filepath.Join(dir, "init.sql"), []byte(accounts), 0o600))

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.check(err)
	s.address = listener.Addr().String()
	s.flags = slices.Concat(kind.flagsFor(filepath.Join(dir, "data")), []string{
		"--bind-address=127.0.0.1", fmt.Sprint("--port=", listener.Addr().(*net.TCPAddr).Port),
		"--socket=" + filepath.Join(dir, "socket"), "--pid-file=" + filepath.Join(dir, "pid"),
		"--log-error=" + filepath.Join(dir, "log"), "--init-file=" + filepath.Join(dir, "init.sql"),
		"--server-id=1", "--log-bin=binlog", "--binlog-format=ROW", "--character-set-server=utf8mb4",
	}, flags)
	s.check(listener.Close())
	s.Resume()
	return s
}

// Spec says how to reach a database, as a user with every right.
func (s *Server) Spec(database string) spec.Server {
	return spec.Server{Address: s.address, User: user, Password: password, Database: database, TLS: "preferred"}
}

// URL is Spec as a pipeline file writes it.
func (s *Server) URL(database string) string {
	return fmt.Sprintf("mysql://%s:%s@%s/%s", user, password, s.address, database)
}

// DB creates a database if need be, and gives a pool on it that is closed when the test ends.
func (s *Server) DB(database string) *sql.DB {
	s.t.Helper()
	admin := s.open("")
	defer admin.Close()
	_, err := admin.Exec("CREATE DATABASE IF NOT EXISTS " + mysqlconn.Quote(database))
	s.check(err)
	db := s.open(database)
	s.t.Cleanup(func() { db.Close() })
	return db
}

func (s *Server) open(database string) *sql.DB {
	db, err := mysqlconn.Open(s.Spec(database))
	s.check(err)
	return db
}

// Restart shuts the server down, or kills it, and starts it again on the same port.
func (s *Server) Restart(kill bool) {
	s.t.Helper()
	if kill {
		s.end(syscall.SIGKILL)
	}
	s.Stop()
	s.Resume()
}

// Stop shuts the server down.
func (s *Server) Stop() { s.end(syscall.SIGTERM) }

// Resume starts a stopped server, and waits until it answers.
func (s *Server) Resume() {
	s.t.Helper()
	if s.process != nil {
		return
	}
	command := exec.Command(s.program, s.flags...)
	endWithParent(command)
	s.check(command.Start())
	exited := make(chan struct{})
	s.process, s.exited = command.Process, exited
	go func() {
		_ = command.Wait() // A killed server is no failure, and one that cannot start is reported below.
		close(exited)
	}()
	db := s.open("")
	defer db.Close()
	for deadline := time.After(startTimeout); db.Ping() != nil; {
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
		s.t.Fatalf("the server did not start:\n%s", log)
	}
}

func (s *Server) end(signal os.Signal) {
	if s.process == nil {
		return
	}
	if s.process.Signal(signal) != nil {
		_ = s.process.Kill() // It has ended already, or the system has no such signal.
	}
	<-s.exited
	s.process = nil
}

func (s *Server) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}
