package server

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"time"

	"streamd/internal/published"
	"streamd/internal/spec"
	"streamd/internal/units"
)

// statusClientLeft is logged for a request whose client did not wait. Proxies use the same number.
const statusClientLeft = 499

type queryRequest struct {
	Query  string
	Export *bool
}

// queryReply is all of an answer but its rows, which are JSON already.
type queryReply struct {
	Message   string             `json:"message"`
	Columns   []published.Column `json:"columns"`
	Truncated bool               `json:"truncated"`
	File      *string            `json:"file"`
}

func (s *Server) query(w http.ResponseWriter, r *http.Request) {
	request, ok := decode[queryRequest](w, r, s.config.Limits.MaxRequest, `{"query": "SELECT ..."}`)
	if !ok {
		return
	}
	if strings.TrimSpace(request.Query) == "" {
		s.Fail(w, r, published.Refuse(published.BadSQL, `the query is empty; send {"query": "SELECT ..."}`))
		return
	}
	x, export := exchangeOf(r), request.Export == nil || *request.Export
	s.metrics.running.Inc()
	result, err := s.config.Results.Query(r.Context(), spec.Query{SQL: request.Query}, export)
	s.metrics.running.Dec()
	if err != nil {
		s.Fail(w, r, err)
		return
	}
	reply := queryReply{Message: units.Rows(int64(result.Rows)), Columns: result.Columns, Truncated: result.Truncated}
	if x.rows = result.Rows; result.Truncated {
		x.outcome = "truncated"
		reply.Message = fmt.Sprintf("the result was cut after %s: the limits are %s and %s", reply.Message,
			units.Rows(int64(s.config.Limits.MaxRows)), units.Size(s.config.Limits.MaxResult))
	}
	if export {
		if x.file, err = s.exports.Save(x.user.ID, result.CSV); err != nil {
			s.config.Logger.Error("cannot save an export", "error", err)
			refuse(w, r, http.StatusInternalServerError, "error", `the result cannot be saved as a file; the server's log has the reason, and "export": false asks for none`)
			return
		}
		reply.File = new(spec.ExportFolder + "/" + x.file)
	}
	head, _ := json.Marshal(reply) // text and booleans cannot fail
	send(w, http.StatusOK, head[:len(head)-1], []byte(`,"results":`), result.JSON, []byte("}\n"))
}

// Fail answers a mounted route's request with an error. Unless that is a *published.Refusal, its
// text goes only to the server's own log.
func (s *Server) Fail(w http.ResponseWriter, r *http.Request, err error) {
	refusal, refused := errors.AsType[*published.Refusal](err)
	switch {
	case r.Context().Err() != nil:
		refuse(w, r, statusClientLeft, "cancelled", "the request was cancelled")
	case !refused:
		s.config.Logger.Error("a request failed", "route", r.Pattern, "error", err)
		refuse(w, r, http.StatusInternalServerError, "error", "the request failed; the server's log has the reason")
	case refusal.Reason == published.BadSQL:
		refuse(w, r, http.StatusBadRequest, string(refusal.Reason), refusal.Message)
	case refusal.Reason == published.Unavailable:
		w.Header().Set("Retry-After", "1")
		refuse(w, r, http.StatusServiceUnavailable, string(refusal.Reason), refusal.Message)
	default:
		refuse(w, r, http.StatusUnprocessableEntity, string(refusal.Reason), refusal.Message)
	}
}

func (s *Server) download(w http.ResponseWriter, r *http.Request) {
	x, name := exchangeOf(r), r.PathValue("name")
	file, err := s.exports.Read(x.user.ID, name)
	if errors.Is(err, fs.ErrNotExist) {
		refuse(w, r, http.StatusNotFound, "not_found", "you have no export of that name; it may have been removed for its age")
		return
	} else if err != nil {
		s.Fail(w, r, err)
		return
	}
	defer file.Close()
	x.file = name
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	w.Header().Set("Cache-Control", "no-store")
	http.ServeContent(w, r, "", time.Time{}, file)
}

type tableReply struct {
	Name    string             `json:"name"`
	Kind    string             `json:"kind"`
	Columns []published.Column `json:"columns"`
}

func (s *Server) tables(w http.ResponseWriter, r *http.Request) {
	tables, err := s.config.Results.Tables(r.Context())
	if err != nil {
		s.Fail(w, r, err)
		return
	}
	listed := make([]tableReply, len(tables))
	for i, table := range tables {
		listed[i] = tableReply{table.Name, table.Kind, published.Columns(table.Schema)}
	}
	Reply(w, http.StatusOK, map[string][]tableReply{"tables": listed})
}
