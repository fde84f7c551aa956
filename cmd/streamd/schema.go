package main

import (
	"github.com/spf13/cobra"

	"streamd/internal/yamlschema"
)

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print the JSON Schema of the pipeline file, for editors",
		Example: "  streamd schema > pipeline.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(yamlschema.JSON())
			return err
		},
	}
}
