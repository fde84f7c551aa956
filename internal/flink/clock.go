package flink

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"streamd/internal/flink/script"
	"streamd/internal/flink/survey"
	"streamd/internal/plan"
	"streamd/internal/storage"
)

const (
	// gathering is how long a drop that Flink has not finished still takes in new files.
	gathering = 5 * time.Second
	// reminder is the time between two warnings of a drop that does not end.
	reminder = time.Minute
)

// clock moves a source's watermark as the embedded engine does: only between drops. A drop is over
// when a checkpoint of the job has counted every line of its files.
type clock struct {
	*script.Clock
	*progress
	logger *slog.Logger

	// drop has the lines of each file of the drop under way.
	drop           map[string]int64
	opened, warned time.Time
	// told says that the job has the watermark. One that recovers may have taken a tick and not yet acted on it.
	told bool
	// counted holds the files whose lines are known, as they were when they were counted.
	counted map[string]storage.Info
}

func newClock(c *script.Clock, stored map[string]*progress, logger *slog.Logger) *clock {
	if stored[c.Spec.Name] == nil {
		stored[c.Spec.Name] = &progress{Done: map[string]bool{}, Reports: map[string]bool{}, Open: map[string]map[int64]cell{}}
	}
	return &clock{
		Clock: c, progress: stored[c.Spec.Name], logger: logger.With("source", c.Spec.Name),
		drop: map[string]int64{}, counted: map[string]storage.Info{},
	}
}

// advance takes in what is new. save must make the progress durable.
func (c *clock) advance(ctx context.Context, save func() error) error {
	reports, err := list(ctx, c.Progress)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(reports, func(report storage.Info) bool { return !c.Reports[storage.Base(report.Location)] }) {
		c.warned = time.Now() // The job is getting on.
	}
	if err := c.absorb(ctx, reports); err != nil {
		return err
	}
	if err := c.gather(ctx); err != nil {
		return err
	}
	if len(c.drop) > 0 && c.isOver() {
		c.finish(time.Now())
		if err := save(); err != nil {
			return err
		}
		if err := remove(ctx, expired(reports)); err != nil {
			return err
		}
	}
	if c.Newest == nil || c.told {
		return nil
	}
	return c.tick(ctx)
}

// gather adds new files to the drop, and forgets those that are gone.
func (c *clock) gather(ctx context.Context) error {
	files, _, err := c.List(ctx)
	if err != nil {
		return err
	}
	if len(c.drop) == 0 {
		c.opened, c.warned = time.Now(), time.Now()
	}
	open, present := time.Since(c.opened) < gathering, map[string]bool{}
	for _, file := range files {
		path := survey.Path(file.Location)
		present[path] = true
		if _, within := c.drop[path]; c.Done[path] || !within && !open || c.counted[path] == file {
			continue
		}
		if c.drop[path], err = survey.Count(ctx, file, c.Format); err != nil {
			// It may be half written, or gone. The drop waits for it either way.
			c.logger.Warn("cannot count the rows of a file", "file", file.Location, "error", err)
			c.drop[path] = math.MaxInt64
		}
		c.counted[path] = file
	}
	for path := range c.Open {
		if _, within := c.drop[path]; !present[path] && !within && open {
			c.drop[path] = 0 // Flink has read it, and it was removed before it was seen here.
		}
	}
	for path := range c.drop {
		if !present[path] {
			c.drop[path] = 0
		}
	}
	maps.DeleteFunc(c.Done, func(path string, _ bool) bool { return !present[path] })
	return nil
}

func (c *clock) isOver() bool {
	for path, lines := range c.drop {
		if read := c.lines(path); read < lines {
			if time.Since(c.warned) > reminder {
				c.warned = time.Now()
				c.logger.Warn("windows stay open until Flink has read this file; if it grew after that, move it away", "file", path, "read", read, "of", lines)
			}
			return false
		}
	}
	return true
}

func (c *clock) watermark() int64 {
	return *c.Newest - int64((c.Spec.Time.Delay+time.Second-1)/time.Second)
}

// finish ends the drop.
func (c *clock) finish(now time.Time) {
	var cells []cell
	for _, path := range slices.Sorted(maps.Keys(c.drop)) {
		var late int64
		for start, rows := range c.Open[path] {
			if start == noTime {
				continue
			}
			cells = append(cells, rows)
			if c.Newest != nil && slices.ContainsFunc(c.Grids, func(g plan.Grid) bool { return g.End(start*1e6) <= c.watermark()*1e6 }) {
				late += rows.Lines
			}
		}
		if late > 0 {
			c.logger.Warn("rows came after their window had closed, and count only in the other queries", "file", path, "rows", late)
		}
		c.Done[path] = true
		delete(c.Open, path)
	}
	clear(c.drop)
	clear(c.counted)
	newest, strays := trust(cells, c.Newest, int64(c.Spec.Time.MaxJump/time.Second), now.Unix())
	if strays > 0 {
		c.logger.Warn("rows lie far ahead of the rest, and do not move the watermark", "rows", strays)
	}
	if newest != c.Newest {
		c.Newest, c.told = newest, false
	}
}

// trust gives the newest time to go by after a drop, and the rows beyond it. A gap of more than
// maxJump, or a step ahead of the clock, counts if at least 10 rows and a quarter of the drop lie beyond it.
func trust(cells []cell, newest *int64, maxJump, now int64) (_ *int64, strays int64) {
	const widestZone, leastRows = 14 * 3600, 10
	slices.SortFunc(cells, func(a, b cell) int { return cmp.Compare(a.Newest, b.Newest) })
	var total int64
	for _, c := range cells {
		total += c.Lines
	}
	strays = total
	for _, c := range cells {
		isJump := c.Newest > now+60 || newest != nil && c.Newest-*newest > maxJump
		if c.Newest > now+widestZone || isJump && (strays < leastRows || 4*strays < total) {
			break
		}
		if strays -= c.Lines; newest == nil || c.Newest > *newest {
			newest = &c.Newest
		}
	}
	return newest, strays
}

// tick gives the job the watermark, in a file whose name is new. None is removed, since a job
// that recovers fails for want of a file that it had yet to read.
func (c *clock) tick(ctx context.Context) error {
	text := fmt.Sprintf("{\"rt\": %q}\n", time.Unix(c.watermark(), 0).UTC().Format(time.DateTime))
	if err := put(ctx, storage.Join(c.Ticks, strings.ToLower(rand.Text())+".json"), text); err != nil {
		return err
	}
	c.told = true
	return nil
}
