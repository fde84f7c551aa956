package binlog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/klauspost/compress/zstd"

	"streamd/sources/internal/mysql/spool"
	"streamd/sources/internal/mysql/wire"
)

// The types of events.
const (
	queryEvent, stopEvent, rotateEvent, formatEvent, commitEvent = 2, 3, 4, 15, 16
	loadEvent, tableEvent, incidentEvent, heartbeatEvent         = 18, 19, 26, 27
	insertV1, updateV1, deleteV1                                 = 23, 24, 25
	insertV2, updateV2, deleteV2                                 = 30, 31, 32
	gtidEvent, anonymousEvent, earlierEvent, prepareEvent        = 33, 34, 35, 38
	partialUpdateEvent, payloadEvent, heartbeatV2, taggedEvent   = 39, 40, 41, 42
	mariaGTIDEvent, compressedQueryEvent                         = 162, 165
	compressedInsert, compressedUpdate, compressedDelete         = 166, 167, 168
)

// harmless lists the events that change no row: the context of statements, notes and bookkeeping.
var harmless = map[byte]bool{
	stopEvent: true, 5: true, 9: true, 11: true, 13: true, 14: true, 17: true, heartbeatEvent: true, 28: true, 29: true,
	36: true, 37: true, heartbeatV2: true, 160: true, 161: true, 163: true, 164: true,
}

const headerSize = 19

// ErrReplaced says that the file of a position is not the one that was read before.
var ErrReplaced = errors.New("the binlog has been reset, or is another server's")

// assembler groups events into transactions.
type assembler struct {
	wanted Filter
	memory int64
	emit   func(*Transaction)

	position  Position
	checksums bool
	// tables holds the current statement's tables by ID, with nil for those that are not wanted.
	tables map[uint64]*Table
	// known spares the parsing of table maps that were seen before.
	known map[string]*Table
	// inflater is kept for its window, which takes megabytes.
	inflater *zstd.Decoder

	open *Transaction
	// begun says that the open transaction lasts until a commit, not just for one statement.
	begun bool
	// tentative marks the start or the rollback of an ALTER that MariaDB logs in two phases.
	tentative  bool
	savepoints map[string]int
}

// Filter picks the tables whose rows a stream keeps.
type Filter func(database, name string) bool

func newAssembler(filter Filter, from Position, memory int64, emit func(*Transaction)) *assembler {
	return &assembler{
		wanted: filter, memory: memory, emit: emit, position: from,
		tables: map[uint64]*Table{}, known: map[string]*Table{}, savepoints: map[string]int{},
	}
}

// add takes over the next event.
func (a *assembler) add(event []byte) error {
	if len(event) < headerSize {
		return wire.ErrDamaged
	}
	switch event[4] {
	case rotateEvent:
		return a.rotate(event)
	case formatEvent:
		// The event ends with the kind of checksum, and room for one.
		a.checksums = event[len(event)-5] == 1
		created := binary.LittleEndian.Uint32(event)
		if a.position.Created != 0 && a.position.Created != created {
			return ErrReplaced
		}
		a.position.Created = created
		a.advance(event)
		a.commit()
		return nil
	}
	if a.checksums {
		if !hasChecksum(event) {
			return fmt.Errorf("the binlog's event after %s has a wrong checksum", a.position)
		}
		event = event[:len(event)-4]
	}
	a.advance(event)
	return a.handle(event)
}

func hasChecksum(event []byte) bool {
	end := len(event) - 4
	return end >= headerSize && crc32.ChecksumIEEE(event[:end]) == binary.LittleEndian.Uint32(event[end:])
}

// advance moves to an event's end. The header has just 32 bits of it, or 0 if it is not in the file.
func (a *assembler) advance(event []byte) {
	end := binary.LittleEndian.Uint32(event[13:])
	if step := int32(end - uint32(a.position.Offset)); end != 0 && step > 0 {
		a.position.Offset += int64(step)
	}
}

func (a *assembler) rotate(event []byte) error {
	// Whether one that the server made up has a checksum depends on the server and the file before.
	if hasChecksum(event) {
		event = event[:len(event)-4]
	}
	f := wire.Fields{Rest: event[headerSize:]}
	offset := int64(f.Uint(8))
	if f.Short {
		return wire.ErrDamaged
	}
	// A file may end within a transaction that a crash rolled back.
	if a.abandon(); string(f.Rest) != a.position.File {
		a.position = Position{File: string(f.Rest), Offset: offset}
	}
	return nil
}

func (a *assembler) handle(event []byte) (err error) {
	const ignorable = 0x80
	kind, f := event[4], &wire.Fields{Rest: event[headerSize:]}
	switch kind {
	case mariaGTIDEvent:
		a.beginMariaDB(binary.LittleEndian.Uint32(event[5:]), f)
	case gtidEvent:
		id := GTID{kind: ofMySQL}
		f.Bytes(1)
		copy(id.source[:], f.Bytes(16))
		id.number = f.Uint(8)
		a.begin(id)
	case anonymousEvent, taggedEvent:
		a.begin(GTID{kind: nameless})
	case earlierEvent:
		a.begin(GTID{kind: earlierFiles, earlier: f.Rest})
		a.commit()
	case queryEvent, compressedQueryEvent, loadEvent:
		err = a.statement(kind, f)
	case tableEvent:
		a.mapTable(f)
	case insertV1, updateV1, deleteV1, insertV2, updateV2, deleteV2, partialUpdateEvent, compressedInsert, compressedUpdate, compressedDelete:
		err = a.rows(kind, f)
	case payloadEvent:
		err = a.unpack(f)
	case prepareEvent:
		onePhase := f.Uint(1) != 0
		a.transaction().Prepared = !onePhase
		a.commit()
	case commitEvent:
		a.commit()
	case incidentEvent:
		return fmt.Errorf("the server notes at %s that changes are missing from its binlog", a.position)
	default:
		if !harmless[kind] && event[17]&ignorable == 0 {
			return fmt.Errorf("the binlog has an event of the unknown type %d before %s", kind, a.position)
		}
		if a.open == nil {
			a.commit()
		}
	}
	if err == nil && f.Short {
		return wire.ErrDamaged
	}
	return err
}

func (a *assembler) transaction() *Transaction {
	if a.open == nil {
		a.open = &Transaction{Spool: spool.Spool{Limit: a.memory}}
	}
	return a.open
}

func (a *assembler) begin(id GTID) {
	a.abandon()
	a.transaction().GTID = id
}

func (a *assembler) abandon() {
	if a.open != nil {
		a.open.Spool.Close()
	}
	a.open, a.begun, a.tentative = nil, false, false
	clear(a.savepoints)
	clear(a.tables)
}

func (a *assembler) commit() {
	t := a.transaction()
	t.End, a.open = a.position, nil
	a.abandon()
	a.emit(t)
}

func (a *assembler) statement(kind byte, f *wire.Fields) error {
	s, err := parseStatement(kind, f)
	if err != nil {
		return err
	}
	t := a.transaction()
	savepoint := func(prefix string) string { return strings.ToLower(strings.Trim(s.Text[len(prefix):], "`\"")) }
	switch {
	case s.Text == "BEGIN", strings.HasPrefix(s.Text, "XA START"):
		a.begun = true
	case s.Text == "COMMIT":
		a.begun = false
	case s.Text == "ROLLBACK":
		t.Events, a.begun = nil, false
	case strings.HasPrefix(s.Text, "SAVEPOINT "):
		a.savepoints[savepoint("SAVEPOINT ")] = len(t.Events)
	case strings.HasPrefix(s.Text, "ROLLBACK TO "):
		// A savepoint that was set before the first change may not have been logged.
		t.Events = t.Events[:min(a.savepoints[savepoint("ROLLBACK TO ")], len(t.Events))]
	default:
		if !a.tentative {
			t.Events = append(t.Events, Event{Statement: s})
			t.Spool.Size += int64(len(s.Text))
		}
		// MySQL logs CREATE TABLE ... SELECT with this ending, and then its rows.
		a.begun = a.begun || strings.HasPrefix(s.Text, "CREATE TABLE") && strings.HasSuffix(s.Text, " START TRANSACTION")
	}
	if !a.begun {
		a.commit()
	}
	return nil
}
