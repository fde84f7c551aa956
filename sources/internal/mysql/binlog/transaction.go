package binlog

import (
	"bytes"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"

	"streamd/sources/internal/mysql/spool"
	"streamd/sources/internal/mysql/wire"
)

// Transaction is what a committed transaction did to the wanted tables. One with no events just
// moves the position.
type Transaction struct {
	Events []Event
	End    Position
	GTID   GTID
	// Prepared marks the first phase of an XA transaction, which may yet be rolled back.
	Prepared bool
	// Spool holds the events' rows, and must be closed.
	Spool spool.Spool
}

// Size is about the memory that the transaction would take.
func (t *Transaction) Size() int64 { return t.Spool.Size + 200 + 100*int64(len(t.Events)) }

// Change is what happened to rows.
type Change uint8

// The changes. An update has two images for each row, the old one first.
const (
	Insert Change = iota
	Update
	Delete
)

// Event is either a statement, or rows of one table.
type Event struct {
	Statement *Statement

	Table  *Table
	Change Change
	// Partial says that the images lack columns, or parts of them.
	Partial    bool
	Rows       spool.Piece
	compressed bool
}

// Statement is SQL that the server logged as text.
type Statement struct {
	// Database is the session's default.
	Database, Text string
	// Mode holds the bits of the session's sql_mode.
	Mode uint64
}

// Images gives the event's row images, for Table.Split.
func (e *Event) Images() ([]byte, error) {
	data, err := e.Rows.Bytes()
	if err != nil || !e.compressed {
		return data, err
	}
	return Inflate(data)
}

// Inflate undoes MariaDB's compression of an event or a value.
func Inflate(data []byte) ([]byte, error) {
	const sizeBytes, bare = 7, 8
	f := wire.Fields{Rest: data}
	header := f.Uint(1)
	if header == 0 {
		return f.Rest, nil
	}
	size := wire.BigEndian(f.Bytes(int(header & sizeBytes)))
	if f.Short || size >= 1<<32 {
		return nil, wire.ErrDamaged
	}
	var in io.Reader
	var err error
	if header&bare != 0 {
		in = flate.NewReader(bytes.NewReader(f.Rest))
	} else if in, err = zlib.NewReader(bytes.NewReader(f.Rest)); err != nil {
		return nil, wire.ErrDamaged
	}
	plain := make([]byte, size)
	if _, err := io.ReadFull(in, plain); err != nil {
		return nil, wire.ErrDamaged
	}
	return plain, nil
}
