package server

import (
	"context"
	_ "embed" // for the OpenAPI description
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"streamd/internal/accounts"
	"streamd/internal/units"
)

//go:embed openapi.json
var description string

// Route is a handler and the requests that it takes.
type Route struct {
	// Pattern is as for [http.ServeMux], with a method. The root alone is "GET /{$}".
	Pattern string
	Handler http.HandlerFunc
	// Open lets a request in without a token.
	Open bool
	// event names the route in the access log, if it is logged.
	event string
}

func (s *Server) ownRoutes() []Route {
	return []Route{
		{Pattern: "GET /metrics", Handler: s.config.Metrics.ServeHTTP, Open: true},
		{Pattern: "GET /healthz", Handler: func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") }, Open: true},
		{Pattern: "GET /readyz", Handler: s.readiness, Open: true},
		{Pattern: "POST /login", Handler: s.login, Open: true, event: "login"},
		{Pattern: "POST /logout", Handler: s.logout, event: "logout"},
		{Pattern: "POST /query", Handler: s.query, event: "query"},
		{Pattern: "GET /query_results/{name}", Handler: s.download, event: "download"},
		{Pattern: "GET /tables", Handler: s.tables},
		{Pattern: "GET /openapi.json", Handler: func(w http.ResponseWriter, _ *http.Request) { send(w, http.StatusOK, []byte(description)) }},
	}
}

// Mount adds routes. Each needs a token unless it is marked as open.
func (s *Server) Mount(routes ...Route) {
	s.routes = append(s.routes, routes...)
	for _, route := range routes {
		s.mux.HandleFunc(route.Pattern, func(w http.ResponseWriter, r *http.Request) { s.handle(route, w, r) })
	}
}

// exchange is a request's response, with what the log and the metrics are to know of it.
type exchange struct {
	http.ResponseWriter
	client  netip.Addr
	user    accounts.Identity
	event   string
	status  int
	outcome string
	// rows and file describe a result.
	rows int
	file string
	// answering is called before the first byte is sent.
	answering func()
}

type exchangeKey struct{}

func exchangeOf(r *http.Request) *exchange { return r.Context().Value(exchangeKey{}).(*exchange) }

func (x *exchange) WriteHeader(status int) {
	if x.status == 0 {
		x.status = status
		x.answering()
	}
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(data []byte) (int, error) {
	if x.status == 0 {
		x.WriteHeader(http.StatusOK)
	}
	return x.ResponseWriter.Write(data)
}

// Unwrap serves [http.ResponseController].
func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

func (s *Server) handle(route Route, w http.ResponseWriter, r *http.Request) {
	start, x := time.Now(), &exchange{ResponseWriter: w, client: clientOf(r, s.config.Limits.Proxies), event: route.event, outcome: "ok"}
	// No client has its answer before the log has its line.
	x.answering = func() {
		if x.event != "" {
			s.log.record(x, time.Since(start))
		}
		s.metrics.answered(route.Pattern, x, time.Since(start))
	}
	if r.ContentLength != 0 {
		// The server's own ReadTimeout would also end a query that runs longer than it.
		_ = http.NewResponseController(w).SetReadDeadline(start.Add(readPatience))
	}
	r = r.WithContext(context.WithValue(r.Context(), exchangeKey{}, x))
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if route.Open || s.admit(x, r) {
		route.Handler(x, r)
	}
}

func (s *Server) readiness(w http.ResponseWriter, _ *http.Request) {
	if !s.config.Ready() {
		http.Error(w, "not ready", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

func (s *Server) unrouted(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength != 0 {
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readPatience))
	}
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		other := r.Clone(r.Context())
		other.Method = method
		if _, pattern := s.mux.Handler(other); strings.HasPrefix(pattern, method) {
			w.Header().Set("Allow", method)
			Message(w, http.StatusMethodNotAllowed, "this route takes "+method)
			return
		}
	}
	Message(w, http.StatusNotFound, "there is no such route")
}

// Message answers with {"message": text}.
func Message(w http.ResponseWriter, status int, text string) {
	Reply(w, status, map[string]string{"message": text})
}

// Reply answers with a value as JSON.
func Reply[T any](w http.ResponseWriter, status int, value T) {
	body, err := json.Marshal(value)
	if err != nil {
		status, body = http.StatusInternalServerError, []byte(`{"message":"the answer cannot be written as JSON"}`)
	}
	send(w, status, append(body, '\n'))
}

func send(w http.ResponseWriter, status int, pieces ...[]byte) {
	length := 0
	for _, piece := range pieces {
		length += len(piece)
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", fmt.Sprint(length))
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	for _, piece := range pieces {
		_, _ = w.Write(piece) // a client that has left needs no answer
	}
}

// refuse answers with an error, and names it in the log.
func refuse(w http.ResponseWriter, r *http.Request, status int, outcome, message string) {
	exchangeOf(r).outcome = outcome
	Message(w, status, message)
}

// decode reads a request's JSON, or answers why it cannot.
func decode[T any](w http.ResponseWriter, r *http.Request, limit int64, form string) (request T, ok bool) {
	body, err := io.ReadAll(http.MaxBytesReader(exchangeOf(r).ResponseWriter, r.Body, limit))
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		refuse(w, r, http.StatusRequestEntityTooLarge, "too_large", "the request is larger than "+units.Size(limit))
		return request, false
	}
	if err != nil || json.Unmarshal(body, &request) != nil {
		refuse(w, r, http.StatusBadRequest, "bad_request", "the request must be JSON of the form "+form)
		return request, false
	}
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
	return request, true
}
