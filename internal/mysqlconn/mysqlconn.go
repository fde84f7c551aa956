// Package mysqlconn connects to MySQL and MariaDB, and explains what goes wrong, for the source and
// the sink alike.
package mysqlconn

import (
	"crypto/tls"
	"crypto/x509"
	"database/sql"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"streamd/internal/fault"
	"streamd/internal/spec"
)

// DialTimeout bounds the wait for a server that does not answer.
const DialTimeout = 10 * time.Second

// Open gives a pool whose sessions use UTC and utf8mb4. It does not connect yet.
func Open(server spec.Server) (*sql.DB, error) {
	config, err := Config(server)
	if err != nil {
		return nil, err
	}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, Explain(server, err)
	}
	return sql.OpenDB(connector), nil
}

// Config gives the driver's settings that Open uses, for a caller that needs more of them.
func Config(server spec.Server) (*mysql.Config, error) {
	secure, err := TLS(server)
	if err != nil {
		return nil, err
	}
	config := mysql.NewConfig()
	config.Net, config.Addr, config.Timeout = "tcp", server.Address, DialTimeout
	config.User, config.Passwd, config.DBName = server.User, server.Password, server.Database
	config.TLS, config.AllowFallbackToPlaintext = secure, server.TLS == "preferred"
	config.Params = map[string]string{"time_zone": "'+00:00'"}
	config.Logger = &mysql.NopLogger{}
	return config, config.Apply(mysql.Charset("utf8mb4", ""))
}

// TLS gives the server's TLS settings, or nil if TLS is off.
func TLS(server spec.Server) (*tls.Config, error) {
	switch server.TLS {
	case "", "off":
		return nil, nil
	case "preferred", "required":
		// As in MySQL's own clients, these modes encrypt and do not authenticate.
		return &tls.Config{InsecureSkipVerify: true}, nil
	}
	host, _, err := net.SplitHostPort(server.Address)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{ServerName: host}
	if server.CAFile == "" {
		return config, nil
	}
	const remedy = "set `tls_ca:` to a PEM file that holds the certificate of the server's authority"
	pem, err := os.ReadFile(server.CAFile)
	if err != nil {
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("cannot read tls_ca: %v", err), remedy)
	}
	config.RootCAs = x509.NewCertPool()
	if !config.RootCAs.AppendCertsFromPEM(pem) {
		return nil, fault.Usage(fault.Place{}, fmt.Sprintf("%q holds no certificate", server.CAFile), remedy)
	}
	return config, nil
}

// Quote makes any name safe to write into SQL as an identifier.
func Quote(identifier string) string {
	return "`" + strings.ReplaceAll(identifier, "`", "``") + "`"
}
