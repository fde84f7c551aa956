package engine

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// throttle logs a few warnings a minute, so that a flood of bad rows cannot flood the log.
type throttle struct {
	logger *slog.Logger

	mu     sync.Mutex
	since  time.Time
	logged int
}

func (t *throttle) warn(message string, attrs ...slog.Attr) {
	const perMinute = 10
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.since) > time.Minute {
		t.since, t.logged = time.Now(), 0
	}
	switch t.logged++; {
	case t.logged <= perMinute:
		t.logger.LogAttrs(context.Background(), slog.LevelWarn, message, attrs...)
	case t.logged == perMinute+1:
		t.logger.Warn("further warnings about this source are left out for a minute; the counts go on")
	}
}
