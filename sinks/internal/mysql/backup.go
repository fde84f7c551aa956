package mysql

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/durable"
	"streamd/internal/mysqlconn"
	"streamd/sinks/internal/lineage"
)

// State lacks a snapshot's rows, so a backup carries a dump of its table: a dumpHeader on one line,
// and then each row's values as the server spells them, after a varint that is 0 for NULL and
// otherwise the length plus one. The ID and the epoch come first.
const dumpName, dumpVersion = "table", 1

type dumpHeader struct {
	Version int      `json:"version"`
	Epoch   uint64   `json:"epoch"`
	Rows    int64    `json:"rows"`
	Columns []string `json:"columns"`
}

// Carry fixes the present content of a live snapshot's table, and gives a function that must be
// called to dump it into dir. Only that function may overlap a checkpoint.
func Carry(ctx context.Context, c Config, dir string) (dump func() error, err error) {
	s := &live{session: &session{Config: c}, outbox: outbox{space: c.State}}
	if s.restores, err = lineage.Read(c.State); err != nil {
		return nil, err
	}
	if err := s.outbox.load(); err != nil {
		return nil, err
	}
	var p progress
	if err := s.retry(ctx, func(ctx context.Context) (err error) {
		p, err = s.freeze(ctx)
		return err
	}); err != nil {
		return nil, err
	}
	return func() error {
		defer s.disconnect()
		if err := c.FS.MkdirAll(dir, 0o777); err != nil {
			return err
		}
		return s.explain(durable.Replace(c.FS, c.FS.PathJoin(dir, dumpName), func(w io.Writer) error { return s.dump(ctx, w, p) }))
	}, nil
}

// freeze begins a transaction that sees the table as it is now, and locks nothing.
func (s *live) freeze(ctx context.Context) (p progress, err error) {
	if err := s.checkOwner(ctx); err != nil {
		return p, err
	}
	if err := s.execAll(ctx, "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION WITH CONSISTENT SNAPSHOT"); err != nil {
		return p, err
	}
	if p, err = s.requireProgress(ctx, ""); err != nil {
		return p, err
	}
	return p, errors.Join(s.checkHistory(p), s.checkEpoch(p))
}

func (s *live) dump(ctx context.Context, to io.Writer, p progress) error {
	rows, err := s.conn.QueryContext(ctx, fmt.Sprintf("SELECT %s, %s, t.* FROM %s AS t", idColumn, epochColumn, mysqlconn.Quote(s.Table)))
	if err != nil {
		return err
	}
	defer rows.Close()
	names, err := rows.Columns()
	if err != nil {
		return err
	}
	w := bufio.NewWriter(to)
	if err := json.NewEncoder(w).Encode(dumpHeader{Version: dumpVersion, Epoch: p.epoch, Rows: p.rows, Columns: names}); err != nil {
		return err
	}
	values, into := make([]sql.NullString, len(names)), make([]any, len(names))
	for i := range values {
		into[i] = &values[i]
	}
	var record []byte
	var count int64
	for ; rows.Next(); count++ {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		record = record[:0]
		for _, value := range values {
			if !value.Valid {
				record = append(record, 0)
				continue
			}
			record = append(binary.AppendUvarint(record, uint64(len(value.String))+1), value.String...)
		}
		if _, err := w.Write(record); err != nil {
			return err
		}
	}
	if rows.Err() == nil && count != p.rows {
		return s.tampered()
	}
	return errors.Join(rows.Err(), w.Flush())
}

// reload replaces the table's rows by those of the carried dump, in the transaction under way.
func (s *live) reload(ctx context.Context) (p progress, err error) {
	file, err := s.FS.Open(s.FS.PathJoin(s.Carried, dumpName))
	if err != nil {
		return p, err
	}
	defer file.Close()
	r := bufio.NewReader(file)
	header, positions, err := s.readDumpHeader(r)
	if err != nil {
		return p, err
	}
	if err := s.execAll(ctx, "DELETE FROM "+s.writer.table); err != nil {
		return p, err
	}
	p = progress{epoch: header.Epoch, rows: header.Rows}
	w, values := s.writer, make([]sql.NullString, len(header.Columns))
	w.restart(p)
	for range header.Rows {
		if err := readDumpRow(r, values); err != nil {
			return p, fmt.Errorf("the backup's copy of the table is damaged: %w", err)
		}
		w.item = appendText(append(appendBytes(append(w.item[:0], '('), []byte(values[0].String)), ','), values[1].String)
		for i, at := range positions {
			switch w.item = append(w.item, ','); {
			case !values[at].Valid:
				w.item = append(w.item, "NULL"...)
			case s.Schema[i].Type.Kind == batch.Blob:
				w.item = appendBytes(w.item, []byte(values[at].String))
			default:
				w.item = appendText(w.item, values[at].String)
			}
		}
		w.item = append(w.item, ')')
		if err := w.add(ctx, &w.inserts); err != nil {
			return p, err
		}
	}
	return p, w.flush(ctx)
}

// readDumpHeader also finds the sink's columns among those of the dump, which has any that the user added.
func (s *live) readDumpHeader(r *bufio.Reader) (header dumpHeader, positions []int, err error) {
	line, err := r.ReadBytes('\n')
	if err != nil || json.Unmarshal(line, &header) != nil || header.Version != dumpVersion {
		return header, nil, errors.Join(s.failure(writeAgain, "cannot be restored: the backup's copy is damaged, or was written by a newer streamd"), err)
	}
	for _, column := range s.Schema {
		at := slices.IndexFunc(header.Columns, func(name string) bool { return strings.EqualFold(name, column.Name) })
		if at < 0 {
			return header, nil, s.failure(writeAgain, "cannot be restored: it had no column %q at the time of the backup", column.Name)
		}
		positions = append(positions, at)
	}
	return header, positions, nil
}

func readDumpRow(r *bufio.Reader, values []sql.NullString) error {
	for i := range values {
		size, err := binary.ReadUvarint(r)
		if values[i].Valid = size > 0; err != nil {
			return err
		} else if size == 0 {
			continue
		}
		var text strings.Builder
		if _, err := io.CopyN(&text, r, int64(size-1)); err != nil {
			return err
		}
		values[i].String = text.String()
	}
	return nil
}
