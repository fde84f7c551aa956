package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// apiSite is a pipeline's folder, and the server that was last started on it.
type apiSite struct {
	*testing.T
	dir    string
	server *process
	client *http.Client
	// url and token are from the server's link, which it prints only if there is no user yet.
	url, token string
}

type apiAnswer struct {
	status int
	body   string

	Message, Token, File string
	Truncated            bool
	Results              json.RawMessage
}

func newAPISite(t *testing.T, pipeline string) *apiSite {
	s := &apiSite{T: t, dir: t.TempDir(), client: &http.Client{Transport: &http.Transport{}}}
	t.Cleanup(s.client.CloseIdleConnections)
	s.put("pipeline.yaml", pipeline)
	return s
}

// put makes a file appear whole.
func (s *apiSite) put(name, text string) {
	path, draft := filepath.Join(s.dir, name), filepath.Join(s.dir, ".draft")
	must(s.T, os.MkdirAll(filepath.Dir(path), 0o777))
	must(s.T, os.WriteFile(draft, []byte(text), 0o666))
	must(s.T, os.Rename(draft, path))
}

func (s *apiSite) read(name string) string {
	text, err := os.ReadFile(filepath.Join(s.dir, name))
	must(s.T, err)
	return string(text)
}

// listen starts "run" or "serve", and gives a site of its own for that server.
func (s apiSite) listen(command string, flags ...string) *apiSite {
	s.server = start(s.T, "streamd", append([]string{command, s.dir, "--listen", "127.0.0.1:0"}, flags...)...)
	s.url = s.server.await(s.T, `url=(\S+)/metrics`)
	if _, err := os.Stat(filepath.Join(s.dir, ".streamd-api", "users.json")); err != nil {
		s.token = s.server.await(s.T, s.url+`/#token=(\w+)\n`)
	}
	return &s
}

// user runs `streamd user` in the pipeline's folder.
func (s *apiSite) user(input string, args ...string) string {
	cmd := exec.Command("streamd", append([]string{"user"}, args...)...)
	cmd.Dir, cmd.Stdin = s.dir, strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	if err != nil {
		s.Fatalf("user %v: %v\n%s", args, err, output)
	}
	return string(output)
}

func (s *apiSite) call(method, path, token, body string) (a apiAnswer) {
	s.Helper()
	request, err := http.NewRequest(method, s.url+path, strings.NewReader(body))
	must(s.T, err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := s.client.Do(request)
	must(s.T, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(s.T, err)
	if a.status, a.body = response.StatusCode, string(text); response.Header.Get("Content-Type") == "application/json" {
		must(s.T, json.Unmarshal(text, &a))
	}
	return a
}

func asJSON(fields map[string]string) string {
	text, _ := json.Marshal(fields)
	return string(text)
}

func (s *apiSite) login(name, password string) apiAnswer {
	return s.call("POST", "/login", "", asJSON(map[string]string{"username": name, "password": password}))
}

func (s *apiSite) ask(sql string) apiAnswer {
	return s.call("POST", "/query", s.token, asJSON(map[string]string{"query": sql}))
}

// expect checks a status, and a part of the body.
func (s *apiSite) expect(a apiAnswer, status int, part string) apiAnswer {
	s.Helper()
	if a.status != status || !strings.Contains(a.body, part) {
		s.Errorf("got %d %.600s\nwant %d with %q", a.status, a.body, status, part)
	}
	return a
}

func (s *apiSite) rows(sql string) string {
	s.Helper()
	a := s.ask(sql)
	if a.status != http.StatusOK {
		s.Fatalf("%s: %d %s\nthe log is:\n%s", sql, a.status, a.body, s.server)
	}
	return string(a.Results)
}

func (s *apiSite) wantRows(sql, want string) {
	s.Helper()
	if got := s.rows(sql); got != want {
		s.Errorf("%s\n got %.2000s\nwant %.2000s", sql, got, want)
	}
}

func (s *apiSite) awaitCount(table string, rows int) {
	s.Helper()
	eventually(s.T, s.server, func() bool {
		return string(s.ask("SELECT count(*) AS n FROM "+table).Results) == fmt.Sprintf(`[{"n":%d}]`, rows)
	})
}
