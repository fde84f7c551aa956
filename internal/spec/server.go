package spec

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"streamd/internal/fault"
)

// Server is a MySQL or MariaDB server, and how to sign in to it.
type Server struct {
	// Address is host:port.
	Address                  string
	User, Password, Database string
	// TLS is "off", "preferred" (if the server has it), "required" (always) or "verify" (always, and
	// the certificate must be valid for the host). CAFile, if set, holds the authority to trust.
	TLS, CAFile string
	// ReplicaID is the server ID under which a source reads the binlog, or 0 for a random one.
	ReplicaID uint32
}

// String names the server without its password.
func (s Server) String() string {
	return fmt.Sprintf("mysql://%s@%s/%s", s.User, s.Address, s.Database)
}

var serverKeys = []string{"url", "user", "password", "tls", "tls_ca"}

func (d *document) server(o object) Server {
	const form = "mysql://USER@HOST:3306/DATABASE"
	o.require("url", form)
	parsed, err := url.Parse(read(o, "url", "", d.text))
	if d.err != nil {
		return Server{}
	}
	if err != nil || parsed.Scheme != "mysql" || parsed.Hostname() == "" || len(parsed.Path) < 2 || parsed.RawQuery != "" || parsed.Fragment != "" {
		// The line is not shown, since it may hold a password.
		d.err = fault.Usage(d.place(o.values["url"]), "the url of "+o.what+" does not have the form "+form,
			"a password with characters such as / ? # % goes under its own key: `password: ${env:NAME}`")
		return Server{}
	}
	password, _ := parsed.User.Password()
	s := Server{
		Address:   net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), "3306")),
		User:      read(o, "user", parsed.User.Username(), d.text),
		Password:  read(o, "password", password, d.text),
		Database:  parsed.Path[1:],
		CAFile:    read(o, "tls_ca", "", d.path),
		ReplicaID: read(o, "server_id", 0, d.count),
		TLS:       "preferred",
	}
	if s.CAFile != "" {
		s.TLS = "verify"
	}
	if s.TLS = read(o, "tls", s.TLS, d.oneOf("off", "preferred", "required", "verify")); s.TLS != "verify" {
		o.forbid("unless tls is verify", "tls_ca")
	}
	if s.User == "" {
		o.require("user", "NAME")
	}
	return s
}

func (d *document) count(n *yaml.Node, what string) uint32 {
	return scalarOf(d, n, what, "a whole number from 1 to 4294967295", "1000", func(text string) (uint32, bool) {
		count, err := strconv.ParseUint(text, 10, 32)
		return uint32(count), err == nil && count > 0
	})
}

// checkTable refuses a mysql sink whose table a source reads or another sink writes.
func (d *document) checkTable(e entry, sink Sink, p *Pipeline) {
	same := func(server Server, table string) bool {
		return server.Address == sink.Server.Address && server.Database == sink.Server.Database && strings.EqualFold(table, sink.Table)
	}
	for _, other := range p.Sinks {
		if same(other.Server, other.Table) {
			d.fail(e.key, fmt.Sprintf("sinks %q and %q write the same table, %q", other.Name, sink.Name, sink.Table), "give each its own `table:`")
		}
	}
	for _, source := range p.Sources {
		if same(source.Server, source.Table) {
			d.fail(e.key, fmt.Sprintf("sink %q writes the table %q, which source %q reads", sink.Name, sink.Table, source.Name), "give the sink another `table:`")
		}
	}
}
