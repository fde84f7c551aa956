package binlog

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"streamd/sources/internal/mysql/wire"
)

const (
	heartbeat = time.Second
	// A server that sends not even a heartbeat for this long is taken to be gone.
	silence = time.Minute
	// FirstOffset is where a file's first event lies.
	FirstOffset = 4
)

// Start says where a stream begins.
type Start struct {
	// After is used if Position has no file.
	Position Position
	After    History
	// ReplicaID is 0 for a random one.
	ReplicaID uint32
}

// Options say how a stream runs.
type Options struct {
	Filter Filter
	// Memory is about the most bytes that wait to be taken, and that one transaction keeps in memory.
	Memory int64
	// Wake, if set, is called when a transaction has events, when a file begins, when the queue
	// fills, when the stream fails, and otherwise after each Rest in which the position has moved.
	Wake func()
	Rest time.Duration
}

// Stream reads ahead in the binlog. It never reconnects: a new one starts from the last transaction taken.
type Stream struct {
	conn    *wire.Conn
	options Options
	done    chan struct{}

	mu      sync.Mutex
	changed *sync.Cond
	queue   []*Transaction
	size    int64
	err     error
	closed  bool

	// These belong to the reader: where it last woke the taker, and when.
	woken   Position
	wokenAt time.Time
}

// Request asks for the binlog, and gives its first event.
func Request(conn *wire.Conn, start Start) ([]byte, error) {
	const dump, dumpByGTID = 0x12, 0x1e
	conn.Patience = silence
	if err := conn.Exec(fmt.Sprintf("SET @master_binlog_checksum = 'NONE', @source_binlog_checksum = 'NONE', @mariadb_slave_capability = 4, "+
		"@master_heartbeat_period = %[1]d, @source_heartbeat_period = %[1]d", heartbeat)); err != nil {
		return nil, err
	}
	id, order := start.ReplicaID, binary.LittleEndian
	if id == 0 {
		id = 1<<31 | rand.Uint32()
	}
	command := byte(dump)
	argument := order.AppendUint32(nil, uint32(max(start.Position.Offset, FirstOffset)))
	argument = append(order.AppendUint32(order.AppendUint16(argument, 0), id), start.Position.File...)
	switch {
	case start.Position.File != "":
	case start.After.set != nil:
		set := start.After.set.Encode()
		command, argument = dumpByGTID, order.AppendUint32(order.AppendUint32(order.AppendUint16(nil, 0), id), 0)
		argument = append(order.AppendUint32(order.AppendUint64(argument, FirstOffset), uint32(len(set))), set...)
	case start.After.domains != nil:
		if err := conn.Exec("SET @slave_gtid_strict_mode = 1, @slave_connect_state = '" + start.After.String() + "'"); err != nil {
			return nil, err
		}
	}
	if err := conn.Send(command, argument); err != nil {
		return nil, err
	}
	return receive(conn)
}

func receive(conn *wire.Conn) ([]byte, error) {
	packet, err := conn.Receive(nil)
	if err != nil {
		return nil, err
	} else if wire.IsEnd(packet) {
		return nil, io.EOF
	}
	return packet[1:], nil
}

// Open starts a stream, which takes the connection over unless it fails.
func Open(conn *wire.Conn, start Start, options Options) (*Stream, error) {
	event, err := Request(conn, start)
	if err != nil {
		return nil, err
	}
	s := &Stream{conn: conn, options: options, done: make(chan struct{}), woken: start.Position, wokenAt: time.Now()}
	s.changed = sync.NewCond(&s.mu)
	go s.read(event, newAssembler(options.Filter, start.Position, options.Memory, s.push))
	return s, nil
}

func (s *Stream) read(event []byte, a *assembler) {
	defer close(s.done)
	var err error
	for err == nil {
		if err = a.add(event); err == nil {
			event, err = receive(s.conn)
		}
	}
	a.abandon()
	s.mu.Lock()
	s.err = err
	s.changed.Broadcast()
	s.mu.Unlock()
	if s.options.Wake != nil {
		s.options.Wake()
	}
}

func (s *Stream) push(t *Transaction) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue, s.size = append(s.queue, t), s.size+t.Size()
	s.changed.Broadcast()
	due := len(t.Events) > 0 || s.size >= s.options.Memory/2 || t.End.File != s.woken.File ||
		t.End != s.woken && time.Since(s.wokenAt) >= s.options.Rest
	if due && s.options.Wake != nil {
		s.woken, s.wokenAt = t.End, time.Now()
		s.options.Wake()
	}
	for s.size >= s.options.Memory && !s.closed {
		s.changed.Wait()
	}
}

// Peek gives the next transaction and leaves it in the stream. If none has come, it waits or gives nil.
// The stream's failure comes after its last transaction.
func (s *Stream) Peek(ctx context.Context, wait bool) (*Transaction, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if wait && len(s.queue) == 0 {
		defer s.conn.Watch(ctx)()
		for len(s.queue) == 0 && s.err == nil {
			s.changed.Wait()
		}
	}
	if len(s.queue) == 0 {
		return nil, s.err
	}
	return s.queue[0], nil
}

// Take removes the transaction that Peek gave.
func (s *Stream) Take() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.size -= s.queue[0].Size()
	s.queue[0], s.queue = nil, s.queue[1:]
	s.changed.Broadcast()
}

// Close ends the stream, and drops what was not taken.
func (s *Stream) Close() {
	s.mu.Lock()
	s.closed = true
	s.changed.Broadcast()
	s.mu.Unlock()
	s.conn.Close()
	<-s.done
	for _, t := range s.queue {
		t.Spool.Close()
	}
}
