package server

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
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
		Dir: dir, ExportDir: dir, AccessLog: filepath.Join(dir, "access.log"), Limits: spec.DefaultAPI(),
		Metrics: http.NotFoundHandler(), Logger: slog.New(slog.DiscardHandler),
	})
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
	a.succeeded("sprayer", "colleague")
	a.succeeded("home", "target")
	for i := range 2 * broadFactor {
		a.failed("sprayer", string(rune('a'+i)))
		a.failed(string(rune('a'+i)), "target")
	}
	blocked("sprayer", "bob", true)
	blocked("there", "target", true)
	blocked("sprayer", "colleague", false)
	blocked("home", "target", false)

	now = now.Add(attemptWindow + time.Second)
	blocked("here", "ada", false)
	if a.failed("here", "ada"); len(a.counts) != 3 {
		t.Errorf("%d counts are kept", len(a.counts))
	}
}

func TestOnlyDeclaredProxiesNameTheClient(t *testing.T) {
	proxies := []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32"), netip.MustParsePrefix("10.0.0.0/8")}
	for _, c := range []struct{ peer, forwarded, want string }{
		{"192.0.2.1:80", "192.0.2.9", "192.0.2.1"},
		{"127.0.0.1:80", "", "127.0.0.1"},
		{"127.0.0.1:80", "192.0.2.9, unknown", "127.0.0.1"},
		{"127.0.0.1:80", "10.1.1.1, 192.0.2.9:4711,10.2.2.2", "192.0.2.9"},
		{"[::ffff:127.0.0.1]:80", "2001:db8::1:2%x y", "2001:db8::/64"},
	} {
		request := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": {c.forwarded}}}
		if got := holderOf(clientOf(request, proxies)); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestAnotherSitesPageSpendsNoAttempts(t *testing.T) {
	s := newServer(t)
	request, response := httptest.NewRequest(http.MethodPost, "/login", strings.NewReader(`{"username": "ada"}`)), httptest.NewRecorder()
	request.Header.Set("Sec-Fetch-Site", "cross-site")
	if s.mux.ServeHTTP(response, request); response.Code != http.StatusBadRequest || len(s.attempts.counts) > 0 {
		t.Errorf("got %d, and the counts %v", response.Code, s.attempts.counts)
	}
}

func TestTheLogRotates(t *testing.T) {
	log := newServer(t).log
	log.maxBytes = 150
	for range 3 {
		log.record(&exchange{event: "login", status: 401, outcome: "wrong_password", client: netip.IPv6Loopback()}, 0)
	}
	for path, want := range map[string]int{log.path: 1, log.path + ".old": 2} {
		if text, err := os.ReadFile(path); err != nil || strings.Count(string(text), "\n") != want {
			t.Errorf("%s holds %q (%v)", path, text, err)
		}
	}
}
