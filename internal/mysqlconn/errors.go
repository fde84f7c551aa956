package mysqlconn

import (
	"context"
	"crypto/tls"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/go-sql-driver/mysql"

	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/storage"
)

// The server's error numbers.
const (
	tooManyConnections = 1040
	databaseDenied     = 1044
	accessDenied       = 1045
	nodeNotReady       = 1047
	unknownDatabase    = 1049
	shuttingDown       = 1053
	tooManyOfUser      = 1203
	lockWaitTimeout    = 1205
	deadlock           = 1213
	userLimitReached   = 1226
	interrupted        = 1317
	connectionKilled   = 1927
	offlineMode        = 3032
	insecureTransport  = 3159
	idleTooLong        = 4031
)

// Code gives the server's number for an error, or 0 if the server did not send it.
func Code(err error) int {
	if refusal, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return int(refusal.Number)
	}
	return 0
}

// Transient tells whether an error may pass by itself, as when the server restarts.
func Transient(err error) bool {
	switch Code(err) {
	case tooManyConnections, shuttingDown, lockWaitTimeout, deadlock, interrupted, connectionKilled, idleTooLong,
		nodeNotReady, tooManyOfUser, userLimitReached, offlineMode:
		return true
	}
	for _, lost := range []error{driver.ErrBadConn, mysql.ErrInvalidConn, sql.ErrConnDone, io.EOF, io.ErrUnexpectedEOF, context.DeadlineExceeded} {
		if errors.Is(err, lost) {
			return true
		}
	}
	_, network := errors.AsType[*net.OpError](err)
	return network
}

// Observe shows in the metrics how a try at a server has gone.
func Observe(server spec.Server, err error) {
	storage.Observe("mysql://"+server.Address, Transient(err))
}

// Explain names the server in an error and, where one is known, adds the remedy. The result wraps
// err, so Code and Transient still work on it. A fault, a cancellation and nil stay as they are.
func Explain(server spec.Server, err error) error { return ExplainAt(fault.Place{}, server, err) }

// ExplainAt is Explain with the place at which the server is named.
func ExplainAt(place fault.Place, server spec.Server, err error) error {
	if _, explained := errors.AsType[*fault.Error](err); explained || err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	failure := fault.Failure(place, fmt.Sprintf("%s: %v", server, err), remedy(server, err))
	failure.Away = Transient(err)
	return &explanation{failure, err}
}

type explanation struct {
	fault *fault.Error
	cause error
}

func (e *explanation) Error() string   { return e.fault.Error() }
func (e *explanation) Unwrap() []error { return []error{e.fault, e.cause} }

func remedy(server spec.Server, err error) string {
	switch Code(err) {
	case accessDenied:
		return "check `user:` and `password:`, and whether the account demands TLS"
	case databaseDenied:
		return fmt.Sprintf("check the database's name in `url:`, and GRANT the user its rights ON %s.*", Quote(server.Database))
	case unknownDatabase:
		return "check the database's name in `url:`, or run CREATE DATABASE " + Quote(server.Database)
	case insecureTransport:
		return "set `tls: required` or `tls: verify`"
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return "set `tls_ca:` to the certificate of the server's authority, and use the host name that the server's certificate holds"
	}
	if errors.Is(err, mysql.ErrNoTLS) {
		return "give the server a certificate (ssl_cert and ssl_key), or set `tls: preferred`"
	}
	if _, network := errors.AsType[*net.OpError](err); network {
		return "check that the server is running, and the host and port in `url:`"
	}
	return ""
}
