package engine

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/graph"
	"streamd/engine/internal/watermark"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/state"
)

// sourceClock is the event time of one source in a live run.
type sourceClock struct {
	source *source
	space  *state.Space
	stored struct {
		Tracker *watermark.Tracker
		// Watermark is that of the source's group. It never goes back.
		Watermark int64
	}
	saved     string
	observers []*watermark.Observer
	// lateBefore is the end of the last window that has been emitted for this source.
	lateBefore int64
	// quiet runs from lastRows to the latest look that found nothing. Time spent on other work does
	// not count until a look has shown that no rows came during it.
	lastRows time.Time
	quiet    time.Duration
}

var clockKey = []byte("clock")

func newSourceClock(s *source, config *job.Config) (*sourceClock, error) {
	c := &sourceClock{source: s, space: config.Store.Space(job.WatermarkSpace(s.spec.Name)), lastRows: config.Now()}
	c.stored.Tracker = watermark.NewTracker(s.spec.Time.MaxJump, s.Schema()[s.timeField].Type.Kind == batch.TimestampTZ)
	c.stored.Watermark = plan.NoWatermark
	for range config.Workers {
		c.observers = append(c.observers, watermark.NewObserver(s.spec.Time.MaxJump))
	}
	saved, found, err := c.space.Get(clockKey)
	if found {
		c.saved, err = string(saved), json.Unmarshal(saved, &c.stored)
	}
	if err != nil {
		return nil, fmt.Errorf("restore the watermark of source %q: %w", s.spec.Name, err)
	}
	return c, nil
}

func (c *sourceClock) beforeRead(now time.Time) {
	for _, o := range c.observers {
		o.SetClock(now)
	}
}

func (c *sourceClock) afterRead(gotRows, dropEnds bool, now time.Time) {
	if gotRows || !dropEnds {
		c.lastRows, c.quiet = now, 0
	}
	ahead := c.stored.Tracker.Collect(c.observers)
	if dropEnds {
		ahead += c.stored.Tracker.EndDrop(now)
	}
	if ahead > 0 {
		c.source.stats.Ahead.Add(ahead)
		c.source.warnings.warn("rows far ahead of the rest, or of the clock, were processed but do not move the watermark", slog.Int64("rows", ahead))
	}
}

func (c *sourceClock) save() error {
	encoded, err := json.Marshal(&c.stored)
	if err == nil && string(encoded) != c.saved {
		c.space.Set(clockKey, encoded)
		c.saved = string(encoded)
	}
	return err
}

// quietFor tells whether a limit is set and the source has had no rows for that long.
func (c *sourceClock) quietFor(limit time.Duration) bool { return limit > 0 && c.quiet >= limit }

// own gives the watermark that the source would have alone.
func (c *sourceClock) own(windows []graph.Window, now time.Time) int64 {
	newest, declared := c.stored.Tracker.Newest, c.source.spec.Time
	if newest == plan.NoWatermark {
		return newest
	}
	mark := newest - declared.Delay.Microseconds()
	if c.quietFor(declared.CloseAfter) {
		// A window that the clock has not yet left may still get rows, so it stays open.
		mark = max(mark, min(closingAll(windows, newest), now.Add(-declared.Delay).UnixMicro()))
	}
	return mark
}

// closingAll gives the watermark that closes every window around an event time.
func closingAll(windows []graph.Window, t int64) int64 {
	closing := int64(plan.NoWatermark)
	for _, w := range windows {
		closing = max(closing, w.Closing(t))
	}
	return closing
}

// clockGroup is sources whose rows meet in one window, and which therefore share a watermark.
type clockGroup struct {
	clocks  []*sourceClock
	windows []graph.Window
}

func groupClocks(sources []*source, windows []graph.Window) []*clockGroup {
	var groups []*clockGroup
	for _, s := range sources {
		if s.clock != nil {
			groups = append(groups, &clockGroup{clocks: []*sourceClock{s.clock}})
		}
	}
	for _, w := range windows {
		joined := &clockGroup{windows: []graph.Window{w}}
		groups = slices.DeleteFunc(groups, func(g *clockGroup) bool {
			feeds := slices.ContainsFunc(g.clocks, func(c *sourceClock) bool { return slices.Contains(w.Clock.Sources, c.source.spec.Name) })
			if feeds {
				joined.clocks, joined.windows = append(joined.clocks, g.clocks...), append(joined.windows, g.windows...)
			}
			return feeds
		})
		groups = append(groups, joined)
	}
	return groups
}

func (g *clockGroup) watermark() int64 { return g.clocks[0].stored.Watermark }

// next gives the watermark that the sources now allow: the least of those that are not idle.
func (g *clockGroup) next(now time.Time) int64 {
	var active, idle []int64
	for _, c := range g.clocks {
		if own := c.own(g.windows, now); c.quietFor(c.source.spec.Time.IdleTimeout) {
			idle = append(idle, own)
		} else {
			active = append(active, own)
		}
	}
	if len(active) == 0 {
		return max(g.watermark(), slices.Max(idle))
	}
	return max(g.watermark(), slices.Min(active))
}

// step gives how far towards mark the watermark can go in one epoch.
func (g *clockGroup) step(mark int64) (int64, error) {
	for _, w := range g.windows {
		paced, ok := w.Windowed.(flow.Paced)
		if !ok {
			continue
		}
		horizon := w.Clock.Horizon(mark)
		reach, err := paced.Reach(horizon)
		if err != nil {
			return 0, err
		}
		if reach < horizon {
			mark = min(mark, max(w.Clock.Closing(reach-1), g.watermark()+1))
		}
	}
	return mark, nil
}

// closesWindows tells whether moving to mark would close anything.
func (g *clockGroup) closesWindows(mark int64) bool {
	return slices.ContainsFunc(g.windows, func(w graph.Window) bool {
		open, _ := w.Open()
		return open > 0 && w.Clock.Horizon(mark) > w.Clock.Horizon(g.watermark())
	})
}

// draining gives the watermark that closes every open window.
func (g *clockGroup) draining() int64 {
	mark := g.watermark()
	for _, w := range g.windows {
		if open, newest := w.Open(); open > 0 {
			mark = max(mark, w.Clock.Closing(newest))
		}
	}
	return mark
}

// waitsOnClock tells whether time alone, with no new rows, could close a window.
func (g *clockGroup) waitsOnClock() bool {
	timed := slices.ContainsFunc(g.clocks, func(c *sourceClock) bool {
		return c.source.spec.Time.IdleTimeout > 0 || c.source.spec.Time.CloseAfter > 0
	})
	return timed && g.draining() > g.watermark()
}

func (g *clockGroup) set(mark int64) {
	for _, c := range g.clocks {
		c.stored.Watermark, c.lateBefore = mark, plan.NoWatermark
		c.source.stats.Watermark.Store(mark)
		for _, w := range g.windows {
			if mark != plan.NoWatermark && slices.Contains(w.Clock.Sources, c.source.spec.Name) {
				c.lateBefore = max(c.lateBefore, w.Clock.Closing(w.Clock.Horizon(mark)-1))
			}
		}
	}
}
