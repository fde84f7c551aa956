// Command binlog is the load and the peer of the MySQL benchmarks, which bench/mysql.py runs.
//
//	binlog change PORT ORDERS CUSTOMERS CHANGES    makes that many row changes, and prints their mix
//	binlog decode PORT FILE POSITION CHANGES       decodes them with go-mysql alone
//	binlog latency PORT ORDERS CUSTOMERS RATE SECONDS    times commits on their way to the sink
package main

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"

	"streamd/internal/mysqlconn"
	"streamd/internal/spec"
)

const host, user, password = "127.0.0.1", "bench", "bench"

var errUsage = errors.New("run this through bench/run mysql-catch-up or bench/run mysql-latency")

func main() {
	figures, err := run(os.Args[1:])
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(figures)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type figures map[string]float64

func run(args []string) (figures, error) {
	if len(args) < 5 {
		return nil, errUsage
	}
	n := make([]int, len(args))
	for i, arg := range args {
		var err error
		if isName := i == 0 || i == 2 && args[0] == "decode"; isName {
			continue
		} else if n[i], err = strconv.Atoi(arg); err != nil || n[i] < 1 {
			return nil, fmt.Errorf("%q is not a positive number", arg)
		}
	}
	if args[0] == "decode" {
		return decode(n[1], args[2], n[3], n[4])
	}
	db, err := open(n[1])
	if err != nil {
		return nil, err
	}
	defer db.Close()
	switch s := (shop{db: db, orders: n[2], customers: n[3]}); {
	case args[0] == "change":
		return s.change(n[4])
	case args[0] == "latency" && len(args) == 6:
		return s.latency(n[4], n[5])
	}
	return nil, errUsage
}

func open(port int) (*sql.DB, error) {
	return mysqlconn.Open(spec.Server{Address: fmt.Sprint(host, ":", port), User: user, Password: password, Database: "shop"})
}
