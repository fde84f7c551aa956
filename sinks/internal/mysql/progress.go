package mysql

import (
	"context"
	"fmt"

	"streamd/internal/mysqlconn"
)

// progressTable has a row for each table of the database that a live sink writes.
const progressTable = reservedPrefix + "epochs"

const writeAgain = "run with --reset to write it again from the beginning"

// progress is what the server has applied.
type progress struct {
	epoch uint64
	// rows counts the insertions less the deletions.
	rows int64
}

func (s *session) resetProgress(ctx context.Context) error {
	return s.execAll(ctx,
		"CREATE TABLE IF NOT EXISTS "+progressTable+" (table_name VARBINARY(255) NOT NULL PRIMARY KEY, state_id VARBINARY(255) NOT NULL, "+
			"epoch BIGINT UNSIGNED NOT NULL, row_count BIGINT NOT NULL) ENGINE = InnoDB",
		fmt.Sprintf("REPLACE INTO %s VALUES (%s, %s, 0, 0)", progressTable, textLiteral(s.Table), textLiteral(s.Owner.State)))
}

func (s *session) ownProgress() string {
	return fmt.Sprintf(" WHERE table_name = %s AND state_id = %s", textLiteral(s.Table), textLiteral(s.Owner.State))
}

// readProgress locks the row. So it waits for the transaction of a killed process, and sees its outcome.
func (s *session) readProgress(ctx context.Context) (p progress, found bool, err error) {
	found, err = s.query(ctx, "SELECT epoch, row_count FROM "+progressTable+s.ownProgress()+" FOR UPDATE", &p.epoch, &p.rows)
	if mysqlconn.Code(err) == noSuchTable {
		err = nil
	}
	return p, found, err
}

// begin starts a transaction, and makes sure that the table is as this sink left it.
func (s *session) begin(ctx context.Context) (progress, error) {
	switch owner, err := s.findOwner(ctx); {
	case err != nil:
		return progress{}, err
	case owner == nil:
		return progress{}, s.failure(writeAgain, "has been dropped or renamed")
	case *owner != s.Owner:
		return progress{}, s.refuseOwner(*owner)
	}
	if err := s.execAll(ctx, "BEGIN"); err != nil {
		return progress{}, err
	}
	p, found, err := s.readProgress(ctx)
	if err != nil {
		return p, err
	} else if !found {
		return p, s.failure(writeAgain, "has lost its row in %s", progressTable)
	}
	return p, s.checkStamp(ctx, p)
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

// commit ends the transaction that has brought the table to p.
func (s *session) commit(ctx context.Context, p progress) error {
	if s.Snapshot {
		if err := s.execAll(ctx, fmt.Sprintf("UPDATE %s SET %s = %d%s", mysqlconn.Quote(s.Table), epochColumn, p.epoch, lastRow)); err != nil {
			return err
		}
	}
	return s.execAll(ctx, fmt.Sprintf("UPDATE %s SET epoch = %d, row_count = %d%s", progressTable, p.epoch, p.rows, s.ownProgress()), "COMMIT")
}
