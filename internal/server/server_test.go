package server

import (
	"encoding/json"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"streamd/internal/spec"
)

func newServer(t *testing.T) *Server {
	dir := t.TempDir()
	return New(Config{
		Dir: dir, AccessLog: filepath.Join(dir, "access.log"), Limits: spec.DefaultAPI(),
		Metrics: http.NotFoundHandler(), Logger: slog.New(slog.DiscardHandler),
	})
}

func TestTheDescriptionHasEveryRouteAndItsGuard(t *testing.T) {
	var document struct {
		Paths map[string]map[string]struct {
			Security  *[]struct{}
			Responses map[string]json.RawMessage
		}
	}
	if err := json.Unmarshal([]byte(description), &document); err != nil {
		t.Fatal(err)
	}
	described, served := map[string]bool{}, map[string]bool{}
	for path, methods := range document.Paths {
		for method, operation := range methods {
			open := operation.Security != nil && len(*operation.Security) == 0
			if described[strings.ToUpper(method)+" "+path] = open; !open && operation.Responses["403"] == nil {
				t.Errorf("%s needs a token and has no 403", path)
			}
		}
	}
	for _, route := range newServer(t).ownRoutes() {
		served[route.Pattern] = route.Open
	}
	if !maps.Equal(described, served) {
		t.Errorf("described, with whether each is open: %v\nserved: %v", described, served)
	}
}

func TestAMountedRouteIsClosedByDefault(t *testing.T) {
	s := newServer(t)
	s.Mount(Route{Pattern: "GET /extra", Handler: func(w http.ResponseWriter, _ *http.Request) { Message(w, http.StatusOK, "in") }})
	for token, want := range map[string]int{"": 403, "wrong": 403, s.newRunToken(): 200} {
		request, response := httptest.NewRequest(http.MethodGet, "/extra", nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "bearer "+token)
		if s.mux.ServeHTTP(response, request); response.Code != want {
			t.Errorf("the token %q gets %d", token, response.Code)
		}
	}
}

func TestAttemptsAreLimitedByNameAndClient(t *testing.T) {
	now, a := time.Now(), newAttempts(2)
	a.now = func() time.Time { return now }
	blocked := func(client, name string, want bool) {
		t.Helper()
		if wait := a.wait(client, name); (wait > 0) != want {
			t.Errorf("%s must wait %v to try %s", client, wait, name)
		}
	}
	a.failed("here", "ada")
	a.succeeded("here", "ada")
	a.failed("here", "ada")
	blocked("here", "ada", false)
	a.failed("here", "ada")
	blocked("here", "ada", true)
	blocked("there", "ada", false)
	blocked("here", "bob", false)
	for i := range 2 * broadFactor {
		a.failed("sprayer", string(rune('a'+i)))
		a.failed(string(rune('a'+i)), "target")
	}
	blocked("sprayer", "bob", true)
	blocked("there", "target", true)

	now = now.Add(attemptWindow + time.Second)
	blocked("here", "ada", false)
	if a.failed("here", "ada"); len(a.counts) != 3 {
		t.Errorf("%d counts are kept", len(a.counts))
	}
}

func TestTheLogRotates(t *testing.T) {
	log := newServer(t).log
	log.maxBytes = 150
	for range 3 {
		log.record(&exchange{event: "login", status: 401, outcome: "wrong_password"}, "::1", 0)
	}
	for path, want := range map[string]int{log.path: 1, log.path + ".old": 2} {
		if text, err := os.ReadFile(path); err != nil || strings.Count(string(text), "\n") != want {
			t.Errorf("%s holds %q (%v)", path, text, err)
		}
	}
}
