// Package web is the page that a daemon serves: its files, and the routes that tell it of the run
// and give it the rows of the declared charts.
package web

import (
	"context"
	"net/http"
	"sync"

	"streamd/internal/metrics"
	"streamd/internal/plan"
	"streamd/internal/server"
	"streamd/internal/spec"
	"streamd/internal/stats"
)

// Config is what the page shows.
type Config struct {
	Pipeline *spec.Pipeline
	// Serving says that the pipeline is not being run.
	Serving bool
	Ready   func() bool
	Metrics *metrics.Metrics
	// Plan gives the graph for as long as no run has one.
	Plan    func(context.Context) (*plan.Graph, error)
	Results server.Results
}

type page struct {
	Config
	fail func(http.ResponseWriter, *http.Request, error)

	mu sync.Mutex
	// watched is the run that /status last told of, and runName a name that no other has had.
	watched *stats.Run
	runName string
	idle    idlePlan
}

// Mount adds the page's routes to a server.
func Mount(s *server.Server, config Config) {
	p := &page{Config: config, fail: s.Fail}
	s.Mount(
		server.Route{Pattern: "GET /{$}", Handler: serveIndex, Open: true},
		server.Route{Pattern: "GET /static/{file...}", Handler: serveStatic, Open: true},
		server.Route{Pattern: "GET /status", Handler: p.status},
		server.Route{Pattern: "GET /charts", Handler: p.listCharts},
		server.Route{Pattern: "GET /charts/{name}", Handler: p.chartRows},
	)
}
