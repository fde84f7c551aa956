package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"streamd/checkpoints"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/sinks"
)

const definitionSpace = "pipeline"

var definitionKey = []byte("definition")

// storedDefinition gives the definition in a folder's checkpoint, if the plan can resume from it.
// It is nil if there is no checkpoint yet.
func (p *planned) storedDefinition(folder *checkpoints.Folder) (*definition, error) {
	encoded, found, err := folder.Store.Space(definitionSpace).Get(definitionKey)
	if !found {
		return nil, err
	}
	stored, err := parseDefinition(encoded)
	if err != nil {
		return nil, err
	}
	return &stored, p.refuseChanges(stored, p.define())
}

// adoptState makes the stored state that of this plan, as of the next commit. It fills in what
// the job must know of the state so far.
func (p *planned) adoptState(ctx context.Context, folder *checkpoints.Folder) (config job.Config, err error) {
	stored, err := p.storedDefinition(folder)
	if err != nil {
		return config, err
	}
	current := p.define()
	if stored != nil {
		if err := p.dropRemoved(ctx, folder, *stored, current); err != nil {
			return config, err
		}
		p.logRetrained(*stored, current)
		config.Resumed, config.NewSinks = true, missing(current.Sinks, stored.Sinks)
	}
	encoded, err := json.Marshal(current)
	folder.Store.Space(definitionSpace).Set(definitionKey, encoded)
	return config, err
}

// missing lists the names in a that b lacks.
func missing[T sourceDefinition | sinkDefinition | string](a, b map[string]T) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(a)), func(name string) bool {
		_, ok := b[name]
		return ok
	})
}

// dropRemoved discards the state of what has left the pipeline.
func (p *planned) dropRemoved(ctx context.Context, folder *checkpoints.Folder, stored, current definition) error {
	var spaces []string
	for _, name := range missing(stored.Sinks, current.Sinks) {
		sink := stored.Sinks[name]
		if err := p.flushRemoved(ctx, folder, name, sink); err != nil {
			return fmt.Errorf("publish the last rows of the removed sink %q: %w", name, err)
		}
		folder.Store.Space(job.HeldSpace(name)).DeletePrefix(nil)
		// While its source stays, a fallback may come back, and then goes on where it was.
		if !sink.Fallback || !current.hasSourceOf(sink.From) {
			spaces = append(spaces, job.SinkSpace(name))
		}
	}
	for _, id := range missing(stored.Operators, current.Operators) {
		spaces = append(spaces, job.OperatorSpace(id))
	}
	for _, name := range missing(stored.Sources, current.Sources) {
		spaces = append(spaces, job.SourceSpace(name), job.WatermarkSpace(name))
	}
	for _, space := range spaces {
		p.options.Logger.Warn("dropping the state of a part that has left the pipeline", "part", space)
		folder.Store.Space(space).DeletePrefix(nil)
	}
	return nil
}

// hasSourceOf tells whether a table holds the late or rejected rows of one of the sources.
func (d definition) hasSourceOf(table string) bool {
	for name := range d.Sources {
		if strings.EqualFold(table, name+spec.LateSuffix) || strings.EqualFold(table, name+spec.RejectedSuffix) {
			return true
		}
	}
	return false
}

// flushRemoved publishes the committed rows that a crash left with a sink.
func (p *planned) flushRemoved(ctx context.Context, folder *checkpoints.Folder, name string, d sinkDefinition) (err error) {
	if d.Type != "file" && d.Type != "stdout" {
		// Its address and secrets are not stored.
		return nil
	}
	out, err := p.restoreSink(name, d)
	if err != nil {
		return err
	}
	sink, err := sinks.Open(out.Sink, p.sinkEnv(out, folder))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, sink.Close()) }()
	participants := []checkpoints.Participant{sink}
	if err := checkpoints.Recover(ctx, participants); err != nil {
		return err
	}
	return checkpoints.Commit(ctx, folder.Store, participants, true)
}

// refuseChanges explains the first difference from the stored definition that its state cannot follow.
func (p *planned) refuseChanges(stored, current definition) error {
	const wayForward = "undo the change, or start again from the beginning of the input with --reset; " +
		"to keep this state too, run the new version with another --state-dir and other outputs"
	refuse := func(place fault.Place, format, name string) error {
		return fault.Usage(place, fmt.Sprintf(format, name)+" since the state in "+p.options.StateDir+" was written", wayForward)
	}
	for _, source := range p.pipeline.Sources {
		was, known := stored.Sources[source.Name]
		if now, used := current.Sources[source.Name]; known && used && !reflect.DeepEqual(was.folded(), now.folded()) {
			return refuse(source.Place, "the table, the columns or the event time of source %q have changed", source.Name)
		}
	}
	// added names the states of new queries that miss nothing, since they keep rows of new sources only.
	var added []string
	for _, query := range p.pipeline.Queries {
		was, known := stored.Queries[query.Name]
		switch now, used := current.Queries[query.Name]; {
		case known && used && was.SQL != now.SQL:
			return refuse(query.Place, "the SQL of query %q has changed", query.Name)
		case known && used && was.Regions != now.Regions:
			return refuse(query.Place, "the regions that query %q uses have changed", query.Name)
		case !known && used:
			d := p.graph.Definitions[slices.IndexFunc(p.graph.Definitions, func(d plan.Definition) bool { return d.Name == query.Name })]
			if d.Stateful && (d.Constant || len(d.Keeps) == 0 || slices.ContainsFunc(d.Keeps, stored.hasRead)) {
				return refuse(query.Place, "query %q keeps state, and would miss all input so far: it was added", query.Name)
			}
			added = append(added, d.Operators...)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(current.Operators)) {
		if was := stored.Operators[id]; was != current.Operators[id] && (was != "" || !slices.Contains(added, id)) {
			return refuse(fault.Place{File: p.pipeline.File}, "what operator %q stores has changed", id)
		}
	}
	for _, out := range p.outputs {
		was, known := stored.Sinks[out.Name]
		if known && !reflect.DeepEqual(p.located(was).folded(), p.located(current.Sinks[out.Name]).folded()) {
			return refuse(out.Place, "the query, columns, target, format, mode, key or partitions of sink %q have changed", out.Name)
		}
		if !known && out.query.Updating && slices.ContainsFunc(plan.Origins(out.query.Root), stored.hasLetGo) {
			return refuse(out.Place, "sink %q needs earlier rows that the state does not hold, so its result would be incomplete: it was added", out.Name)
		}
	}
	return p.refuseRetrained(stored, current)
}

// hasLetGo tells whether a node may have given rows that it cannot give again.
func (d definition) hasLetGo(origin plan.Node) bool {
	if scan, ok := origin.(*plan.Scan); ok {
		return d.hasRead(scan.Table.Name)
	}
	return !plan.HoldsResult(origin)
}

func (d definition) hasRead(source string) bool { return d.Sources[source].Columns != nil }

// folded leaves out the letter case of columns, which is no change.
func (d sourceDefinition) folded() sourceDefinition {
	return sourceDefinition{foldColumns(d.Columns), strings.ToLower(d.EventTime), d.Table}
}

func (d sinkDefinition) folded() sinkDefinition {
	d.Columns = foldColumns(d.Columns)
	return d
}

func foldColumns(columns []columnDefinition) []columnDefinition {
	folded := slices.Clone(columns)
	for i := range folded {
		folded[i].Name = strings.ToLower(folded[i].Name)
	}
	return folded
}
