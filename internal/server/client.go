package server

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// clientOf gives the address that a request is from. Each proxy adds its own client to the end of
// X-Forwarded-For, and what stands before that of the outermost may be made up.
func clientOf(r *http.Request, proxies []netip.Prefix) netip.Addr {
	client := parseHop(r.RemoteAddr)
	for _, text := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		hop := parseHop(strings.TrimSpace(text))
		if !hop.IsValid() || !slices.ContainsFunc(proxies, func(proxy netip.Prefix) bool { return proxy.Contains(client) }) {
			break
		}
		client = hop
	}
	return client
}

// parseHop reads an address with or without a port, and gives the zero value for anything else.
func parseHop(text string) netip.Addr {
	addr, _ := netip.ParseAddr(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		addr = withPort.Addr()
	}
	return addr.Unmap().WithZone("")
}

// holderOf is the same for all the addresses that one client can choose from: with IPv6, a /64.
func holderOf(client netip.Addr) string {
	if client.Is6() {
		return netip.PrefixFrom(client, 64).Masked().String()
	}
	return client.String()
}
