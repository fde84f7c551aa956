package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/pipeline"
)

func sqlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   `sql "QUERY"`,
		Short: "Run one bounded query over files",
		Example: `  streamd sql "SELECT count(*) FROM 'drops/*.csv'"
  streamd sql -t trips=drops --format csv "SELECT * FROM trips LIMIT 10"
  streamd sql -p pipeline.yaml -f report.sql -o report.parquet`,
		Args: cobra.MaximumNArgs(1),
	}
	tables, read := assignments{}, assignments{}
	query := pipeline.Query{Tables: tables, Read: read}
	flags := cmd.Flags()
	common := addEngineFlags(flags)
	flags.VarP(tables, "table", "t", "name a file, folder or glob as a table")
	flags.Var(read, "read", "read the files with this key of a source, such as date_order=dmy or all_text=true")
	flags.StringVar(&query.Format, "format", "", "table, csv or json (one object a line); with -o also parquet")
	flags.StringVarP(&query.Output, "output", "o", "", "write the result to this file, in the format of its extension")
	flags.BoolVar(&query.GuardFormulas, "guard-formulas", false, "in CSV, put an apostrophe before text that a spreadsheet would run as a formula")
	pipelineFile := flags.StringP("pipeline", "p", "", "take this pipeline's sources, regions and queries")
	stateDir := flags.String("state-dir", "", "with -p, the state folder whose list of erased people applies (default .streamd/NAME beside the file)")
	file := flags.StringP("file", "f", "", "read the query from this file, or - for standard input")
	onError := flags.String("on-error", "fail", "fail at an unreadable row, or reject it to standard error and go on")
	explain := flags.Bool("explain", false, "show the plan instead of the result")
	analyze := flags.Bool("analyze", false, "run the query, and show the plan with each operator's rows and time")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options, err := common.options()
		if err != nil {
			return err
		}
		if query.Reject = *onError == "reject"; !query.Reject && *onError != "fail" {
			return fault.Usage(fault.Place{}, fmt.Sprintf("--on-error cannot be %q", *onError), "choose from: fail, reject")
		}
		if query.SQL, query.Origin, err = queryText(args, *file); err != nil {
			return err
		}
		if *pipelineFile != "" {
			if query.Pipeline, err = pipeline.Load(*pipelineFile, common.vars); err != nil {
				return err
			}
		} else if len(common.vars) > 0 {
			return fault.Usage(fault.Place{}, "--set has no effect without a pipeline", "add -p FILE")
		}
		if options.StateDir = *stateDir; *explain || *analyze {
			return printPlan(query.Explain(cmd.Context(), options, *analyze))
		}
		return query.Run(cmd.Context(), options)
	}
	return cmd
}

func queryText(args []string, file string) (sql, origin string, err error) {
	switch {
	case (len(args) == 0) == (file == ""):
		return "", "", fault.Usage(fault.Place{}, "give exactly one query", `write streamd sql "SELECT ...", or streamd sql -f FILE`)
	case file == "":
		return args[0], "", nil
	case file == "-":
		text, err := io.ReadAll(os.Stdin)
		return string(text), "", err
	}
	if sql, err = spec.ReadText(file); err != nil {
		return "", "", fault.Usage(fault.Place{}, "cannot read the query: "+err.Error(), "")
	}
	return sql, file, nil
}
