package main

import (
	"context"

	"github.com/spf13/cobra"

	"streamd/pipeline"
)

func backupCommand() *cobra.Command {
	return stateCommand((*pipeline.Pipeline).Backup, &cobra.Command{
		Use:   "backup FILE DEST",
		Short: "Copy a pipeline's last checkpoint to a folder, S3 or HDFS",
		Long: "Copy a pipeline's last checkpoint, and all else in its state folder, to a new folder.\n" +
			"The pipeline may be running.",
		Example: "  streamd backup pipeline.yaml /backups/taxi-0310\n  streamd backup pipeline.yaml s3://backups/taxi/0310",
	})
}

func restoreCommand() *cobra.Command {
	return stateCommand((*pipeline.Pipeline).Restore, &cobra.Command{
		Use:   "restore FILE SOURCE",
		Short: "Fill an empty state folder from a backup",
		Long: "Fill an empty state folder from a backup. The next run takes the outputs back to the\n" +
			"backup's checkpoint, and reads the input since then again.",
		Example: "  streamd restore pipeline.yaml s3://backups/taxi/0310 && streamd run pipeline.yaml",
	})
}

// stateCommand completes a command that takes a pipeline file and the location of a backup.
func stateCommand(do func(*pipeline.Pipeline, context.Context, pipeline.Options, string) error, cmd *cobra.Command) *cobra.Command {
	cmd.Args = cobra.ExactArgs(2)
	common := addEngineFlags(cmd.Flags())
	for _, unused := range []string{"memory-limit", "threads"} {
		cmd.Flags().Lookup(unused).Hidden = true
	}
	stateDir := cmd.Flags().String("state-dir", "", "state folder (default .streamd/NAME beside the file)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, options, err := common.load(args[0])
		if err != nil {
			return err
		}
		options.StateDir = *stateDir
		return do(p, cmd.Context(), options, args[1])
	}
	return cmd
}
