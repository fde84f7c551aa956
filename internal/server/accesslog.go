package server

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"streamd/internal/durable"
)

// maxLogBytes is where the log is renamed to NAME.old, so that no client can fill the disk.
const maxLogBytes = 256 << 20

// accessLog has a line for each login, logout, query and download. It never gets SQL, which may
// hold personal data that an erasure could not find here.
type accessLog struct {
	path     string
	maxBytes int64
	logger   *slog.Logger

	mu      sync.Mutex
	failing bool
}

func newAccessLog(path string, logger *slog.Logger) *accessLog {
	return &accessLog{path: path, maxBytes: maxLogBytes, logger: logger}
}

func (l *accessLog) record(x *exchange, took time.Duration) {
	line := fmt.Appendf(nil, "time=%s event=%s user=%s client=%s status=%d outcome=%s ms=%.1f",
		time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), x.event, logValue(x.user.Name), x.client, x.status, x.outcome, took.Seconds()*1000)
	if x.event == "query" && x.status == 200 {
		line = fmt.Appendf(line, " rows=%d", x.rows)
	}
	if x.file != "" {
		line = fmt.Appendf(line, " file=%s", x.file)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.add(append(line, '\n'))
	if err != nil && !l.failing {
		l.logger.Error("cannot write the access log", "error", err)
	}
	l.failing = err != nil
}

// logValue quotes a client's text where needed, so that it can pass neither for a line nor for a field.
func logValue(text string) string {
	if quoted := strconv.Quote(text); len(quoted) != len(text)+2 || strings.ContainsAny(text, " =") {
		return strings.ReplaceAll(quoted, "=", `\x3d`)
	}
	return cmp.Or(text, `""`)
}

// add opens the file each time, so that it may be rotated or removed at any moment.
func (l *accessLog) add(line []byte) error {
	const flags = os.O_WRONLY | os.O_APPEND | os.O_CREATE
	file, err := os.OpenFile(l.path, flags, 0o600)
	if durable.Missing(err) {
		if err = os.MkdirAll(filepath.Dir(l.path), 0o777); err == nil {
			file, err = os.OpenFile(l.path, flags, 0o600)
		}
	}
	if err != nil {
		return err
	}
	_, err = file.Write(line)
	info, statErr := file.Stat()
	if err = errors.Join(err, statErr, file.Close()); err == nil && info.Size() >= l.maxBytes {
		err = os.Rename(l.path, l.path+".old")
	}
	return err
}
