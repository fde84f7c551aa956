package pipeline

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/checkpoints"
	"streamd/engine"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/stats"
	"streamd/sources"
)

// trial runs queries live over changing tables, and after each epoch holds them to a bounded run.
type trial struct {
	*testing.T
	options Options
	random  *rand.Rand
	tables  map[string]*history
	epochs  int
	// loaded is the number of epochs for which the sources say that they are loading.
	loaded int

	spec    spec.Pipeline
	mirrors map[string]*mirror
	// done counts the committed epochs.
	done int
	// answered holds the queries that have had rows, and wrong those that have been reported.
	answered, wrong map[string]bool
}

func newTrial(t *testing.T, variant string, random *rand.Rand, tables map[string]*history) *trial {
	tr := &trial{T: t, options: variants[variant], random: random, tables: tables,
		mirrors: map[string]*mirror{}, answered: map[string]bool{}, wrong: map[string]bool{}}
	tr.options.Logger, tr.options.fs = quiet, vfs.NewMem()
	tr.options = tr.options.withDefaults(&tr.spec)
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		tr.spec.Sources, tr.epochs = append(tr.spec.Sources, spec.Source{Name: name, FailOnError: true}), len(tables[name].changes)
	}
	return tr
}

// add gives a query a sink, every other time a changelog, or tells why it cannot run live.
func (tr *trial) add(sql string) error {
	name := fmt.Sprint("q", len(tr.spec.Queries))
	query := spec.Query{Name: name, SQL: sql}
	sink := spec.Sink{Name: name, From: name, Mode: []string{"", "changelog"}[len(tr.spec.Queries)%2]}
	alone := spec.Pipeline{Sources: tr.spec.Sources, Queries: []spec.Query{query}, Sinks: []spec.Sink{sink}}
	_, err := tr.plan(&alone, memorySource{live: true})
	if err == nil {
		tr.spec.Queries, tr.spec.Sinks = append(tr.spec.Queries, query), append(tr.spec.Sinks, sink)
	}
	return err
}

func (tr *trial) plan(p *spec.Pipeline, pattern memorySource) (*planned, error) {
	o := tr.options
	if !pattern.live {
		o = Options{Threads: 1, Logger: quiet}.withDefaults(p)
	}
	o.openSource = func(declared spec.Source, _ sources.Env) (engine.Source, error) {
		source := pattern
		source.t, source.history = tr.T, tr.tables[declared.Name]
		return &source, nil
	}
	return planPipeline(p, o, newCatalog(tr.Context(), p, o), pattern.live)
}

// run stops and crashes at random. Near the end it adds sinks, which must catch up at once.
func (tr *trial) run() error {
	for added := false; tr.done < tr.epochs; {
		end := min(tr.done+1+tr.random.IntN(5), tr.epochs)
		p, err := tr.resume(end, end < tr.epochs && tr.random.IntN(2) == 0)
		if err != nil {
			return err
		}
		if !added && tr.done >= tr.epochs/2 {
			added = true
			for _, out := range p.outputs {
				if out.query.Updating && !slices.ContainsFunc(plan.Origins(out.query.Root), p.define().hasLetGo) {
					tr.spec.Sinks = append(tr.spec.Sinks, spec.Sink{Name: out.Name + " again", From: out.From, Mode: out.Mode})
				}
			}
		}
	}
	return nil
}

func (tr *trial) resume(end int, crash bool) (*planned, error) {
	folder, err := checkpoints.Open(tr.options.fs, "/state", false)
	must(tr, err)
	defer func() { must(tr, folder.Close()) }()
	// The first checkpoint of a run, and its last, have no input.
	first, commits := tr.done, 0
	after := func() int { return min(first+commits, end) }
	p, err := tr.plan(&tr.spec, memorySource{live: true, first: first, end: end, crash: crash, loading: func() bool { return after() < tr.loaded }})
	must(tr, err)
	defer func() { must(tr, p.close()) }()
	config, err := p.adoptState(tr.Context(), folder)
	must(tr, err)
	for _, out := range p.outputs {
		if tr.mirrors[out.Name] == nil {
			tr.mirrors[out.Name] = &mirror{
				schema: plan.Schema(out.query.Root.Columns()), updating: out.query.Updating, net: out.wantsNetChanges(),
				shown: map[string]int64{}, pending: map[string]int64{}, rows: map[string]row{},
			}
		}
		p.open[out.Name] = tr.mirrors[out.Name]
	}
	config.Store, config.Ending = folder.Store, job.CaughtUp
	config.OnCheckpoint = func(*stats.Run, time.Duration) {
		if tr.done, commits = after(), commits+1; tr.done > first && commits <= end-first+1 && tr.done >= tr.loaded {
			tr.compare(p)
		}
	}
	j, err := p.newJob(config)
	must(tr, err)
	if err = j.Run(tr.Context()); crash && errors.Is(err, errCrash) {
		err = nil
	}
	if err == nil && tr.done != end {
		tr.Fatalf("the run ended after epoch %d, not %d", tr.done, end)
	}
	return p, err
}

func (tr *trial) compare(live *planned) {
	bounded := tr.spec
	bounded.Sinks = bounded.Sinks[:len(bounded.Queries)]
	p, err := tr.plan(&bounded, memorySource{first: tr.done - 1})
	must(tr, err)
	for _, out := range p.outputs {
		p.open[out.Name] = &result{schema: plan.Schema(out.query.Root.Columns())}
	}
	j, err := p.newJob(job.Config{})
	must(tr, err)
	must(tr, j.Run(tr.Context()))
	for _, out := range live.outputs {
		m, want := tr.mirrors[out.Name], slices.Sorted(slices.Values(p.open[out.From].(*result).lines()))
		if got := m.lines(); !slices.Equal(got, want) {
			m.faults = append(m.faults, outcome{lines: append([]string{""}, got...)}.difference(outcome{lines: append([]string{""}, want...)}))
		}
		if len(want) > 0 {
			tr.answered[out.From] = true
		}
		if len(m.faults) > 0 && !tr.wrong[out.From] {
			tr.wrong[out.From] = true
			query := tr.spec.Queries[slices.IndexFunc(tr.spec.Queries, func(q spec.Query) bool { return q.Name == out.From })]
			tr.Errorf("sink %s, epoch %d: %s\n%s", out.Name, tr.done, m.faults[0], query.SQL)
		}
	}
}
