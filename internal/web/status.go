package web

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"streamd/internal/metrics"
	"streamd/internal/plan"
	"streamd/internal/server"
	"streamd/internal/stats"
)

// replanAfter is how long a failure to plan is remembered.
const replanAfter = 10 * time.Second

// status is the answer of /status. It names no path and no server.
type status struct {
	Pipeline string    `json:"pipeline"`
	State    string    `json:"state"`
	Now      time.Time `json:"now"`
	// Run changes whenever the counts start over or the graph is another.
	Run string `json:"run"`
	// Counted is false when the graph is that of no run, and its counts are all 0.
	Counted      bool                `json:"counted"`
	Charts       int                 `json:"charts"`
	StateBytes   *int64              `json:"state_bytes,omitempty"`
	Checkpoints  metrics.Checkpoints `json:"checkpoints"`
	Schedule     *metrics.Schedule   `json:"schedule,omitempty"`
	Sources      []sourceStatus      `json:"sources"`
	Queries      []queryStatus       `json:"queries"`
	Expectations []ruleStatus        `json:"expectations"`
	// NoPlan says why there are no queries.
	NoPlan string `json:"no_plan,omitempty"`
}

type sourceStatus struct {
	Name       string    `json:"name"`
	Type       string    `json:"type"`
	EventTime  string    `json:"event_time,omitempty"`
	Watermark  time.Time `json:"watermark,omitzero"`
	Rows       int64     `json:"rows"`
	Bytes      int64     `json:"bytes"`
	Late       int64     `json:"late"`
	Rejected   int64     `json:"rejected"`
	Unreadable int64     `json:"unreadable_files"`
}

type ruleStatus struct {
	Query   string `json:"query"`
	Rule    string `json:"rule"`
	Action  string `json:"action"`
	Checked int64  `json:"checked"`
	Hit     int64  `json:"hit"`
}

func (p *page) status(w http.ResponseWriter, r *http.Request) {
	now := p.Metrics.Snapshot()
	run, counted := now.Run, now.Run.Plan != nil
	if !counted {
		run = p.idleRun(r.Context())
	}
	reply := status{
		Pipeline: p.Pipeline.Name, State: p.state(now), Now: time.Now().UTC(), Run: p.nameOf(run), Counted: counted,
		Charts: len(p.Pipeline.Charts), StateBytes: now.StateSize, Checkpoints: now.Checkpoints, Schedule: now.Schedule,
		Queries: []queryStatus{}, Expectations: []ruleStatus{},
	}
	if run.Plan != nil {
		reply.Queries = describeQueries(p.Pipeline, run)
	} else {
		reply.NoPlan = "The pipeline cannot be planned just now, perhaps for want of input. `streamd check` gives the reason."
	}
	reply.Sources = p.describeSources(run, reply.Queries)
	for _, e := range run.Expectations {
		reply.Expectations = append(reply.Expectations, ruleStatus{e.Query, e.Rule, e.Action, e.Checked.Load(), e.Hit.Load()})
	}
	server.Reply(w, http.StatusOK, reply)
}

func (p *page) state(now metrics.Snapshot) string {
	switch {
	case p.Serving:
		return "serving"
	case now.Schedule != nil:
		return "scheduled"
	case !p.Ready():
		return "starting"
	case now.StateSize == nil:
		return "bounded"
	}
	return "live"
}

func (p *page) describeSources(run *stats.Run, queries []queryStatus) []sourceStatus {
	read, counts := map[string]bool{}, map[string]*stats.Source{}
	for _, query := range queries {
		for _, name := range query.Sources {
			read[name] = true
		}
	}
	for _, source := range run.Sources {
		counts[source.Name] = source
	}
	sources := []sourceStatus{}
	for _, declared := range p.Pipeline.Sources {
		source := sourceStatus{Name: declared.Name, Type: declared.Type, EventTime: declared.Time.Column}
		if c := counts[declared.Name]; c != nil {
			source.Rows, source.Bytes, source.Unreadable = c.Rows.Load(), c.Bytes.Load(), c.Unreadable.Load()
			source.Late, source.Rejected, source.Watermark = c.Late.Load(), c.Rejected.Load(), watermark(c.Watermark.Load())
		} else if !read[declared.Name] {
			continue
		}
		sources = append(sources, source)
	}
	return sources
}

// watermark is zero for none, and for one that JSON's times cannot hold.
func watermark(micros int64) time.Time {
	const lastYear = 9999
	if mark := time.UnixMicro(micros).UTC(); micros != plan.NoWatermark && mark.Year() >= 1 && mark.Year() <= lastYear {
		return mark
	}
	return time.Time{}
}

func (p *page) nameOf(run *stats.Run) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.watched != run {
		p.watched, p.runName = run, rand.Text()
	}
	return p.runName
}

// idlePlan is the graph of a pipeline that has not run in this process, as a run with no counts.
type idlePlan struct {
	run   *stats.Run
	tried time.Time
}

func (p *page) idleRun(ctx context.Context) *stats.Run {
	// A source's server that does not answer must not keep the rest of the status back.
	const patience = 3 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.idle.run == nil || p.idle.run.Plan == nil && time.Since(p.idle.tried) > replanAfter {
		graph, _ := p.Plan(ctx) // the reason may name paths and servers, and `check` gives it
		p.idle = idlePlan{&stats.Run{Plan: graph}, time.Now()}
	}
	return p.idle.run
}
