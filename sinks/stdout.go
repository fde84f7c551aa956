package sinks

import (
	"cmp"

	"streamd/engine"
	"streamd/sinks/internal/console"
	"streamd/sinks/internal/text"
)

func (s *settings) stdoutOpener() (opener, error) {
	format := cmp.Or(s.Format, "table")
	if err := s.oneOf("format", format, "table", "csv", "json"); err != nil {
		return opener{}, err
	}
	// A lone query such as SELECT * over a join may repeat a name, where columns go by position.
	if !s.adHoc || format == "json" {
		if err := s.checkNames(); err != nil {
			return opener{}, err
		}
	}
	c := console.Config{
		Out: s.env.Stdout, Schema: s.schema, Stream: format != "table", Lazy: s.env.Lazy,
		State: s.env.State, Shape: s.shape("stdout"), Place: s.Place,
		NewEncoder: func() console.Encoder {
			switch format {
			case "csv":
				return text.NewEncoder(text.CSV(s.schema, s.GuardFormulas))
			case "json":
				return text.NewEncoder(text.JSON(s.schema))
			}
			return console.NewTable(s.Name, s.schema)
		},
	}
	open := func() (engine.Sink, error) {
		switch {
		case !s.live:
			return console.OpenBounded(c), nil
		case s.Mode == snapshotMode:
			return console.OpenSnapshot(c)
		}
		return console.OpenAppend(c)
	}
	return opener{check: func() error { return console.CheckLive(c) }, open: open}, nil
}
