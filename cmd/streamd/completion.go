package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagChoices are the values of the flags that take one of a few words.
var flagChoices = map[string][]string{
	"engine":     {"embedded", "flink"},
	"format":     {"table", "csv", "json"},
	"log-format": {"text", "json"},
	"on-error":   {"fail", "reject"},
	"service":    {"delete", "hasher"},
}

// addCompletions tells the shell what the arguments and flags of a command and its subcommands take.
func addCompletions(cmd *cobra.Command) {
	folders := cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	pipelines := cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)
	byPlaceholder := map[string]cobra.CompletionFunc{
		"FILE": pipelines, "DIR": folders, "EXAMPLE": cobra.FixedCompletions(cmd.ValidArgs, cobra.ShellCompDirectiveNoFileComp),
	}
	if placeholders := strings.Fields(cmd.Use)[1:]; cmd.ValidArgsFunction == nil && !cmd.HasSubCommands() {
		cmd.ValidArgs = nil
		cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if len(args) >= len(placeholders) {
				return nil, cobra.ShellCompDirectiveNoFileComp
			}
			if complete := byPlaceholder[strings.Trim(placeholders[len(args)], "[]")]; complete != nil {
				return complete(cmd, args, typed)
			}
			return nil, cobra.ShellCompDirectiveDefault
		}
	}
	byFlag := map[string]cobra.CompletionFunc{"pipeline": pipelines, "state-dir": folders}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		complete := byFlag[flag.Name]
		if choices := flagChoices[flag.Name]; choices != nil {
			complete = cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
		}
		if complete != nil {
			// The only error is that the command has set a completion of its own, which stays.
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, complete)
		}
	})
	for _, sub := range cmd.Commands() {
		addCompletions(sub)
	}
}
