// Command streamd runs streaming and batch SQL pipelines from one YAML file.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"streamd/internal/fault"
	"streamd/internal/report"
)

// The exit statuses.
const (
	succeeded = 0
	failed    = 1
	misused   = 2
)

// console is standard error.
var console = report.NewConsole(os.Stderr)

func main() { os.Exit(execute()) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "streamd",
		Short:         "Streaming and batch SQL over files and MySQL, from one YAML file",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"To start:", []*cobra.Command{demoCommand(), initCommand(), genCommand()}},
		{"To query and run:", []*cobra.Command{sqlCommand(), checkCommand(), explainCommand(), runCommand(), trainCommand()}},
		{"To share results:", []*cobra.Command{serveCommand(), userCommand(), hiveCommand()}},
		{"To look after data:", []*cobra.Command{backupCommand(), restoreCommand(), forgetCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(schemaCommand())
	addVersion(root)
	addCompletions(root)
	return root
}

func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal asks for a clean stop; a second one ends the process at once.
	context.AfterFunc(ctx, stop)

	started := false
	root := rootCommand()
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmd.ValidateFlagGroups()
		if started = err == nil; !started {
			return err
		}
		return checkLocalFlags(cmd.Flags())
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return succeeded
	case !started:
		fmt.Fprintf(console, "streamd: %v\n  usage: %s\n  see `%s --help`\n", err, cmd.UseLine(), cmd.CommandPath())
		return misused
	}
	reportError(err)
	if fault.IsUsage(err) {
		return misused
	}
	return failed
}
