package main

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"
	"github.com/go-mysql-org/go-mysql/replication"
)

// counter counts decoded row changes, and ends the wait at the last one.
type counter struct {
	changes, goal int
	done          context.CancelFunc
}

func (c *counter) HandleEvent(event *replication.BinlogEvent) error {
	rows, ok := event.Event.(*replication.RowsEvent)
	if !ok {
		return nil
	}
	images := 1
	if rows.Type() == replication.EnumRowsEventTypeUpdate {
		images = 2
	}
	if c.changes += len(rows.Rows) / images; c.changes >= c.goal {
		c.done()
	}
	return nil
}

// decode gives go-mysql its quickest settings: no channel between it and the handler, no checksums
// or GTID sets, decimals and times left as text, and a collector that seldom runs.
func decode(port int, file string, position, changes int) (figures, error) {
	debug.SetGCPercent(1600)
	ctx, done := context.WithTimeout(context.Background(), 10*time.Minute)
	defer done()
	c := &counter{goal: changes, done: done}
	syncer := replication.NewBinlogSyncer(replication.BinlogSyncerConfig{
		ServerID: 2, Flavor: mysql.MariaDBFlavor, Host: host, Port: uint16(port), User: user, Password: password,
		DisableRetrySync: true, DiscardGTIDSet: true, SynchronousEventHandler: c, Logger: slog.New(slog.DiscardHandler),
	})
	stream, err := syncer.StartSync(mysql.Position{Name: file, Pos: uint32(position)})
	if err == nil {
		_, err = stream.GetEvent(ctx) // With a handler, only an error comes this way.
	}
	if syncer.Close(); c.changes != changes {
		return nil, fmt.Errorf("decoded %d of %d changes: %w", c.changes, changes, err)
	}
	return figures{"changes": float64(c.changes)}, nil
}
