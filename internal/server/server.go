// Package server serves a run's HTTP routes: the metrics and the health checks.
package server

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"streamd/internal/fault"
)

// Server is a listening HTTP server.
type Server struct {
	http    *http.Server
	serving sync.WaitGroup
}

// Start listens on addr and serves until Close. ready tells whether the run is taking input.
func Start(addr string, metrics http.Handler, ready func() bool, logger *slog.Logger) (*Server, error) {
	if _, _, err := net.SplitHostPort(addr); err != nil {
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("--listen %q is not an address", addr), "write it like 127.0.0.1:9477, or off")
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fault.Failure(fault.Place{}, "cannot serve the metrics: "+err.Error(), "choose another address with --listen, or --listen off")
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", metrics)
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !ready() {
			http.Error(w, "not ready", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	s := &Server{http: &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute}}
	s.serving.Go(func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			logger.Error("the HTTP server stopped", "error", err)
		}
	})
	logger.Info("serving metrics", "url", "http://"+listener.Addr().String()+"/metrics")
	return s, nil
}

// Close stops the server and its connections.
func (s *Server) Close() error {
	defer s.serving.Wait()
	return s.http.Close()
}
