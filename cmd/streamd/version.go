package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"streamd/internal/release"
)

func addVersion(root *cobra.Command) {
	root.Version = release.Describe()
	root.SetVersionTemplate("{{.Version}}")
	root.AddCommand(&cobra.Command{
		Use:   "version",
		Short: "Show the release, and the format of the state that it writes",
		Args:  cobra.NoArgs,
		Run:   func(cmd *cobra.Command, _ []string) { fmt.Fprint(cmd.OutOrStdout(), root.Version) },
	})
}
