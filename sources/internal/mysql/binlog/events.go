package binlog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/charmap"

	"streamd/sources/internal/mysql/wire"
)

func (a *assembler) beginMariaDB(server uint32, f *wire.Fields) {
	const standalone, grouped, ddl, alterStarts, alterRollsBack = 1, 2, 32, 2, 8
	a.begin(GTID{kind: ofMariaDB, server: server, number: f.Uint(8), domain: uint32(f.Uint(4))})
	flags := f.Uint(1)
	if flags&grouped != 0 {
		f.Bytes(8)
	}
	a.begun = flags&standalone == 0
	a.tentative = flags&ddl != 0 && len(f.Rest) > 0 && f.Rest[0]&(alterStarts|alterRollsBack) != 0
}

func parseStatement(kind byte, f *wire.Fields) (s *Statement, err error) {
	const flagsStatus, modeStatus, loadDetails = 0, 1, 13
	f.Bytes(8)
	databaseSize := int(f.Uint(1))
	f.Bytes(2)
	statusSize := int(f.Uint(2))
	if kind == loadEvent {
		f.Bytes(loadDetails)
	}
	s = &Statement{}
	status := wire.Fields{Rest: f.Bytes(statusSize)}
	code := status.Uint(1)
	if code == flagsStatus {
		status.Bytes(4)
		code = status.Uint(1)
	}
	if code == modeStatus {
		s.Mode = status.Uint(8)
	}
	s.Database = string(f.Bytes(databaseSize))
	f.Bytes(1)
	text := f.Rest
	if kind == compressedQueryEvent {
		text, err = Inflate(text)
	}
	if err == nil && !utf8.Valid(text) {
		// The text is in its client's character set, and this is the usual other one.
		text, err = charmap.Windows1252.NewDecoder().Bytes(text)
	}
	if s.Text = string(text); f.Short {
		return nil, wire.ErrDamaged
	}
	return s, err
}

func (a *assembler) mapTable(f *wire.Fields) {
	const mostKnown = 4096
	id := f.Uint(6)
	f.Bytes(2)
	table, seen := a.known[string(f.Rest)]
	if !seen {
		if len(a.known) == mostKnown {
			clear(a.known)
		}
		whole := string(f.Rest)
		name := func() string {
			defer f.Bytes(1)
			return string(f.Bytes(int(f.Uint(1))))
		}
		if database, name := name(), name(); a.wanted(database, name) {
			table = parseTable(database, name, *f)
		}
		a.known[whole] = table
	}
	a.tables[id] = table
}

func (a *assembler) rows(kind byte, f *wire.Fields) (err error) {
	// An event for this table only marks the end of a statement.
	const noTable = 0xffffff
	id := f.Uint(6)
	table, mapped := a.tables[id]
	if !mapped && id&noTable != noTable {
		return wire.ErrDamaged
	} else if table == nil {
		return nil
	}
	f.Bytes(2)
	e := Event{Table: table}
	switch {
	case kind >= compressedInsert:
		e.Change, e.compressed = Change(kind-compressedInsert), true
	case kind <= deleteV1:
		e.Change = Change(kind - insertV1)
	default:
		if e.Change = Change(kind - insertV2); kind == partialUpdateEvent {
			e.Change, e.Partial = Update, true
		}
		f.Bytes(int(f.Uint(2)) - 2)
	}
	columns := f.Count()
	if whole := allPresent(f, columns) && (e.Change != Update || allPresent(f, columns)); !whole || columns != len(table.Cells) {
		e.Partial = true
	}
	t := a.transaction()
	e.Rows, err = t.Spool.Add(f.Rest)
	t.Events = append(t.Events, e)
	return err
}

func allPresent(f *wire.Fields, columns int) bool {
	present := f.Bytes((columns + 7) / 8)
	for i := range min(columns, 8*len(present)) {
		if present[i/8]>>(i%8)&1 == 0 {
			return false
		}
	}
	return true
}

// unpack handles the events within one of MySQL's compressed transactions, one at a time.
func (a *assembler) unpack(f *wire.Fields) error {
	const compressionField, withZstd = 2, 0
	compression := withZstd
	for field := f.Count(); field != 0; field = f.Count() {
		if value := (wire.Fields{Rest: f.Value()}); field == compressionField {
			compression = value.Count()
		}
	}
	var in io.Reader = bytes.NewReader(f.Rest)
	if compression == withZstd {
		if a.inflater == nil {
			// With one worker it starts no goroutine, so it needs no closing.
			a.inflater, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1))
		}
		if err := a.inflater.Reset(in); err != nil {
			return err
		}
		in = a.inflater
	}
	for {
		var header [headerSize]byte
		_, err := io.ReadFull(in, header[:])
		size := binary.LittleEndian.Uint32(header[9:])
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil || size < headerSize || header[4] == payloadEvent {
			return wire.ErrDamaged
		}
		event := make([]byte, size)
		if _, err := io.ReadFull(in, event[copy(event, header[:]):]); err != nil {
			return wire.ErrDamaged
		}
		if err := a.handle(event); err != nil {
			return err
		}
	}
}
