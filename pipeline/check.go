package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/checkpoints"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/sources"
)

const sampleRows = 5

// Check validates the pipeline, shows the first rows of each source on Options.Stdout, and tells
// whether a live run could resume from the stored state. It changes nothing.
func (p *Pipeline) Check(ctx context.Context, options Options) (err error) {
	if err := requireSinks(p.spec); err != nil {
		return err
	}
	o := options.withDefaults(p.spec)
	bounded, err := planPipeline(p.spec, o, newCatalog(ctx, p.spec, o), false)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, bounded.close()) }()
	for _, source := range p.spec.Sources {
		if err := p.sample(ctx, source, o); err != nil {
			return err
		}
	}
	if err := bounded.checkCharts(); err != nil {
		return err
	}
	if err := p.checkModels(ctx, o); err != nil {
		return err
	}
	bounded.warnOfErasure()
	verdict, err := p.checkRun(ctx, o, bounded)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(o.Stdout, "%s is valid: %s\n", p.spec.File, verdict)
	return err
}

// sample prints a source's columns and first rows.
func (p *Pipeline) sample(ctx context.Context, source spec.Source, o Options) (err error) {
	alone := &Pipeline{spec: &spec.Pipeline{Name: p.spec.Name, Sources: []spec.Source{source}, Sinks: p.spec.Sinks}}
	query := Query{Pipeline: alone, SQL: fmt.Sprintf(`SELECT * FROM "%s" LIMIT %d`, source.Name, sampleRows)}
	planned, err := query.plan(ctx, o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, planned.close()) }()
	describeSource(o.Stdout, source, planned.catalog)
	if files, ok := planned.catalog.open[source.Name].(interface{ Describe() ([]string, error) }); ok {
		findings, err := files.Describe()
		if err != nil {
			return err
		}
		for _, finding := range findings {
			fmt.Fprintln(o.Stdout, finding)
		}
	}
	j, err := planned.boundedJob()
	if err != nil {
		return err
	}
	if err := j.Run(ctx); err != nil {
		return err
	}
	if counts := j.Stats().Sources[0]; counts.Rows.Load() > 0 && counts.Rows.Load() == counts.Rejected.Load() {
		return fault.Failure(source.Place, fmt.Sprintf("no row of source %q can be read", source.Name), "the warnings above give the reasons")
	}
	return nil
}

func describeSource(w io.Writer, source spec.Source, c *catalog) {
	var columns []string
	for _, column := range c.tables[source.Name].Schema {
		columns = append(columns, fmt.Sprintf("%q %s", column.Name, column.Type))
	}
	how := "declared"
	if len(source.Columns) == 0 {
		how = "inferred"
	}
	fmt.Fprintf(w, "source %s reads %s\n%s columns: %s\n", source.Name, cmp.Or(source.Path, qualified(source.Server, source.Table), "from the program"), how, strings.Join(columns, ", "))
}

// checkRun tries all that a run would refuse at its start, and says how the pipeline can run.
func (p *Pipeline) checkRun(ctx context.Context, o Options, bounded *planned) (verdict string, err error) {
	if o.Mode == Once {
		return "it can run with --once", bounded.checkSinks(nil)
	} else if schedule := p.spec.Schedule; schedule != nil {
		return "it runs on a schedule, whose next time is " + schedule.Next(o.now()).Format("2006-01-02 15:04:05 MST"), bounded.checkSinks(nil)
	}
	folder, err := checkpoints.Inspect(o.fs, o.StateDir)
	running := errors.Is(err, checkpoints.ErrInUse)
	if err != nil && !running {
		return "", err
	}
	c := newCatalog(ctx, p.spec, o)
	if folder != nil {
		defer func() { err = errors.Join(err, folder.Close()) }()
		c.store = folder.Store
	}
	live, err := planPipeline(p.spec, o, c, true)
	if fault.IsUsage(err) {
		return "it runs only with --once, because of\n" + err.Error(), bounded.checkSinks(nil)
	} else if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, live.close()) }()
	if err := live.checkSources(ctx); err != nil {
		return "", err
	}
	if running {
		return "it can run live; its state and outputs are in use, and were not checked", nil
	}
	if folder == nil {
		return "it can run live or with --once", live.checkFreshSinks()
	}
	if _, err := live.storedDefinition(folder); err != nil {
		return "", err
	}
	return "it can resume from the state in " + o.StateDir, live.checkSinks(folder)
}

// checkSources tries what only a live run needs of the sources' servers.
func (p *planned) checkSources(ctx context.Context) error {
	for _, source := range p.pipeline.Sources {
		if err := sources.Check(ctx, source, p.catalog.env); err != nil {
			return err
		}
	}
	return nil
}

// checkFreshSinks checks the sinks as the first live run would find them.
func (p *planned) checkFreshSinks() (err error) {
	folder, err := scratchFolder()
	if err != nil {
		return err
	}
	return errors.Join(p.checkSinks(folder), folder.Close())
}

// scratchFolder gives an empty state that is kept nowhere.
func scratchFolder() (*checkpoints.Folder, error) {
	return checkpoints.Open(vfs.NewMem(), "state", false)
}
