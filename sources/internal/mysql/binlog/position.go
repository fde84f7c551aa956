// Package binlog reads a server's binary log as whole transactions, with their rows still encoded.
package binlog

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-mysql-org/go-mysql/mysql"
)

// Position is a place between two transactions in one server's binlog.
type Position struct {
	File   string `json:"file"`
	Offset int64  `json:"offset"`
	// Created, if not 0, is when the file was begun. It tells the file from a later one of that name.
	Created uint32 `json:"created,omitempty"`
}

// Before tells whether p is the earlier place. A file's number may outgrow its leading zeros.
func (p Position) Before(q Position) bool {
	return cmp.Or(cmp.Compare(len(p.File), len(q.File)), cmp.Compare(p.File, q.File), cmp.Compare(p.Offset, q.Offset)) < 0
}

func (p Position) String() string { return fmt.Sprintf("%s:%d", p.File, p.Offset) }

// GTID names a transaction on every server that has it.
type GTID struct {
	kind gtidKind
	// A MariaDB GTID has a domain and a server, and a MySQL one a source.
	domain, server uint32
	source         [16]byte
	number         uint64
	// earlier is MySQL's list of all transactions before a file, encoded.
	earlier []byte
}

type gtidKind uint8

const (
	noTransaction gtidKind = iota
	ofMariaDB
	ofMySQL
	earlierFiles
	// nameless transactions have no GTID, or a tagged one.
	nameless
)

// History is the set of transactions up to some position. The zero value is an unknown set.
type History struct {
	// domains holds MariaDB's last GTID of each domain.
	domains map[uint32]GTID
	set     *mysql.MysqlGTIDSet
}

// ParseHistory reads a server's spelling of a set. What it cannot read is unknown.
func ParseHistory(text string, mariaDB bool) History {
	if !mariaDB {
		set, err := mysql.ParseMysqlGTIDSet(text)
		if err != nil {
			return History{}
		}
		return History{set: set.(*mysql.MysqlGTIDSet)}
	}
	h := History{domains: map[uint32]GTID{}}
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		var id GTID
		if _, err := fmt.Sscanf(part, "%d-%d-%d", &id.domain, &id.server, &id.number); err != nil {
			return History{}
		}
		h.domains[id.domain] = id
	}
	return h
}

// Known tells whether the set is complete.
func (h History) Known() bool { return h.domains != nil || h.set != nil }

// Add extends the set by the next transaction of the binlog.
func (h *History) Add(id GTID) {
	switch {
	case id.kind == noTransaction:
	case id.kind == ofMariaDB && h.domains != nil:
		// After a failover the server changes within a domain, and only the last may be named.
		h.domains[id.domain] = id
	case id.kind == ofMySQL && h.set != nil:
		h.set.AddGTID(id.source, int64(id.number))
	case id.kind == earlierFiles && h.set != nil:
		// A list with tags has another format, which its eighth byte names. go-mysql would misread it.
		if len(id.earlier) < 8 || id.earlier[7] != 0 {
			*h = History{}
		} else if earlier, err := mysql.DecodeMysqlGTIDSet(id.earlier); err != nil || h.set.Add(*earlier) != nil {
			*h = History{}
		}
	default:
		*h = History{}
	}
}

// Clone gives a set that changes apart from h.
func (h History) Clone() History {
	if h.set != nil {
		return History{set: h.set.Clone().(*mysql.MysqlGTIDSet)}
	}
	return History{domains: maps.Clone(h.domains)}
}

func (h History) String() string {
	if h.set != nil {
		return h.set.String()
	}
	var parts []string
	for _, domain := range slices.Sorted(maps.Keys(h.domains)) {
		id := h.domains[domain]
		parts = append(parts, fmt.Sprint(domain, "-", id.server, "-", id.number))
	}
	return strings.Join(parts, ",")
}
