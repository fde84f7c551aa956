package sinks

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"streamd/engine"
	"streamd/sinks/internal/webhook"
)

// Messages here show neither the URL nor a header's value, since they may be secrets.
func (s *settings) webhookOpener() (opener, error) {
	if s.Mode == snapshotMode {
		return opener{}, s.refuse("leave the mode out, or use mode: changelog", "is a webhook, which cannot hold a snapshot")
	}
	if err := s.checkNames(); err != nil {
		return opener{}, err
	}
	target, err := url.Parse(s.URL)
	if err != nil || target.Scheme != "http" && target.Scheme != "https" || target.Hostname() == "" {
		return opener{}, s.refuse("write it as https://HOST/PATH", "has a url that is not an http or https address")
	}
	headers, err := s.headers()
	if err != nil {
		return opener{}, err
	}
	c := webhook.Config{
		URL: target, Headers: headers, Pipeline: s.env.Pipeline, Sink: s.Name, Schema: s.schema,
		Place: s.Place, Patience: s.env.Patience, Logger: s.env.Logger,
		State: s.env.State, Shape: s.shape("webhook"), Now: s.env.Now,
	}
	return opener{check: func() error { return webhook.Check(c) }, open: func() (engine.Sink, error) { return webhook.Open(c) }}, nil
}

func (s *settings) headers() (http.Header, error) {
	badInName := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r) }
	badInValue := func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }
	headers := http.Header{}
	for _, name := range slices.Sorted(maps.Keys(s.Headers)) {
		switch {
		case name == "" || strings.ContainsFunc(name, badInName):
			return nil, s.refuse("write each header as `Name: value`, with letters, digits and hyphens in its name", "has a header whose name HTTP does not allow")
		case slices.Contains([]string{webhook.KeyHeader, "Content-Length", "Transfer-Encoding", "Host"}, http.CanonicalHeaderKey(name)):
			return nil, s.refuse("leave it out", "sets the header %q itself", name)
		case strings.ContainsFunc(s.Headers[name], badInValue):
			return nil, s.refuse("remove it; a value read from a file may end in one", "has a line break or other control character in the header %q", name)
		}
		headers.Add(name, s.Headers[name])
	}
	return headers, nil
}
