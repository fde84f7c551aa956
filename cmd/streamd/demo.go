package main

import (
	"os"

	"github.com/spf13/cobra"

	"streamd/internal/demo"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch the taxi pipeline run live on generated trips",
		Args:  cobra.NoArgs,
	}
	keep := cmd.Flags().Bool("keep", false, "go on until interrupted")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return demo.Run(cmd.Context(), os.Stdout, console, *keep) }
	return cmd
}
