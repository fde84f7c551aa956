package main

import (
	"github.com/spf13/cobra"

	"streamd/pipeline"
)

func hiveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "hive FILE",
		Short:   "Print statements that declare a pipeline's file outputs to Hive or Spark",
		Example: "  streamd hive pipeline.yaml --database shop > tables.sql",
		Args:    cobra.ExactArgs(1),
	}
	var hive pipeline.HiveOptions
	flags := cmd.Flags()
	common := addEngineFlags(flags)
	flags.StringVar(&hive.Database, "database", "", "database to create and put the tables in (default the session's)")
	flags.StringVar(&hive.LocationPrefix, "location-prefix", "", "URI to which the folder that holds the outputs was copied")
	flags.BoolVar(&hive.Replace, "replace", false, "first drop any tables with these names")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, options, err := common.load(args[0])
		if err != nil {
			return err
		}
		return printPlan(p.Hive(cmd.Context(), options, hive))
	}
	return cmd
}
