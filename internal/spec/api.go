package spec

import (
	"net/netip"
	"runtime"
	"time"

	"gopkg.in/yaml.v3"
)

// API holds the limits of the query API.
type API struct {
	Timeout time.Duration
	// Memory is for each query, and MaxResult for the JSON of its rows.
	Memory, MaxResult, MaxRequest int64
	MaxRows, Concurrency, Threads int
	TokenLifetime                 time.Duration
	LoginAttempts                 int
	// Proxies are the addresses whose X-Forwarded-For header is believed.
	Proxies []netip.Prefix
	// An export is removed once it is older than ExportAge, or the newer ones are that many or that large.
	ExportAge  time.Duration
	MaxExports int
	ExportSize int64
}

// DefaultAPI gives the limits of a pipeline that sets none.
func DefaultAPI() API {
	return API{
		Timeout: 15 * time.Second, Memory: 512e6, MaxResult: 64e6, MaxRequest: 1e6,
		MaxRows: 100_000, Concurrency: 4, Threads: max(1, runtime.GOMAXPROCS(0)/4),
		TokenLifetime: 12 * time.Hour, LoginAttempts: 10,
		ExportAge: 24 * time.Hour, MaxExports: 10_000, ExportSize: 1e9,
	}
}

func (d *document) api(n *yaml.Node, _ string) API {
	o := d.object(entry{key: n, value: n}, "api", "timeout", "memory", "max_rows", "max_result", "max_request",
		"concurrency", "threads", "token_lifetime", "login_attempts", "proxies", "export_age", "max_exports", "export_size")
	count := func(n *yaml.Node, what string) int { return int(d.count(n, what)) }
	a := DefaultAPI()
	a = API{
		Timeout:       read(o, "timeout", a.Timeout, d.duration),
		Memory:        read(o, "memory", a.Memory, d.size),
		MaxResult:     read(o, "max_result", a.MaxResult, d.size),
		MaxRequest:    read(o, "max_request", a.MaxRequest, d.size),
		MaxRows:       read(o, "max_rows", a.MaxRows, count),
		Concurrency:   read(o, "concurrency", a.Concurrency, count),
		Threads:       read(o, "threads", a.Threads, count),
		TokenLifetime: read(o, "token_lifetime", a.TokenLifetime, d.duration),
		LoginAttempts: read(o, "login_attempts", a.LoginAttempts, count),
		Proxies:       read(o, "proxies", nil, d.networks),
		ExportAge:     read(o, "export_age", a.ExportAge, d.duration),
		MaxExports:    read(o, "max_exports", a.MaxExports, count),
		ExportSize:    read(o, "export_size", a.ExportSize, d.size),
	}
	for _, bound := range []struct {
		key, rule string
		holds     bool
	}{
		{"timeout", "more than zero", a.Timeout > 0},
		{"memory", "at least 64MB", a.Memory >= 64e6},
		{"max_result", "from 1KB to 500MB", a.MaxResult >= 1e3 && a.MaxResult <= 500e6},
		{"max_request", "at least 1KB", a.MaxRequest >= 1e3},
		{"concurrency", "at most 1024", a.Concurrency <= 1024},
		{"threads", "at most 1024", a.Threads <= 1024},
		{"token_lifetime", "more than zero", a.TokenLifetime > 0},
		{"export_age", "more than zero", a.ExportAge > 0},
	} {
		if value := o.values[bound.key]; value != nil && !bound.holds {
			d.fail(value, bound.key+" must be "+bound.rule, "change it, or leave it out for the default")
		}
	}
	return a
}

func (d *document) networks(n *yaml.Node, what string) (networks []netip.Prefix) {
	for _, item := range d.items(n) {
		networks = append(networks, scalarOf(d, item, what, "an address or a network", "127.0.0.1 or 10.0.0.0/8", parseNetwork))
	}
	return networks
}

func parseNetwork(text string) (netip.Prefix, bool) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(addr, addr.BitLen()), true
	}
	network, err := netip.ParsePrefix(text)
	return network, err == nil
}
