package main

import (
	"github.com/spf13/cobra"

	"streamd/pipeline"
)

func trainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "train FILE MODEL",
		Short: "Fit a model that the pipeline declares, report on it and save it",
		Example: `  streamd train pipeline.yaml fraud
  streamd train pipeline.yaml fraud --format json --split split.parquet`,
		Args: cobra.ExactArgs(2),
	}
	var training pipeline.Training
	common := addEngineFlags(cmd.Flags())
	cmd.Flags().StringVar(&training.Format, "format", "text", "the report's format: text or json")
	cmd.Flags().StringVar(&training.Split, "split", "", "also write each labelled row, with its side and score, to this file")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, options, err := common.load(args[0])
		if err != nil {
			return err
		}
		training.Model = args[1]
		return p.Train(cmd.Context(), training, options)
	}
	return cmd
}
