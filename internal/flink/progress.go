package flink

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"strings"

	"streamd/internal/flink/survey"
	"streamd/internal/storage"
)

// noTime is the cell of the lines that give no row.
const noTime = math.MinInt64

// progress is how far the job has read a source. Times are seconds since 1970.
type progress struct {
	// Newest is the newest trusted event time of the finished drops.
	Newest *int64 `json:"newest"`
	// Done holds the files of those drops, and Open what has been read of the others, by the start of a span of time.
	Done map[string]bool           `json:"done"`
	Open map[string]map[int64]cell `json:"open"`
	// Reports holds the job's files that Open includes.
	Reports map[string]bool `json:"reports"`
}

// cell is the rows of one file in a span of time that lies within one window.
type cell struct {
	Lines  int64 `json:"lines"`
	Newest int64 `json:"newest"`
}

func (p *progress) lines(path string) (n int64) {
	for _, c := range p.Open[path] {
		n += c.Lines
	}
	return n
}

// absorb reads the reports that are new. Their changes add up in any order.
func (p *progress) absorb(ctx context.Context, reports []storage.Info) error {
	present := map[string]bool{}
	for _, report := range reports {
		name := storage.Base(report.Location)
		if present[name] = true; p.Reports[name] {
			continue
		}
		store, err := storage.For(report.Location)
		if err != nil {
			return err
		}
		text, err := storage.ReadAll(ctx, store, report.Location)
		if err != nil {
			return err
		}
		for line := range bytes.Lines(text) {
			var change struct{ Before, After *reported }
			if err := json.Unmarshal(line, &change); err != nil {
				return fmt.Errorf("read %s: %w", report.Location, err)
			}
			p.add(change.Before, -1)
			p.add(change.After, 1)
		}
		p.Reports[name] = true
	}
	maps.DeleteFunc(p.Reports, func(name string, _ bool) bool { return !present[name] })
	return nil
}

type reported struct {
	File          string `json:"source_file"`
	Cell          *int64
	Lines, Newest int64
}

func (p *progress) add(row *reported, sign int64) {
	if row == nil {
		return
	}
	path, start := survey.Path(strings.TrimPrefix(row.File, "file:")), int64(noTime)
	if p.Done[path] {
		return
	}
	if row.Cell != nil {
		start = *row.Cell
	}
	if p.Open[path] == nil {
		p.Open[path] = map[int64]cell{}
	}
	c, known := p.Open[path][start]
	if c.Lines += sign * row.Lines; !known || row.Newest > c.Newest {
		c.Newest = row.Newest
	}
	p.Open[path][start] = c
}
