// Package server serves a pipeline's HTTP routes: the metrics, the health checks and the query API.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"streamd/internal/accounts"
	"streamd/internal/exports"
	"streamd/internal/fault"
	"streamd/internal/published"
	"streamd/internal/spec"
)

const (
	// A client has this long to send its request, and besides the query's time to take the answer.
	readPatience, writePatience = 30 * time.Second, 2 * time.Minute
	maxHeaderBytes              = 32 << 10
	sweepEvery                  = time.Minute
)

// Results answers queries over the published tables. Only the message of a *published.Refusal may
// be shown to a client, which [Server.Fail] sees to.
type Results interface {
	Tables(ctx context.Context) ([]published.Table, error)
	Query(ctx context.Context, query spec.Query, withCSV bool) (*published.Result, error)
}

// Config is what a server is made from.
type Config struct {
	Addr string
	// TLSCert and TLSKey name PEM files, or are both empty.
	TLSCert, TLSKey string
	// Dir is the pipeline file's folder, which holds the accounts.
	Dir                  string
	ExportDir, AccessLog string
	Limits               spec.API
	Results              Results
	Metrics              http.Handler
	// Registerer takes the API's own metrics.
	Registerer prometheus.Registerer
	// Ready tells whether the run is taking input.
	Ready  func() bool
	Logger *slog.Logger
}

// Server is an HTTP server.
type Server struct {
	config   Config
	mux      *http.ServeMux
	routes   []Route
	accounts *accounts.Store
	exports  *exports.Folder
	log      *accessLog
	attempts *attempts
	metrics  *metrics
	// hashing bounds the password checks under way, each of which takes a core and much memory.
	hashing chan struct{}
	// runToken is the hash of the token that Listen made, if any.
	runToken atomic.Pointer[string]

	http    *http.Server
	stop    context.CancelFunc
	serving sync.WaitGroup
}

// New makes a server with the API's routes. More may be mounted before Listen.
func New(config Config) *Server {
	s := &Server{
		config: config, mux: http.NewServeMux(),
		accounts: accounts.Open(config.Dir), exports: exports.Open(config.ExportDir, config.Limits),
		log: newAccessLog(config.AccessLog, config.Logger), attempts: newAttempts(config.Limits.LoginAttempts),
		metrics: newMetrics(), hashing: make(chan struct{}, 2),
	}
	s.mux.HandleFunc("/", s.unrouted)
	s.Mount(s.ownRoutes()...)
	return s
}

// Listen serves until Close. With no user yet, and on a loopback address, link is the page's address
// with a token that is good for this run. Otherwise it is empty.
func (s *Server) Listen() (link string, err error) {
	secure, err := s.tlsConfig()
	if err != nil {
		return "", err
	}
	listener, err := listen(s.config.Addr)
	if err != nil {
		return "", err
	}
	url, loopback := "http://"+listener.Addr().String(), listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	if secure != nil {
		url, listener = "https://"+listener.Addr().String(), tls.NewListener(listener, secure)
	}
	s.metrics.register(s.config.Registerer)
	s.serve(listener)
	s.config.Logger.Info("serving metrics", "url", url+"/metrics")
	// Users that cannot be read close the API, and are no reason to stop the stream.
	switch users, err := s.accounts.Users(); {
	case err != nil:
		s.config.Logger.Warn("nobody can log in to the query API", "error", err)
	case loopback && len(users) == 0:
		link = url + "/#token=" + s.newRunToken()
	case loopback:
	case len(users) == 0:
		s.config.Logger.Info("the query API has no user yet; `streamd user add NAME` makes one")
	case secure == nil:
		s.config.Logger.Warn("passwords and tokens will cross the network unencrypted; give --tls-cert and --tls-key")
	}
	return link, nil
}

func listen(addr string) (net.Listener, error) {
	if _, _, err := net.SplitHostPort(addr); err != nil {
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("--listen %q is not an address", addr), "write it like 127.0.0.1:9477, or off")
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fault.Failure(fault.Place{}, "cannot serve the metrics: "+err.Error(), "choose another address with --listen, or --listen off")
	}
	return listener, nil
}

func (s *Server) tlsConfig() (*tls.Config, error) {
	if s.config.TLSCert == "" && s.config.TLSKey == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(s.config.TLSCert, s.config.TLSKey)
	if err != nil {
		return nil, fault.Usage(fault.Place{}, "cannot load the TLS certificate: "+err.Error(), "give --tls-cert and --tls-key a PEM certificate and its key")
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, nil
}

func (s *Server) serve(listener net.Listener) {
	ctx, stop := context.WithCancel(context.Background())
	s.stop, s.http = stop, &http.Server{
		Handler: s.mux, MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute,
		WriteTimeout: 2*s.config.Limits.Timeout + writePatience,
		BaseContext:  func(net.Listener) context.Context { return ctx },
		ErrorLog:     slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
	}
	s.serving.Go(func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.config.Logger.Error("the HTTP server stopped", "error", err)
		}
	})
	s.serving.Go(func() {
		for ctx.Err() == nil {
			if err := s.exports.Sweep(); err != nil {
				s.config.Logger.Warn("cannot remove old exports", "error", err)
			}
			select {
			case <-ctx.Done():
			case <-time.After(sweepEvery):
			}
		}
	})
}

// Close ends the requests under way, and stops a server that listens.
func (s *Server) Close() error {
	defer s.serving.Wait()
	s.stop()
	// Ended requests need a moment to answer and to be logged. Slow clients are not waited for.
	ctx, cancel := context.WithTimeout(context.Background(), 250*time.Millisecond)
	defer cancel()
	if s.http.Shutdown(ctx) == nil {
		return nil
	}
	return s.http.Close()
}
