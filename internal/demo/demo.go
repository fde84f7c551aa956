// Package demo runs the taxi example live on trips that it drops itself.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"streamd/internal/gen"
	"streamd/pipeline"
)

const (
	// Each round of drops covers roundSpan of trips, in files that come dropEvery apart.
	roundSpan  = 3 * time.Hour
	roundFiles = 36
	roundRows  = 60_000
	dropEvery  = 150 * time.Millisecond
)

// screenSinks extends the example, whose last section is its sinks.
const screenSinks = `  windows_on_screen: {type: stdout, format: json, from: trending_arrivals}
  alerts_on_screen: {type: stdout, format: json, from: trending_alerts}
  region_alerts_on_screen: {type: stdout, format: json, from: region_alerts}
`

// Run shows one round of drops on stdout or, with keep, rounds until ctx is done.
func Run(ctx context.Context, stdout, stderr io.Writer, keep bool) (err error) {
	dir, err := os.MkdirTemp("", "streamd-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	p, err := setUp(dir)
	if err != nil {
		return err
	}
	fmt.Fprintf(stderr, "Dropping a file of generated taxi trips into %s every %s.\n", filepath.Join(dir, "drops"), dropEvery)
	fmt.Fprint(stderr, "Each line is a 10-minute window, shown as the watermark closes it.\n\n")
	display := &screen{out: stdout}
	options := pipeline.Options{Stdout: display, Summary: io.Discard}
	options.Logger = slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: slog.LevelError}))
	ending := "It closes with the demo in a few seconds, unless you add --keep."
	if options.Listen = anyAddress; keep {
		options.Listen, ending = keepAddress, "The metrics are at http://"+keepAddress+"/metrics. Ctrl-C ends the demo."
	}
	options.OnLink = func(link string) { fmt.Fprintf(stderr, "The live page is at %s\n%s\n\n", link, ending) }
	if err := follow(ctx, p, options, filepath.Join(dir, "drops"), keep); err != nil {
		return err
	}
	options.Mode, options.Listen = pipeline.Drain, ""
	if err := p.Run(context.WithoutCancel(ctx), options); err != nil {
		return err
	}
	display.flush()
	fmt.Fprintf(stderr, "\n%s.\nTo run it yourself: streamd init taxi DIR, then streamd run DIR/pipeline.yaml\n", display.totals())
	return nil
}

// The short demo takes any free port, so that it also runs beside a daemon.
const keepAddress, anyAddress = "127.0.0.1:9477", "127.0.0.1:0"

func setUp(dir string) (*pipeline.Pipeline, error) {
	if err := gen.CopyExample("taxi", dir); err != nil {
		return nil, err
	}
	file := filepath.Join(dir, "pipeline.yaml")
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(os.WriteFile(file, append(text, screenSinks...), 0o666), os.Mkdir(filepath.Join(dir, "drops"), 0o777)); err != nil {
		return nil, err
	}
	return pipeline.Load(file, nil)
}

// follow runs the pipeline for as long as files are being dropped.
func follow(ctx context.Context, p *pipeline.Pipeline, options pipeline.Options, drops string, keep bool) error {
	group, ctx := errgroup.WithContext(ctx)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group.Go(func() error { return p.Run(ctx, options) })
	group.Go(func() error {
		defer stop()
		trips := gen.Taxi{Seed: 1, Rows: roundRows, Files: roundFiles, Start: gen.TaxiStart.Add(16 * time.Hour), Span: roundSpan}
		for ; ctx.Err() == nil; trips.Start = trips.Start.Add(roundSpan) {
			if err := dropRound(ctx, trips, drops); err != nil || !keep {
				return err
			}
		}
		return nil
	})
	return group.Wait()
}

func dropRound(ctx context.Context, trips gen.Taxi, drops string) error {
	for _, file := range trips.Plan() {
		if err := file.Write(context.WithoutCancel(ctx), drops); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(dropEvery):
		}
	}
	return nil
}
