package sinks

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/spec"
)

// hook is an endpoint that answers with its status, or never if that is 0.
type hook struct {
	sink   spec.Sink
	status atomic.Int32

	mu       sync.Mutex
	requests []hookRequest
}

type hookRequest struct {
	key, body string
	taken     bool
}

func newHook(t *testing.T, status int32, replyHeaders ...string) *hook {
	h := new(hook)
	h.status.Store(status)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost || r.RequestURI != "/secret?k=secret" || r.Header.Get("X-Token") != "secret" || r.Header.Get("Content-Type") != "application/json" {
			t.Errorf("got %s %s with %v", r.Method, r.RequestURI, r.Header)
		}
		body, _ := io.ReadAll(r.Body)
		status := int(h.status.Load())
		h.mu.Lock()
		h.requests = append(h.requests, hookRequest{r.Header.Get("Idempotency-Key"), string(body), status == http.StatusOK})
		h.mu.Unlock()
		if status == 0 {
			<-r.Context().Done()
			return
		}
		for header := range slices.Chunk(replyHeaders, 2) {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(status)
	}))
	t.Cleanup(server.Close)
	h.sink = spec.Sink{Name: "result", Type: "webhook", URL: server.URL + "/secret?k=secret", Headers: map[string]string{"x-token": "secret"}}
	return h
}

func (h *hook) seen() []hookRequest {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.requests)
}

// taken gives the rows of the requests that succeeded, as rowsOf spells them.
func (h *hook) taken(t *testing.T) string {
	var rows []string
	for _, request := range h.seen() {
		var body struct {
			Rows []struct {
				P  string
				ID int
			}
		}
		must(t, json.Unmarshal([]byte(request.body), &body))
		for _, row := range body.Rows {
			if request.taken {
				rows = append(rows, fmt.Sprint(row.P, row.ID))
			}
		}
	}
	return strings.Join(rows, " ")
}

func wantNoSecret(t *testing.T, text string) {
	t.Helper()
	if strings.Contains(text, "secret") {
		t.Errorf("a secret is in %s", text)
	}
}

func TestWebhookPostsWhatIsCommitted(t *testing.T) {
	h, fs := newHook(t, http.StatusOK), vfs.NewMem()
	r := mustStart(t, fs, "state", h.sink, updating)
	must(t, r.sink.Write(rowsOf("z9")))
	must(t, r.sink.Prepare(t.Context(), false))
	must(t, r.close())

	r = mustStart(t, fs, "state", h.sink, updating)
	r.epoch(0, `"1 -"1`)
	await(t, "a checkpoint to be due", func() bool { r.now = r.now.Add(time.Second); return !r.sink.Due().After(r.now) })
	if r.epoch(0, ""); !r.sink.Due().IsZero() {
		t.Error("with nothing to do, the sink is still due")
	}
	must(t, r.close())
	mustStart(t, fs, "state", h.sink, updating).finish("")
	const want = `{"pipeline":"test","sink":"result","rows":[{"p":"\"","id":1,"_op":"insert"},{"p":"\"","id":1,"_op":"delete"}]}`
	if got := h.seen(); len(got) != 1 || got[0].body != want {
		t.Errorf("got %v, want once %s", got, want)
	}
}

func TestWebhookOnHold(t *testing.T) {
	h := newHook(t, http.StatusOK)
	checkHold(t, vfs.NewMem(), h.sink, func(*rig) string { return h.taken(t) }, "a1 a2 a3 a4")
}

func TestWebhookOutlastsItsEndpoint(t *testing.T) {
	for _, status := range []int32{0, http.StatusServiceUnavailable, http.StatusForbidden} {
		h, fs := newHook(t, status), vfs.NewMem()
		r := mustStart(t, fs, "state", h.sink, patience(20*time.Millisecond))
		r.epoch(0, "a1")
		await(t, "a request", func() bool { return len(h.seen()) > 0 })
		if r.epoch(time.Hour, "a1"); !r.sink.Due().After(r.now) {
			t.Error("the sink asks for checkpoints that would do nothing")
		}
		r.finish("b2")
		if log := r.log.String(); !strings.Contains(log, "requests=3") {
			t.Errorf("the log does not say what is left: %s", log)
		}
		wantNoSecret(t, r.log.String())

		failed := len(h.seen())
		r = mustStart(t, fs, "state", h.sink)
		if status != 0 {
			await(t, "a retry", func() bool { return len(h.seen()) > failed })
			h.status.Store(http.StatusOK)
		} else {
			h.status.Store(http.StatusOK)
			must(t, r.close())
			r = mustStart(t, fs, "state", h.sink)
		}
		r.finish("c3")
		mustStart(t, fs, "second", h.sink).finish("a1")
		mustStart(t, nil, "", h.sink).finish("a1")
		keys := map[string]bool{}
		for _, request := range h.seen() {
			if keys[request.key] = true; !request.taken && request.key != h.seen()[0].key {
				t.Error("a retry has another key")
			}
		}
		if got := h.taken(t); len(keys) != 6 || status != 0 && got != "a1 a1 b2 c3 a1 a1" || !strings.HasSuffix(got, "a1 a1 b2 c3 a1 a1") {
			t.Errorf("after status %d the endpoint took %q under %d keys", status, got, len(keys))
		}
	}
}

func TestBoundedWebhook(t *testing.T) {
	h := newHook(t, http.StatusOK)
	r := mustStart(t, nil, "", h.sink)
	r.epoch(0, strings.Repeat("a1 ", 1000))
	large := rowsOf("b2 b3 b4")
	large.Columns[0].Strings[0] = strings.Repeat("b", 300<<10)
	if must(t, r.sink.Write(large)); len(h.seen()) > 0 {
		t.Error("rows were sent before the run had succeeded")
	}
	r.finish("")
	var sizes []int
	for _, request := range h.seen() {
		sizes = append(sizes, strings.Count(request.body, `"id"`))
	}
	if !slices.Equal(sizes, []int{500, 500, 1, 2}) {
		t.Errorf("the requests have %v rows", sizes)
	}
}

func TestBoundedWebhookFails(t *testing.T) {
	elsewhere := newHook(t, http.StatusOK)
	for want, h := range map[string]*hook{
		"404 Not Found":              newHook(t, http.StatusNotFound),
		"redirects are not followed": newHook(t, http.StatusTemporaryRedirect, "Location", elsewhere.sink.URL),
		"429":                        newHook(t, http.StatusTooManyRequests, "Retry-After", "60"),
		"no answer":                  newHook(t, 0),
	} {
		r := mustStart(t, nil, "", h.sink, patience(500*time.Millisecond))
		must(t, r.sink.Write(rowsOf("a1")))
		err := r.commit(true)
		wantError(t, err, want, "0 of 1 requests to http://127.0.0.1:")
		if wantNoSecret(t, fmt.Sprint(err, r.log.String())); len(h.seen()) > 1 || len(elsewhere.seen()) > 0 {
			t.Errorf("%s: the request was sent again", want)
		}
	}
}

func TestWebhookRefusals(t *testing.T) {
	for want, change := range map[string]func(*spec.Sink){
		"not an http or https":   func(s *spec.Sink) { s.URL = "ftp://127.0.0.1/secret" },
		"has a url":              func(s *spec.Sink) { s.URL += "%secret\n" },
		"line break":             func(s *spec.Sink) { s.Headers["X-Token"] = "secret\n" },
		"name HTTP does not":     func(s *spec.Sink) { s.Headers["X-Token: secret"] = "" },
		"itself":                 func(s *spec.Sink) { s.Headers["idempotency-key"] = "secret" },
		"cannot hold a snapshot": func(s *spec.Sink) { s.Mode = "snapshot" },
	} {
		sink := newHook(t, http.StatusOK).sink
		change(&sink)
		err := Check(sink, Env{Schema: testSchema})
		wantError(t, err, want)
		wantNoSecret(t, fmt.Sprint(err))
	}
}
