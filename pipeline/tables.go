package pipeline

import (
	"slices"
	"strings"

	"streamd/checkpoints"
	"streamd/internal/results"
	"streamd/internal/spec"
	"streamd/sinks"
)

// tables gives the outputs that can be read back. Each has its sink's name and, where that is
// free, also the name of its query.
func (p *planned) tables(outputs []output, folder *checkpoints.Folder) (tables []results.Table) {
	taken := map[string]bool{}
	for _, out := range outputs {
		if out.Type != "file" && out.Type != "mysql" {
			continue
		}
		table := results.Table{Name: out.Name, Kind: p.kindOf(out.From), Sink: out.Sink}
		if out.fallback {
			table.Name = out.From
		}
		var err error
		// The run refuses a sink that cannot be described, with the reason.
		if table.Output, err = sinks.Published(out.Sink, p.sinkEnv(out, folder)); err == nil && !taken[strings.ToLower(table.Name)] {
			tables, taken[strings.ToLower(table.Name)] = append(tables, table), true
		}
	}
	for i, table := range tables {
		if from := strings.ToLower(table.Sink.From); !taken[from] && table.Sink.Mode != "changelog" {
			tables[i].Alias, taken[from] = table.Sink.From, true
		}
	}
	return tables
}

func (p *planned) kindOf(table string) string {
	for _, suffix := range []string{spec.LateSuffix, spec.RejectedSuffix} {
		if slices.ContainsFunc(p.pipeline.Sources, func(s spec.Source) bool { return strings.EqualFold(table, s.Name+suffix) }) {
			return suffix[1:]
		}
	}
	if slices.ContainsFunc(p.pipeline.Expectations, func(e spec.Expectation) bool { return strings.EqualFold(table, e.Query+spec.SetAsideSuffix) }) {
		return "set_aside"
	}
	return "result"
}
