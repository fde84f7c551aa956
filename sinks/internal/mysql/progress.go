package mysql

import (
	"context"
	"fmt"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/mysqlconn"
	"streamd/sinks/internal/lineage"
)

// progressTable has a row for each table of the database that a live sink writes.
const progressTable = reservedPrefix + "epochs"

const writeAgain = "run with --reset to write it again from the beginning"

// progress is what the server has applied.
type progress struct {
	epoch uint64
	// rows counts the insertions less the deletions.
	rows int64
	// history is that of the state which last wrote. It follows that state's ID, after a slash.
	history lineage.History
}

func (s *session) resetProgress(ctx context.Context) error {
	return s.execAll(ctx,
		"CREATE TABLE IF NOT EXISTS "+progressTable+" (table_name VARBINARY(255) NOT NULL PRIMARY KEY, state_id VARBINARY(255) NOT NULL, "+
			"epoch BIGINT UNSIGNED NOT NULL, row_count BIGINT NOT NULL) ENGINE = InnoDB",
		s.replaceProgress(progress{}))
}

func (s *session) replaceProgress(p progress) string {
	return fmt.Sprintf("REPLACE INTO %s VALUES (%s, %s, %d, %d)", progressTable, textLiteral(s.Table), s.stateLiteral(), p.epoch, p.rows)
}

func (s *session) stateLiteral() string {
	return textLiteral(strings.TrimSuffix(s.Owner.State+"/"+string(s.restores.History), "/"))
}

func (s *session) ownProgress() string {
	return fmt.Sprintf(" WHERE table_name = %s AND state_id = %s", textLiteral(s.Table), s.stateLiteral())
}

// forUpdate locks the row that is read. So it waits for the transaction of a killed process, and sees its outcome.
const forUpdate = " FOR UPDATE"

func (s *session) readProgress(ctx context.Context, locking string) (p progress, found bool, err error) {
	var writer string
	_, err = s.query(ctx, "SELECT epoch, row_count, state_id FROM "+progressTable+" WHERE table_name = "+textLiteral(s.Table)+locking, &p.epoch, &p.rows, &writer)
	if mysqlconn.Code(err) == noSuchTable {
		err = nil
	}
	id, history, _ := strings.Cut(writer, "/")
	if p.history = lineage.History(history); id != s.Owner.State || id == "" {
		return progress{}, false, err
	}
	return p, true, err
}

func (s *session) requireProgress(ctx context.Context, locking string) (progress, error) {
	p, found, err := s.readProgress(ctx, locking)
	if err == nil && !found {
		err = s.failure(writeAgain, "has lost its row in %s", progressTable)
	}
	return p, err
}

func (s *session) checkOwner(ctx context.Context) error {
	switch owner, err := s.findOwner(ctx); {
	case err != nil:
		return err
	case owner == nil:
		return s.failure(writeAgain, "has been dropped or renamed")
	case *owner != s.Owner:
		return s.refuseOwner(*owner)
	}
	return nil
}

// beginOwn starts a transaction on a table that belongs to this sink.
func (s *session) beginOwn(ctx context.Context) (progress, error) {
	if err := s.checkOwner(ctx); err != nil {
		return progress{}, err
	}
	if err := s.execAll(ctx, "BEGIN"); err != nil {
		return progress{}, err
	}
	return s.requireProgress(ctx, forUpdate)
}

// begin starts a transaction, and makes sure that the table is as this sink left it.
func (s *session) begin(ctx context.Context) (progress, error) {
	p, err := s.beginOwn(ctx)
	if err != nil {
		return p, err
	}
	return p, s.checkStamp(ctx, p)
}

func (s *session) checkHistory(p progress) error {
	if p.history == s.restores.History {
		return nil
	}
	return fault.Usage(s.Place, s.describe("was last written by another copy of this state, since one of the two was restored from a backup"), takeOver)
}

// checkStamp notices a table that was restored without the progress table: its last row must carry
// the last epoch. A table that is only added to may have been emptied by its consumer.
func (s *session) checkStamp(ctx context.Context, p progress) error {
	var stamp uint64
	found, err := s.query(ctx, "SELECT "+epochColumn+" FROM "+mysqlconn.Quote(s.Table)+lastRow, &stamp)
	if err == nil && (found && stamp != p.epoch || s.Snapshot && found != (p.rows > 0)) {
		return s.tampered()
	}
	return err
}

const lastRow = " ORDER BY " + idColumn + " DESC LIMIT 1"

func (s *session) tampered() error {
	return s.failure(writeAgain, "is not as streamd left it: it was restored, or rows were changed by someone else")
}

// stamp gives the last row the epoch that checkStamp wants of it.
func (s *session) stamp(ctx context.Context, p progress) error {
	return s.execAll(ctx, fmt.Sprintf("UPDATE %s SET %s = %d%s", mysqlconn.Quote(s.Table), epochColumn, p.epoch, lastRow))
}

// commit ends the transaction that has brought the table to p.
func (s *session) commit(ctx context.Context, p progress) error {
	if s.Snapshot {
		if err := s.stamp(ctx, p); err != nil {
			return err
		}
	}
	return s.execAll(ctx, fmt.Sprintf("UPDATE %s SET epoch = %d, row_count = %d%s", progressTable, p.epoch, p.rows, s.ownProgress()), "COMMIT")
}
