// Package script turns a plan into the Flink SQL that computes it.
//
// The job writes each result to a staging folder, from where streamd's own sinks publish it. So
// the outputs have the names, types and guarantees of the embedded engine's.
package script

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/flink/dialect"
	"streamd/internal/flink/survey"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/storage"
)

// Request is what a script is made from.
type Request struct {
	Pipeline *spec.Pipeline
	Graph    *plan.Graph
	// Dir is the absolute location of a folder that the cluster shares with this machine.
	Dir string
	// Due has, for each source, the files that the embedded engine would read.
	Due map[string][]string
	// Exclude lists the folders that no source reads.
	Exclude []string
	// Strays names the sinks of late and rejected rows that nobody asked for. Those that can get no
	// row from Flink are taken out of Graph.
	Strays []string
}

// Script is one Flink job.
type Script struct {
	Live     bool
	Settings map[string]string
	// Definitions are the statements that declare tables and views, and Job is the one that runs.
	Definitions []string
	Job         string

	Sources []*survey.Source
	Imports []Import
	Results []Result
	Clocks  []*Clock
	// Receipt is a folder in which a bounded job leaves a file, to show that it writes where streamd reads.
	Receipt string
	// Digests has one for each query and source. The state of a live job suits only the same ones.
	Digests map[string]string
}

// Import is a source that streamd must copy to Parquet files in Dir, because Flink cannot read it.
type Import struct {
	*survey.Source
	Dir string
}

// Clock is a source of a live job whose watermark streamd moves.
type Clock struct {
	*survey.Source
	// Grids are those of the windows that it closes.
	Grids []plan.Grid
	// The job reads watermarks from the folder Ticks, and writes how far it has read to Progress.
	Ticks, Progress string
}

// translator holds what is known while a script is written.
type translator struct {
	Request
	*Script
	exprs dialect.Writer
	// names numbers the columns of the current query as they appear, so that its SQL is the same each time.
	names map[expr.ColumnID]string
	// within names what is being translated, for refusals and digests.
	within   string
	refusals []string
	views    map[*plan.Query]relation
	tables   map[string]*table
	inserts  []string
}

// Translate writes the script, or tells all that Flink cannot do. Refusals adds the caller's own.
func Translate(ctx context.Context, request Request, refusals []string) (*Script, error) {
	t := &translator{
		Request: request, Script: &Script{Live: request.Graph.Live, Digests: map[string]string{}},
		refusals: refusals, views: map[*plan.Query]relation{}, tables: map[string]*table{},
	}
	t.exprs = dialect.Writer{Regions: request.Pipeline.Regions, Column: t.name, Refuse: t.refuse}
	unused := func(*plan.Query) bool { return false }
	t.Graph.Retain(unused)
	if err := t.sources(ctx); err != nil {
		return nil, err
	}
	t.Graph.Outputs = slices.DeleteFunc(t.Graph.Outputs, func(out plan.Output) bool {
		scan, ok := out.Query.Root.(*plan.Scan)
		return ok && slices.Contains(t.Strays, out.Sink) && (scan.Stream == plan.Late || t.tables[scan.Table.Name].rejected == "")
	})
	t.Graph.Retain(unused)
	for _, query := range t.Graph.Queries {
		t.query(query)
	}
	for _, output := range t.Graph.Outputs {
		t.result(output)
	}
	if len(t.refusals) > 0 {
		return nil, Refusal(request.Pipeline, t.refusals)
	}
	if !t.Live {
		t.Receipt = storage.Join(t.Dir, "receipt")
		t.inserts = append(t.inserts, "INSERT INTO "+t.fileTable("receipt", []string{"present INT"}, t.Receipt, "format", "json")+" VALUES (1)")
	}
	t.Settings = settings(t.Live, request.Pipeline.CheckpointInterval)
	t.Job = "EXECUTE STATEMENT SET BEGIN\n" + strings.Join(t.inserts, ";\n") + ";\nEND"
	return t.Script, nil
}

// Refusal is the error for a pipeline that Flink cannot run.
func Refusal(p *spec.Pipeline, reasons []string) error {
	return fault.Usage(fault.Place{File: p.File},
		"Flink cannot run this pipeline with the same meaning, so nothing was submitted:\n  - "+strings.Join(reasons, "\n  - "),
		"change these, or run without --engine flink")
}

func settings(live bool, checkpointEvery time.Duration) map[string]string {
	settings := map[string]string{
		"execution.runtime-mode": "batch",
		"table.local-time-zone":  "UTC",
		// Views that are written alike are computed once, so each source is read once.
		"table.optimizer.reuse-optimize-block-with-digest-enabled": "true",
		"table.exec.legacy-cast-behaviour":                         "DISABLED",
		"restart-strategy.type":                                    "failure-rate",
		"restart-strategy.failure-rate.max-failures-per-interval":  "3",
		"restart-strategy.failure-rate.failure-rate-interval":      "10 min",
		// A restart fails again until the cluster has noticed that a task manager is dead.
		"restart-strategy.failure-rate.delay": "10 s",
	}
	if !live {
		// Flink 2.3 can fail to swap a join's inputs while the job runs, and that ends the job manager.
		settings["table.optimizer.adaptive-broadcast-join.strategy"] = "NONE"
		settings["table.optimizer.skewed-join-optimization.strategy"] = "NONE"
	} else {
		maps.Copy(settings, map[string]string{
			"execution.runtime-mode":                                    "streaming",
			"execution.checkpointing.mode":                              "EXACTLY_ONCE",
			"execution.checkpointing.interval":                          fmt.Sprintf("%d ms", max(checkpointEvery, time.Second).Milliseconds()),
			"execution.checkpointing.externalized-checkpoint-retention": "RETAIN_ON_CANCELLATION",
			"table.exec.source.idle-timeout":                            "500 ms",
			"table.exec.state.ttl":                                      "0 ms",
			"table.exec.mini-batch.enabled":                             "true",
			"table.exec.mini-batch.allow-latency":                       "1 s",
			"table.exec.mini-batch.size":                                "100000",
		})
	}
	return settings
}

// String gives the script as Flink's SQL client takes it.
func (s *Script) String() string {
	var text strings.Builder
	for _, imported := range s.Imports {
		fmt.Fprintf(&text, "-- streamd first copies the JSON documents of source %q to Parquet.\n", imported.Spec.Name)
	}
	for _, key := range slices.Sorted(maps.Keys(s.Settings)) {
		fmt.Fprintf(&text, "SET %s = %s;\n", dialect.Quote(key), dialect.Quote(s.Settings[key]))
	}
	for _, statement := range slices.Concat(s.Definitions, []string{s.Job}) {
		text.WriteString("\n" + statement + ";\n")
	}
	return text.String()
}

func (t *translator) refuse(what string) {
	if reason := t.within + ": " + what; !slices.Contains(t.refusals, reason) {
		t.refusals = append(t.refusals, reason)
	}
}

// digest adds text to what the state of the current query or source depends on.
func (t *translator) digest(text string) {
	t.Digests[t.within] = fmt.Sprintf("%.12x", sha256.Sum256([]byte(t.Digests[t.within]+text)))
}

// identifier gives a new table or view a name that no other has.
func (t *translator) identifier(hint string) string {
	return dialect.Name(fmt.Sprintf("%s_%d", hint, len(t.Definitions)))
}

func (t *translator) view(hint, sql string) string {
	name := t.identifier(hint)
	t.Definitions = append(t.Definitions, "CREATE TEMPORARY VIEW "+name+" AS\n"+sql)
	return name
}

// fileTable declares a table of files. options are keys and values in turn.
func (t *translator) fileTable(hint string, columns []string, location string, options ...string) string {
	settings := []string{"'connector' = 'filesystem'", "'path' = " + dialect.Quote(URI(location))}
	for ; len(options) > 0; options = options[2:] {
		settings = append(settings, dialect.Quote(options[0])+" = "+dialect.Quote(options[1]))
	}
	name := t.identifier(hint)
	t.Definitions = append(t.Definitions, "CREATE TEMPORARY TABLE "+name+" (\n"+indent(strings.Join(columns, ",\n"))+
		"\n) WITH (\n"+indent(strings.Join(settings, ",\n"))+"\n)")
	return name
}

// URI spells an absolute location for Flink, which takes no escapes in it.
func URI(location string) string {
	if scheme, rest, remote := strings.Cut(location, "://"); remote {
		// Flink minds the case of a scheme, and its plugins know no s3n.
		return strings.TrimSuffix(strings.ToLower(scheme), "n") + "://" + rest
	}
	return "file:///" + strings.TrimPrefix(survey.Path(location), "/")
}

// indent is safe for SQL, since no literal holds a line break as such.
func indent(sql string) string { return "  " + strings.ReplaceAll(sql, "\n", "\n  ") }
