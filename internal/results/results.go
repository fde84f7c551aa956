// Package results answers queries over a pipeline's published tables. It pins the tables that a
// query names, all as of one commit, and has package sandbox run the SQL on them.
package results

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"streamd/internal/published"
	"streamd/internal/sandbox"
	"streamd/internal/spec"
	"streamd/internal/units"
)

// Table is a sink that can be queried.
type Table struct {
	published.Output
	Name, Kind string
	// Alias, if set, is a second name that is not listed.
	Alias string
	Sink  spec.Sink
}

// Describer finds the tables when no run has told them. It tells whether it knows all their columns.
type Describer func(ctx context.Context) (tables []Table, complete bool, err error)

// Service is safe for concurrent use.
type Service struct {
	pipeline *spec.Pipeline
	gate     Gate
	pool     *sandbox.Pool
	turns    chan struct{}
	servers  servers
	catalog  catalog

	mu sync.Mutex
	// era holds the queries that have started since the last interruption.
	era *era
}

// era is a time in which queries read from the same place.
type era struct {
	ended   context.Context
	end     context.CancelFunc
	queries sync.WaitGroup
	// live is nil while no live run in this process has its state open.
	live *Live
}

// New makes a service, which starts nothing until it is asked.
func New(p *spec.Pipeline, describe Describer) *Service {
	s := &Service{pipeline: p, gate: GateOf(p), pool: sandbox.NewPool(p.API), turns: make(chan struct{}, p.API.Concurrency)}
	s.catalog.describe = describe
	s.begin(nil)
	return s
}

// begin starts an era. The queries of the last one start over, and it returns once they have let go.
func (s *Service) begin(live *Live) {
	next := &era{live: live}
	next.ended, next.end = context.WithCancel(context.Background())
	s.mu.Lock()
	last := s.era
	s.era = next
	s.mu.Unlock()
	if last != nil {
		last.end()
		last.queries.Wait()
	}
	s.pool.Flush()
}

// Close ends the workers and the connections. No query may follow.
func (s *Service) Close() error {
	s.begin(nil)
	return s.servers.close()
}

// Tables lists the tables.
func (s *Service) Tables(ctx context.Context) ([]published.Table, error) {
	tables, err := s.catalog.tables(ctx)
	listed := make([]published.Table, len(tables))
	for i, table := range tables {
		listed[i] = published.Table{Name: table.Name, Kind: table.Kind, Schema: table.Schema}
	}
	return listed, err
}

// Query waits for its turn, for as long as a query may run, and then runs its SQL with its parameters.
func (s *Service) Query(ctx context.Context, query spec.Query, withCSV bool) (*published.Result, error) {
	limit := s.pipeline.API.Timeout
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(limit):
		return nil, published.Refuse(published.Unavailable, "too many queries are running; try again")
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for described := false; ; {
		result, err := s.attempt(ctx, query, withCSV)
		switch {
		case err == nil:
			return result, nil
		case errors.Is(ctx.Err(), context.DeadlineExceeded):
			return nil, published.Refuse(published.TimeLimit, "the query was stopped at its time limit of %s", units.Duration(limit))
		case errors.Is(err, sandbox.ErrUnreadable) && !described:
			// A run may have written other columns since they were looked up.
			s.catalog.doubt()
			described = true
		case ctx.Err() != nil || !errors.Is(err, published.ErrChanged):
			return nil, err
		default:
			time.Sleep(pollEvery)
		}
	}
}

func (s *Service) attempt(ctx context.Context, query spec.Query, withCSV bool) (*published.Result, error) {
	s.mu.Lock()
	era := s.era
	era.queries.Add(1)
	s.mu.Unlock()
	defer era.queries.Done()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(era.ended, cancel)()

	result, err := s.run(ctx, era.live, &sandbox.Query{
		SQL: query.SQL, Parameters: query.Parameters, Opaque: query.Opaque, WithCSV: withCSV, Regions: s.pipeline.Regions,
	})
	if era.ended.Err() != nil {
		return nil, published.ErrChanged
	}
	return result, err
}

func (s *Service) run(ctx context.Context, live *Live, q *sandbox.Query) (_ *published.Result, err error) {
	var tables []Table
	if live != nil {
		tables = live.tables
	} else if tables, err = s.catalog.tables(ctx); err != nil {
		return nil, fmt.Errorf("find the tables: %w", err)
	}
	named, folded := map[string]Table{}, strings.ToLower(q.SQL)
	for _, table := range tables {
		for _, name := range []string{table.Name, table.Alias} {
			if name == "" {
				continue
			}
			if q.Names = append(q.Names, name); mentions(folded, name) {
				named[name] = table
			}
		}
	}
	if q.Models, err = s.models(folded); err != nil {
		return nil, err
	}
	held, err := s.pin(ctx, live, named)
	if err != nil {
		return nil, err
	}
	defer held.close()
	q.Tables = held.tables
	return s.pool.Run(ctx, q)
}

// models reads the trained models that SQL in lower case may use.
func (s *Service) models(sql string) (map[string][]byte, error) {
	files := map[string][]byte{}
	for _, declared := range s.pipeline.Models {
		if mentions(sql, "predict") && mentions(sql, declared.Name) {
			text, err := os.ReadFile(declared.Path)
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
			files[strings.ToLower(declared.Name)] = text
		}
	}
	return files, nil
}

// mentions tells whether SQL in lower case has a name as a word, as it must if it reads that table.
func mentions(sql, name string) bool {
	name = strings.ReplaceAll(strings.ToLower(name), `"`, `""`)
	inWord := func(r rune, _ int) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	for from := 0; ; from++ {
		at := strings.Index(sql[from:], name)
		if at < 0 {
			return false
		}
		from += at
		if !inWord(utf8.DecodeLastRuneInString(sql[:from])) && !inWord(utf8.DecodeRuneInString(sql[from+len(name):])) {
			return true
		}
	}
}
