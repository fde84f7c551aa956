package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"streamd/internal/gen"
	"streamd/internal/storage"
)

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "init EXAMPLE DIR",
		Short:     "Write an example pipeline with small input: " + strings.Join(gen.Examples(), ", "),
		Args:      cobra.ExactArgs(2),
		ValidArgs: gen.Examples(),
		PreRunE:   func(_ *cobra.Command, args []string) error { return storage.RequireLocal("DIR", args[1]) },
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := gen.Example(cmd.Context(), args[0], args[1]); err != nil {
				return err
			}
			file := filepath.Join(args[1], "pipeline.yaml")
			fmt.Fprintf(console, "Wrote %s, its SQL and generated input. Run it with\n  streamd run %s --once\n", file, file)
			return nil
		},
	}
}
