package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"streamd/pipeline"
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain FILE",
		Short: "Show a pipeline's operator graph",
		Args:  cobra.ExactArgs(1),
	}
	common, flink := addEngineFlags(cmd.Flags()), addFlinkFlags(cmd.Flags())
	once := cmd.Flags().Bool("once", false, "show the bounded graph, not the live one")
	analyze := cmd.Flags().Bool("analyze", false, "run the bounded graph, write nothing, and add each operator's rows and time")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, options, err := common.load(args[0])
		if err != nil {
			return err
		}
		if *once {
			options.Mode = pipeline.Once
		}
		if onFlink, err := flink.chosen("analyze"); err != nil {
			return err
		} else if onFlink {
			return printPlan(p.ExplainFlink(cmd.Context(), options, flink.FlinkOptions))
		}
		return printPlan(p.Explain(cmd.Context(), options, *analyze))
	}
	return cmd
}

func printPlan(text string, err error) error {
	if err == nil {
		_, err = fmt.Print(text)
	}
	return err
}
