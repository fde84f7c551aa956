package mysql

import (
	"context"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/mysqlconn"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// A statement is sent when it has this many bytes or items. Much longer lists of IDs can make the
// server give up on the index.
const statementSize, statementItems = 256 << 10, 900

// statement collects the items of one kind of statement.
type statement struct {
	head, tail string
	// affects is the number of affected rows that the server must report for each item.
	affects int64
	text    []byte
	items   int64
}

// writer turns changes of rows into few, large statements. Those of one epoch concern distinct
// rows, so their order does not matter.
type writer struct {
	*session
	*layout
	table                     string
	inserts, upserts, deletes statement
	// progress counts the changes so far. Rows are written with its epoch.
	progress progress

	item, id []byte
	// keys holds the row codes of the keys in inserts, to name one that is refused.
	keys []byte
}

func newWriter(s *session, l *layout, table string) *writer {
	head, upsert := l.insertParts(table)
	return &writer{
		session: s, layout: l, table: table,
		inserts: statement{head: head, affects: 1},
		upserts: statement{head: head, tail: upsert, affects: 2},
		deletes: statement{head: "DELETE FROM " + table + " WHERE " + idColumn + " IN (", tail: ")", affects: 1},
	}
}

// restart forgets what has not been sent.
func (w *writer) restart(p progress) {
	w.progress, w.keys = p, w.keys[:0]
	w.inserts.items, w.upserts.items, w.deletes.items = 0, 0, 0
}

// insertAll adds rows that are identified by serial number or by key.
func (w *writer) insertAll(ctx context.Context, b *batch.Batch) error {
	for row := range b.Len {
		if w.identity == byKey {
			w.id = shorten(w.appendCode(w.id[:0], b.Columns, row))
		}
		if err := w.insert(ctx, w.id, b.Columns, row); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) insert(ctx context.Context, id []byte, columns []*batch.Vector, row int) error {
	w.progress.rows++
	if err := w.addRow(ctx, &w.inserts, id, columns, row); err != nil {
		return err
	}
	if w.identity == byKey {
		w.keys = w.appendCode(w.keys, columns, row)
	}
	return nil
}

func (w *writer) update(ctx context.Context, id []byte, columns []*batch.Vector, row int) error {
	return w.addRow(ctx, &w.upserts, id, columns, row)
}

func (w *writer) delete(ctx context.Context, id []byte) error {
	w.progress.rows--
	w.item = appendBytes(w.item[:0], id)
	return w.add(ctx, &w.deletes)
}

func (w *writer) addRow(ctx context.Context, s *statement, id []byte, columns []*batch.Vector, row int) error {
	if err := w.checkRow(columns, row); err != nil {
		return err
	}
	item := append(w.item[:0], '(')
	if w.identity == bySerial {
		item = strconv.AppendInt(item, w.progress.rows, 10)
	} else {
		item = appendBytes(item, id)
	}
	item = strconv.AppendUint(append(item, ','), w.progress.epoch, 10)
	for _, v := range columns {
		item = appendValue(append(item, ','), v, row)
	}
	w.item = append(item, ')')
	return w.add(ctx, s)
}

// add puts w.item in a statement, which is first sent if it has no room.
func (w *writer) add(ctx context.Context, s *statement) error {
	const packetOverhead = 16
	need := len(w.item) + len(s.tail) + packetOverhead
	if size := len(s.head) + need; size > w.maxPacket {
		return w.failure("raise max_allowed_packet on the server", "cannot take a row of %d bytes, since the server allows %d", size, w.maxPacket)
	}
	if s.items == statementItems || len(s.text)+need > min(statementSize, w.maxPacket) {
		if err := w.send(ctx, s); err != nil {
			return err
		}
	}
	if s.items++; s.items == 1 {
		s.text = append(s.text[:0], s.head...)
	} else {
		s.text = append(s.text, ',')
	}
	s.text = append(s.text, w.item...)
	return nil
}

func (w *writer) flush(ctx context.Context) error {
	for _, s := range []*statement{&w.deletes, &w.upserts, &w.inserts} {
		if err := w.send(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) send(ctx context.Context, s *statement) error {
	if s.items == 0 {
		return nil
	}
	affected, err := w.exec(ctx, string(append(s.text, s.tail...)))
	if s == &w.inserts {
		if mysqlconn.Code(err) == duplicateEntry && w.identity == byKey {
			return w.findDuplicate(ctx, err)
		}
		w.keys = w.keys[:0]
	}
	if err == nil && affected != s.items*s.affects {
		return w.tampered()
	}
	s.items = 0
	return err
}

// findDuplicate names the key that a refused INSERT repeats. If there is none, the refusal comes
// from an index of the user's.
func (w *writer) findDuplicate(ctx context.Context, refusal error) error {
	var types []batch.Type
	for _, at := range w.key {
		types = append(types, w.schema[at].Type)
	}
	key, seen := newRow(types), map[string]bool{}
	for rest := w.keys; len(rest) > 0; {
		after, err := key.decode(rest)
		if err != nil {
			return err
		}
		id := string(appendBytes(nil, shorten(rowcode.Append(nil, key, 0))))
		stored, err := w.query(ctx, "SELECT 1 FROM "+w.table+" WHERE "+idColumn+" = "+id, new(int))
		if err != nil {
			return err
		} else if stored || seen[id] {
			return w.notUnique(key)
		}
		seen[id], rest = true, after
	}
	return refusal
}

// notUnique takes the values of the key's columns.
func (w *writer) notUnique(key row) error {
	var values []string
	for i, at := range w.key {
		values = append(values, strconv.Quote(w.schema[at].Name)+" = "+show(vector.Get(key[i], 0)))
	}
	remedy := "list columns under `key:` that tell all rows apart"
	if w.live() {
		remedy += ", and run with --reset"
	}
	return w.failure(remedy, "has a key that is not unique: the result has several rows with %s", strings.Join(values, ", "))
}

// row is columns of one value each.
type row []*batch.Vector

func newRow(types []batch.Type) row { return vector.NewBatch(types).Columns }

// decode reads the first row of code, and gives the rest.
func (r row) decode(code []byte) ([]byte, error) {
	for _, v := range r {
		v.Reset(1)
	}
	return rowcode.Decode(code, r, 0)
}
