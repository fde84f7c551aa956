package mysql

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"net/url"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/mysqlconn"
)

// Owner is a sink of a pipeline.
type Owner struct {
	Pipeline, Sink string
	// State is the ID of a live run's state folder. It is empty for a bounded run.
	State string
}

// markPrefix starts the comment of every table that streamd makes. The comment names the owner, so
// a table and its ownership change hands in one RENAME.
const markPrefix = "streamd:"

const takeOver = "choose another `table:`, or run with --reset to start again and replace it"

// mark also holds the table's name, so that a user's copy of the table is not taken for streamd's.
// It has no character that needs an escape in SQL.
func (c *Config) mark() string {
	return markPrefix + url.Values{"table": {c.Table}, "pipeline": {c.Owner.Pipeline}, "sink": {c.Owner.Sink}, "state": {c.Owner.State}}.Encode()
}

// workName gives the name of a working table or lock that goes with the sink's table.
func (c *Config) workName(role string) string {
	sum := sha256.Sum256([]byte(strings.ToLower(c.Server.Database + "\x00" + c.Table)))
	return fmt.Sprintf("%s%s_%x", reservedPrefix, role, sum[:12])
}

func (c *Config) draftTable() string { return mysqlconn.Quote(c.workName("new")) }
func (c *Config) oldTable() string   { return mysqlconn.Quote(c.workName("old")) }

// findOwner gives nil if the table is not there, and refuses one that streamd did not make.
func (s *session) findOwner(ctx context.Context) (*Owner, error) {
	var comment sql.NullString
	found, err := s.query(ctx, "SELECT table_comment FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = "+
		textLiteral(s.Table), &comment)
	if !found {
		return nil, err
	}
	encoded, marked := strings.CutPrefix(comment.String, markPrefix)
	mark, err := url.ParseQuery(encoded)
	if !marked || err != nil || !strings.EqualFold(mark.Get("table"), s.Table) {
		return nil, fault.Usage(s.Place, s.describe("was not created by streamd, which will not touch it"), "choose another `table:`, or drop that table yourself")
	}
	return &Owner{Pipeline: mark.Get("pipeline"), Sink: mark.Get("sink"), State: mark.Get("state")}, nil
}

// admit refuses a table that this run may not replace, and tells whether there is one.
func (s *session) admit(ctx context.Context) (there bool, err error) {
	owner, err := s.findOwner(ctx)
	switch {
	case owner == nil:
		return false, err
	case s.Reset || owner.State == "" && owner.Pipeline == s.Owner.Pipeline:
		return true, nil
	case *owner != s.Owner:
		return true, s.refuseOwner(*owner)
	}
	// Either the last run ended before its first checkpoint, or the sink left the pipeline and came back.
	p, _, err := s.readProgress(ctx, forUpdate)
	if p.epoch > 0 {
		err = fault.Usage(s.Place, s.describe("holds the rows of an earlier sink %q, whose state has been dropped", owner.Sink), takeOver)
	}
	return true, err
}

func (s *session) refuseOwner(owner Owner) error {
	message := s.describe("was written by pipeline %q with other state than this run's", owner.Pipeline)
	if owner.State == "" {
		message = s.describe("holds the output of a bounded run of pipeline %q", owner.Pipeline)
	} else if !s.live() || owner.Pipeline != s.Owner.Pipeline || owner.Sink != s.Owner.Sink {
		message = s.describe("belongs to sink %q of the live pipeline %q", owner.Sink, owner.Pipeline)
	}
	return fault.Usage(s.Place, message, takeOver)
}

// lock keeps other runs from replacing the table, for as long as the connection lasts. It waits a
// moment, since the server may not yet have noticed that a run was killed.
func (s *session) lock(ctx context.Context) error {
	var got, holder sql.NullInt64
	_, err := s.query(ctx, fmt.Sprintf("SELECT GET_LOCK(%[1]s, 2), IS_USED_LOCK(%[1]s)", textLiteral(s.workName("lock"))), &got, &holder)
	if err == nil && got.Int64 != 1 {
		return s.failure("wait for it to end, stop it, or choose another `table:`", "is being written by another run, on connection %d", holder.Int64)
	}
	return err
}

// startDraft takes the lock, clears what a killed run left, and makes an empty hidden table.
func (s *session) startDraft(ctx context.Context, l *layout) error {
	if err := s.lock(ctx); err != nil {
		return err
	}
	if _, err := s.admit(ctx); err != nil {
		return err
	}
	var collation string
	found, err := s.query(ctx, "SELECT collation_name FROM information_schema.collations "+
		"WHERE collation_name IN ('utf8mb4_nopad_bin', 'utf8mb4_0900_bin') ORDER BY collation_name DESC", &collation)
	if err != nil {
		return err
	} else if !found {
		return s.failure("use MySQL 8.0.17, MariaDB 10.3 or later", "needs a binary NO PAD collation, which the server lacks")
	}
	return s.execAll(ctx, s.dropDrafts(), l.create(s.draftTable(), collation, s.mark()))
}

func (s *session) dropDrafts() string {
	return "DROP TABLE IF EXISTS " + s.draftTable() + ", " + s.oldTable()
}

// showDraft puts the hidden table in the place of the sink's, atomically.
func (s *session) showDraft(ctx context.Context) error {
	there, err := s.admit(ctx)
	if err != nil {
		return err
	}
	table := mysqlconn.Quote(s.Table)
	renames := s.draftTable() + " TO " + table
	if there {
		renames = table + " TO " + s.oldTable() + ", " + renames
	}
	return s.execAll(ctx, "RENAME TABLE "+renames, s.dropDrafts())
}

// unlock does not leave it to the connection's end, which the server notices a moment later.
func (s *session) unlock(ctx context.Context) error {
	return s.execAll(ctx, "DO RELEASE_LOCK("+textLiteral(s.workName("lock"))+")")
}
