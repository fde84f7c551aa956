package mysql

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/internal/mysqlconn"
	"streamd/internal/vector"
)

// FindOwner gives who wrote the table, or nil if it is not there.
func FindOwner(ctx context.Context, c Config) (owner *Owner, err error) {
	s := &session{Config: c}
	defer s.disconnect()
	err = s.retry(ctx, func(ctx context.Context) (err error) {
		owner, err = s.findOwner(ctx)
		return err
	})
	return owner, err
}

// Amend takes a review through the table, and changes it in one transaction. A live snapshot can only
// be read in this way, since its state must change with it.
func Amend(ctx context.Context, c Config, review erasure.Review) error {
	// The review must not see a row twice, so there is no second try.
	c.Patience = 0
	s := &session{Config: c}
	defer s.disconnect()
	return s.retry(ctx, func(ctx context.Context) error {
		if review.Apply {
			if err := s.lock(ctx); err != nil {
				return err
			}
			if err := s.execAll(ctx, s.dropDrafts()); err != nil {
				return err
			}
		}
		deletes, updates, err := s.review(ctx, review.Edit)
		if err != nil || !review.Apply || len(deletes)+len(updates) == 0 {
			return err
		}
		return s.amend(ctx, slices.Concat(deletes, updates))
	})
}

// review gives the statements that make the table follow the edits.
func (s *session) review(ctx context.Context, edit func(erasure.Row) erasure.Fate) (deletes, updates []string, err error) {
	l, table := newLayout(s.Config), mysqlconn.Quote(s.Table)
	names, fields := []string{idColumn}, make([]sql.Null[[]byte], 1+len(s.Schema))
	places := []any{&fields[0]}
	for i, column := range s.Schema {
		names, places = append(names, mysqlconn.Quote(column.Name)), append(places, &fields[1+i])
	}
	rows, err := s.conn.QueryContext(ctx, "SELECT "+strings.Join(names, ", ")+" FROM "+table+" ORDER BY "+idColumn)
	if err != nil {
		return nil, nil, err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(places...); err != nil {
			return nil, nil, err
		}
		stored := make(erasure.Row, len(s.Schema))
		for i, column := range s.Schema {
			stored[i] = readValue(fields[1+i], column.Type)
		}
		row, id := slices.Clone(stored), fields[0].V
		if l.identity != bySerial {
			id = appendBytes(nil, id)
		}
		where := fmt.Sprintf(" WHERE %s = %s", idColumn, id)
		if fate := edit(row); fate == erasure.Dropped {
			deletes = append(deletes, "DELETE FROM "+table+where)
		} else if fate == erasure.Changed && !slices.Equal(row, stored) {
			updates = append(updates, "UPDATE "+table+" SET "+l.assignments(stored, row)+where)
		}
	}
	return deletes, updates, rows.Err()
}

func readValue(field sql.Null[[]byte], t batch.Type) vector.Value {
	if t.Kind == batch.Blob && field.Valid {
		return vector.Value{Type: t, String: string(field.V)}
	}
	return erasure.Parse(string(field.V), !field.Valid, t)
}

func (l *layout) assignments(old, row erasure.Row) string {
	var parts []string
	columns := row.Columns()
	for i, v := range columns {
		if row[i] != old[i] {
			parts = append(parts, mysqlconn.Quote(l.schema[i].Name)+" = "+string(appendValue(nil, v, 0)))
		}
	}
	// The primary key spells the values of the user's.
	if l.identity == byKey {
		parts = append(parts, idColumn+" = "+string(appendBytes(nil, shorten(l.appendCode(nil, columns, 0)))))
	}
	return strings.Join(parts, ", ")
}

func (s *session) amend(ctx context.Context, statements []string) error {
	if !s.live() {
		return s.execAll(ctx, slices.Concat([]string{"BEGIN"}, statements, []string{"COMMIT"})...)
	}
	p, err := s.begin(ctx)
	if err != nil {
		return err
	}
	// The row that bore the last epoch may be among those that go.
	stamp := fmt.Sprintf("UPDATE %s SET %s = %d%s", mysqlconn.Quote(s.Table), epochColumn, p.epoch, lastRow)
	return s.execAll(ctx, append(statements, stamp, "COMMIT")...)
}

// Forget empties a live sink's outbox, which must have been applied.
func Forget(c Config) error {
	s, err := newLive(c)
	if err != nil || !s.shape.Stored() || s.outbox.Open {
		return err
	}
	if err := s.outbox.trim(); err != nil {
		return err
	}
	return s.outbox.record()
}
