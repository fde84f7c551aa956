// Package gateway runs statements through the REST interface of Flink's SQL Gateway.
package gateway

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"streamd/internal/fault"
)

const (
	requestTimeout = 2 * time.Minute
	resultPoll     = 20 * time.Millisecond
	maxReply       = 64 << 20
)

// Gateway is the address of a SQL Gateway.
type Gateway struct{ base *url.URL }

// New checks an address, and contacts nothing.
func New(address string) (*Gateway, error) {
	base, err := url.Parse(address)
	if err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Host == "" {
		return nil, fault.Usage(fault.Place{}, "--gateway needs the URL of Flink's SQL Gateway", "write it like http://127.0.0.1:8083")
	}
	return &Gateway{base}, nil
}

func (g *Gateway) String() string { return g.base.Redacted() }

// Session holds settings and temporary tables. Each use keeps it alive.
type Session struct {
	gateway *Gateway
	Handle  string
}

// Session gives an earlier session by its handle. It may have expired.
func (g *Gateway) Session(handle string) *Session { return &Session{g, handle} }

func (s *Session) path() string { return "/v1/sessions/" + url.PathEscape(s.Handle) }

// Open starts a session.
func (g *Gateway) Open(ctx context.Context, settings map[string]string) (*Session, error) {
	reply, err := send[struct{ SessionHandle string }](ctx, g, http.MethodPost, "/v1/sessions", map[string]map[string]string{"properties": settings})
	if err != nil {
		return nil, err
	}
	return g.Session(reply.SessionHandle), nil
}

// Close ends the session, if the gateway can be reached. If not, it expires by itself.
func (s *Session) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	_, _ = send[struct{}](ctx, s.gateway, http.MethodDelete, s.path(), struct{}{})
}

type page struct {
	ResultType, NextResultURI string
	Results                   struct {
		Data []struct{ Fields []json.RawMessage }
	}
}

// Start begins a statement, and gives the handle of that operation.
func (s *Session) Start(ctx context.Context, statement string) (operation string, err error) {
	started, err := send[struct{ OperationHandle string }](ctx, s.gateway, http.MethodPost, s.path()+"/statements", map[string]string{"statement": statement})
	return started.OperationHandle, err
}

// Done tells whether an operation has ended, and gives the error that it ended with.
func (s *Session) Done(ctx context.Context, operation string) (bool, error) {
	result, err := send[page](ctx, s.gateway, http.MethodGet, s.path()+"/operations/"+url.PathEscape(operation)+"/result/0", struct{}{})
	return !fault.IsAway(err) && result.ResultType != "NOT_READY", err
}

// Run runs a statement to its end, and gives its rows as text.
func (s *Session) Run(ctx context.Context, statement string) (rows [][]string, err error) {
	handle, err := s.Start(ctx, statement)
	if err != nil {
		return nil, err
	}
	operation := s.path() + "/operations/" + url.PathEscape(handle)
	for next := operation + "/result/0"; next != ""; {
		result, err := send[page](ctx, s.gateway, http.MethodGet, next, struct{}{})
		if err != nil {
			return nil, err
		}
		for _, row := range result.Results.Data {
			rows = append(rows, texts(row.Fields))
		}
		if next = result.NextResultURI; result.ResultType == "NOT_READY" {
			time.Sleep(resultPoll)
		}
	}
	// An operation that stays open only takes memory until the session ends.
	_, _ = send[struct{}](ctx, s.gateway, http.MethodDelete, operation+"/close", struct{}{})
	return rows, nil
}

func texts(fields []json.RawMessage) []string {
	row := make([]string, len(fields))
	for i, field := range fields {
		if json.Unmarshal(field, &row[i]) != nil {
			row[i] = string(field)
		}
	}
	return row
}

func send[Reply, Body any](ctx context.Context, g *Gateway, method, path string, body Body) (reply Reply, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var payload []byte
	if method == http.MethodPost {
		if payload, err = json.Marshal(body); err != nil {
			return reply, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(g.base.String(), "/")+"/"+strings.TrimLeft(path, "/"), bytes.NewReader(payload))
	if err != nil {
		return reply, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return reply, g.away(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	if err != nil {
		return reply, g.away(err)
	}
	var failure struct{ Errors []string }
	switch {
	case response.StatusCode == http.StatusOK && json.Unmarshal(text, &reply) == nil:
		return reply, nil
	case response.StatusCode != http.StatusNotFound && json.Unmarshal(text, &failure) == nil && len(failure.Errors) > 0:
		return reply, &Error{Trace: strings.Join(failure.Errors, "\n")}
	}
	return reply, fault.Failure(fault.Place{}, fmt.Sprintf("%s does not answer as Flink's SQL Gateway does (%s)", g, response.Status),
		"give --gateway the address of the SQL Gateway, not that of the job manager")
}

func (g *Gateway) away(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	return &fault.Error{
		Message: fmt.Sprintf("cannot reach Flink's SQL Gateway at %s: %v", g, err),
		Remedy:  "start it, or give --gateway its address", Away: true,
	}
}
