package main

import (
	"github.com/spf13/cobra"

	"streamd/pipeline"
)

const defaultListen = "127.0.0.1:9477"

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run FILE",
		Short: "Run a pipeline, live or bounded",
		Long: "Run a pipeline. By default it resumes from its last checkpoint and follows its sources\n" +
			"until SIGINT or SIGTERM, on which it checkpoints, publishes and exits.",
		Example: "  streamd run pipeline.yaml\n  streamd run pipeline.yaml --once --set input=/data/trips",
		Args:    cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	common, secure := addEngineFlags(flags), addTLSFlags(cmd)
	once := flags.Bool("once", false, "read all present input from the start, keep no state, and replace the outputs")
	catchUp := flags.Bool("catch-up", false, "run live, and exit once all present input is published")
	drain := flags.Bool("drain", false, "catch up, then close all open windows")
	reset := flags.Bool("reset", false, "discard the stored state and the outputs written with it")
	stateDir := flags.String("state-dir", "", "state folder (default .streamd/NAME beside the file)")
	listen := flags.String("listen", "", "address for the metrics, the query API and the web page, or off (default "+defaultListen+" when following)")
	flink := addFlinkFlags(flags)
	cmd.MarkFlagsMutuallyExclusive("once", "catch-up")
	cmd.MarkFlagsMutuallyExclusive("once", "drain")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, options, err := common.load(args[0])
		if err != nil {
			return err
		}
		options.StateDir, options.Reset = *stateDir, *reset
		secure.apply(&options)
		switch {
		case *once:
			options.Mode = pipeline.Once
		case *drain:
			options.Mode = pipeline.Drain
		case *catchUp:
			options.Mode = pipeline.CatchUp
		case *listen == "":
			*listen = defaultListen
		}
		if onFlink, err := flink.chosen("listen", "tls-cert", "tls-key"); err != nil {
			return err
		} else if onFlink {
			return p.RunOnFlink(cmd.Context(), options, flink.FlinkOptions)
		}
		if *listen != "off" {
			options.Listen = *listen
		}
		return p.Run(cmd.Context(), options)
	}
	return cmd
}
