// Package wire speaks MySQL's protocol packet by packet, so that rows can be kept as they came and
// decoded later on all cores. go-mysql signs in.
package wire

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/go-mysql-org/go-mysql/client"
	protocol "github.com/go-mysql-org/go-mysql/mysql"
	"github.com/go-sql-driver/mysql"

	"streamd/internal/mysqlconn"
	"streamd/internal/spec"
)

const maxPayload = 1<<24 - 1

// Text is left in each column's own character set, as it is in the binlog.
const sessionSettings = "SET NAMES utf8mb4, character_set_results = NULL, time_zone = '+00:00', sql_mode = 'ALLOW_INVALID_DATES', " +
	"net_write_timeout = 86400, wait_timeout = 86400, autocommit = 1, sql_select_limit = 18446744073709551615, sql_big_selects = 1" +
	// MySQL may hide a key that it has generated, which its binlog has all the same.
	" /*!80030 , show_gipk_in_create_table_and_information_schema = ON */"

// ErrDamaged reports bytes that do not follow the protocol.
var ErrDamaged = errors.New("the server sent data that cannot be understood")

// Conn is one session. Only Close may be called during another call.
type Conn struct {
	// MariaDB is false for MySQL.
	MariaDB bool
	// Patience, if set, bounds each wait for the server.
	Patience time.Duration

	socket net.Conn
	in     *bufio.Reader
	// inRows says that a result has rows yet to be read.
	inRows bool
}

// Dial signs in. Errors are of the kinds that package mysqlconn knows.
func Dial(ctx context.Context, server spec.Server) (*Conn, error) {
	session, err := signIn(ctx, server)
	if errors.Is(err, mysql.ErrNoTLS) && server.TLS == "preferred" {
		server.TLS = "off"
		session, err = signIn(ctx, server)
	}
	if err != nil {
		return nil, err
	}
	c := &Conn{MariaDB: strings.Contains(session.GetServerVersion(), "MariaDB"), socket: session.Conn.Conn, Patience: mysqlconn.DialTimeout}
	c.in = bufio.NewReaderSize(patient{c}, 256<<10)
	if err := c.Exec(sessionSettings, "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ"); err != nil {
		c.Close()
		return nil, err
	}
	c.Patience = 0
	return c, c.socket.SetDeadline(time.Time{})
}

func signIn(ctx context.Context, server spec.Server) (*client.Conn, error) {
	secure, err := mysqlconn.TLS(server)
	if err != nil {
		return nil, err
	}
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		socket, err := (&net.Dialer{Timeout: mysqlconn.DialTimeout}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return socket, socket.SetDeadline(time.Now().Add(mysqlconn.DialTimeout))
	}
	session, err := client.ConnectWithDialer(ctx, "tcp", server.Address, server.User, server.Password, "", dial, func(c *client.Conn) error {
		c.SetTLSConfig(secure)
		c.UnsetCapability(protocol.CLIENT_QUERY_ATTRIBUTES)
		c.UnsetCapability(protocol.CLIENT_DEPRECATE_EOF)
		return nil
	})
	switch refusal, refused := errors.AsType[*protocol.MyError](err); {
	case refused:
		return nil, &mysql.MySQLError{Number: refusal.Code, Message: refusal.Message}
	case errors.Is(err, protocol.ErrBadConn):
		return nil, mysql.ErrInvalidConn
	case err != nil && strings.Contains(err.Error(), "does not support TLS"):
		return nil, mysql.ErrNoTLS
	}
	return session, err
}

type patient struct{ *Conn }

func (p patient) Read(into []byte) (int, error) {
	if p.Patience > 0 {
		if err := p.socket.SetReadDeadline(time.Now().Add(p.Patience)); err != nil {
			return 0, err
		}
	}
	return p.socket.Read(into)
}

// Close ends the session, and any call that waits on it.
func (c *Conn) Close() {
	const quit = 1
	// The farewell only spares the server's log a warning.
	_ = c.socket.SetWriteDeadline(time.Now().Add(time.Second))
	_ = c.Send(quit, nil)
	c.socket.Close()
}

// Watch closes the session if ctx ends before stop is called.
func (c *Conn) Watch(ctx context.Context) (stop func() bool) { return context.AfterFunc(ctx, c.Close) }

// Send sends a command of less than 16 MB.
func (c *Conn) Send(command byte, argument []byte) error {
	if len(argument)+1 >= maxPayload {
		return mysql.ErrPktTooLarge
	}
	packet := binary.LittleEndian.AppendUint32(nil, uint32(len(argument)+1))
	_, err := c.socket.Write(append(append(packet, command), argument...))
	return err
}

// Receive appends the next packet, which is never empty, to dst. The server's refusal is an error.
func (c *Conn) Receive(dst []byte) ([]byte, error) {
	start := len(dst)
	for size := maxPayload; size == maxPayload; {
		header, err := c.in.Peek(4)
		if err != nil {
			return nil, err
		}
		size = int(binary.LittleEndian.Uint32(header) & maxPayload)
		_, _ = c.in.Discard(4) // They were just seen.
		dst = slices.Grow(dst, size)[:len(dst)+size]
		if _, err := io.ReadFull(c.in, dst[len(dst)-size:]); err != nil {
			return nil, err
		}
	}
	switch packet := dst[start:]; {
	case len(packet) == 0:
		return nil, ErrDamaged
	case packet[0] == 0xff:
		c.inRows = false
		fields := Fields{Rest: packet[1:]}
		number := fields.Uint(2)
		fields.Bytes(len("#HY000"))
		return nil, &mysql.MySQLError{Number: uint16(number), Message: string(fields.Rest)}
	}
	return dst, nil
}

// IsEnd tells whether a packet ends a series.
func IsEnd(packet []byte) bool { return packet[0] == 0xfe && len(packet) < 9 }
