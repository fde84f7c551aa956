package main

import (
	"github.com/spf13/cobra"

	"streamd/pipeline"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Validate a pipeline and try its sources, changing nothing",
		Args:  cobra.ExactArgs(1),
	}
	common := addEngineFlags(cmd.Flags())
	once := cmd.Flags().Bool("once", false, "check for a bounded run, not a live one")
	stateDir := cmd.Flags().String("state-dir", "", "state folder (default .streamd/NAME beside the file)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, options, err := common.load(args[0])
		if err != nil {
			return err
		}
		if options.StateDir = *stateDir; *once {
			options.Mode = pipeline.Once
		}
		return p.Check(cmd.Context(), options)
	}
	return cmd
}
