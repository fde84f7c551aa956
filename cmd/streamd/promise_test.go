package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"streamd/internal/testenv"
)

func TestCommandsAndFlagsOnlyGrow(t *testing.T) {
	var names []string
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		names = append(names, cmd.CommandPath())
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			names = append(names, strings.TrimSuffix(cmd.CommandPath()+" --"+flag.Name+" -"+flag.Shorthand, " -"))
		})
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(rootCommand())
	testenv.Promised(t, "testdata/released/commands.txt", names)
}
