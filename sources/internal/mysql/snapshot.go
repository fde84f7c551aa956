package mysql

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"streamd/internal/mysqlconn"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/ddl"
	"streamd/sources/internal/mysql/spool"
	"streamd/sources/internal/mysql/wire"
)

// load takes a snapshot, follows the binlog to its position, and reads a table's next chunk from it.
// If the round fills up on the way, the chunk is left to a later one.
func (r *round) load(ctx context.Context, s *share) error {
	conn, err := r.feed.connection.session(ctx, sessionKey{account: s.spec.Server})
	if err != nil {
		return err
	}
	defer conn.Watch(ctx)()
	first := s.covered.none()
	if first {
		if err := s.redescribe(conn); err != nil {
			return err
		}
	}
	at, err := r.snapshot(ctx, conn, s)
	if err != nil {
		return err
	}
	if err := r.follow(ctx, &at); err != nil {
		return err
	}
	for i := range r.shares {
		if other := &r.shares[i]; other.covered.Cursor != nil {
			if err := other.markCovered(conn); err != nil {
				return err
			}
		}
	}
	if r.changed = true; !r.position.Before(at) {
		rows := &spool.Spool{Limit: r.feed.memory}
		r.spools = append(r.spools, rows)
		if err := s.readChunk(conn, rows); err != nil {
			return err
		}
		if first {
			if err := s.confirm(conn); err != nil {
				return err
			}
		}
		if s.next.Table.Key == nil {
			// An earlier run may have ended while it stored blocks.
			s.env.State.DeletePrefix([]byte(blockPrefix))
			if len(s.chunk) > 1 && rows.Size > r.feed.memory {
				r.bulk, r.spools = &bulk{table: s.live, rows: rows, blocks: s.chunk}, r.spools[:len(r.spools)-1]
				s.covered, s.chunk = coverage{}, nil
			}
		}
	}
	return conn.Exec("ROLLBACK")
}

// redescribe takes the table as it is now, since the binlog is not followed for it until some is covered.
func (s *share) redescribe(conn *wire.Conn) error {
	d, err := describe(conn, s.spec)
	if err != nil {
		return err
	}
	s.next = &shape{Fields: s.fields, Table: d.table, Lost: map[string]string{}, Rows: d.rows}
	for _, field := range s.fields {
		if i := d.table.Find(field.Name); i < 0 {
			s.next.Lost[field.Name] = "dropped"
		} else if d.table.Columns[i].Type() != field.Type() {
			s.next.Lost[field.Name] = "given another type"
		}
	}
	return s.refuseLosses(s.next)
}

// confirm makes sure that the description from before the snapshot still holds. The table cannot be
// altered once the snapshot has read from it.
func (s *share) confirm(conn *wire.Conn) error {
	d, err := describe(conn, s.spec)
	if err == nil && !reflect.DeepEqual(d.table, s.next.Table) {
		return passing{fmt.Errorf("%s was altered as its snapshot began", s.next.Table)}
	}
	return err
}

// snapshot begins one that is not behind the round, and gives its position.
func (r *round) snapshot(ctx context.Context, conn *wire.Conn, s *share) (at binlog.Position, err error) {
	const tries, pause = 20, 5 * time.Millisecond
	for range tries {
		if conn.MariaDB && !s.env.Shared.alwaysLock {
			at, err = beginOnMariaDB(conn)
		} else {
			at, err = r.beginUnderLock(ctx, conn, s)
		}
		if err != nil {
			return at, err
		} else if !at.Before(r.position) {
			return at, refusePrepared(conn, s)
		}
		// A transaction is in the binlog a moment before snapshots see it.
		time.Sleep(pause)
	}
	return at, passing{fmt.Errorf("the server's snapshots are at %s, behind its binlog at %s", at, r.position)}
}

// refusePrepared keeps a table from starting between the two phases of an XA transaction, since the
// rows are in the binlog at the first and in snapshots only after the second.
func refusePrepared(conn *wire.Conn, s *share) error {
	if s.covered.none() {
		// Not every user may ask.
		if prepared, _ := conn.Strings("XA RECOVER"); len(prepared) > 0 {
			return passing{errors.New("a prepared XA transaction has yet to be committed or rolled back")}
		}
	}
	return nil
}

func beginOnMariaDB(conn *wire.Conn) (at binlog.Position, err error) {
	if err := conn.Exec(beginSnapshot); err != nil {
		return at, err
	}
	// The server passes these through variables that all sessions share, so one reading can be another's.
	for {
		status, err := readPairs(conn, "SHOW SESSION STATUS LIKE 'binlog_snapshot_%'")
		if err != nil {
			return at, err
		}
		again := binlog.Position{File: status["binlog_snapshot_file"]}
		if again.Offset, err = strconv.ParseInt(status["binlog_snapshot_position"], 10, 64); err != nil || again == at {
			return at, err
		}
		at = again
	}
}

// beginUnderLock holds the table's writers off for the moment that it takes to begin a snapshot and
// read the position. Other tables may change in between, but only this one is read from the snapshot.
func (r *round) beginUnderLock(ctx context.Context, conn *wire.Conn, s *share) (at binlog.Position, err error) {
	locker, err := r.feed.connection.session(ctx, sessionKey{account: s.spec.Server, locking: true})
	if err != nil {
		return at, err
	}
	// The snapshot of an earlier try must not hold anything while the lock is waited for.
	if err := conn.Exec("ROLLBACK"); err != nil {
		return at, err
	}
	if err := locker.Exec("LOCK TABLES " + quoted(s.spec) + " READ"); err != nil {
		return at, err
	}
	if err := conn.Exec(beginSnapshot); err != nil {
		return at, err
	}
	status, err := readStatus(locker)
	if err != nil {
		return at, err
	}
	return status.end, locker.Exec("UNLOCK TABLES")
}

// readChunk reads the rows after the cursor, or all of a table that has no key.
func (s *share) readChunk(conn *wire.Conn, rows *spool.Spool) error {
	const unknownColumn, unknownTable, unknownIndex, tableRebuilt = 1054, 1146, 1176, 1412
	table := s.next.Table
	_, names := s.decoded(s.next)
	decoded := len(names)
	for _, name := range table.Key {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	columns := columnsOf(table, names)
	query, width := selection(s.spec, columns)
	clauses, hint := keyRange(table, s.covered.Cursor, s.spec.ChunkRows), ""
	if table.Key != nil {
		hint = " FORCE INDEX (" + mysqlconn.Quote(table.Index) + ")"
	}
	err := conn.Query(query + hint + clauses)
	if mysqlconn.Code(err) == unknownIndex {
		// The index has been hidden from queries. Its columns still give the rows their order.
		err = conn.Query(query + clauses)
	}
	form, readers, count := newTextForm(columns[:decoded], width), s.readersFor(s.next), 0
	var last wire.Fields
	for err == nil {
		var b block
		if b, err = readBlock(conn, nil); err != nil || b.rows == 0 {
			break
		}
		morsel := &textMorsel{readers: readers, form: form}
		morsel.rows, err = rows.Add(b.data)
		s.chunk, count, last.Rest = append(s.chunk, morsel), count+b.rows, b.data[b.last:]
	}
	if slices.Contains([]int{unknownColumn, unknownTable, tableRebuilt}, mysqlconn.Code(err)) {
		// The table was altered after the snapshot began. The next one will be past that.
		return passing{err}
	} else if err != nil || table.Key == nil || count < s.spec.ChunkRows {
		s.covered = coverage{All: true}
		return err
	}
	s.covered.Cursor = make([]string, len(table.Key))
	for i, name := range names {
		if value, part := last.Value(), slices.Index(table.Key, name); part >= 0 && err == nil {
			s.covered.Cursor[part], err = columns[i].Literal(value)
		}
	}
	return err
}

// keyRange ends a query for the rows after a key. It is spelt out, since servers use no index to
// compare whole rows.
func keyRange(table *ddl.Table, after []string, limit int) string {
	if table.Key == nil {
		return ""
	}
	var names, terms []string
	equal := ""
	for i, name := range table.Key {
		if names = append(names, mysqlconn.Quote(name)); after != nil {
			terms = append(terms, equal+names[i]+" > "+after[i])
			equal += names[i] + " = " + after[i] + " AND "
		}
	}
	var clauses string
	if after != nil {
		clauses = " WHERE " + strings.Join(terms, " OR ")
	}
	return fmt.Sprintf("%s ORDER BY %s LIMIT %d", clauses, strings.Join(names, ", "), limit)
}
