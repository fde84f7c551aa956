package main

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"streamd/internal/fault"
	"streamd/internal/forget"
	"streamd/internal/rowschema"
	"streamd/internal/spec"
)

// forgetFileFlags are the flags that only an erasure from files takes.
type forgetFileFlags struct {
	input, output, idColumn, schema string
	columns                         []string
	read                            assignments
	all, inPlace                    bool
}

func addForgetFileFlags(flags *pflag.FlagSet) *forgetFileFlags {
	f := &forgetFileFlags{read: assignments{}}
	flags.StringVarP(&f.input, "inputpath", "i", "", "a CSV or Parquet file, or a folder of them")
	flags.StringVarP(&f.output, "outputpath", "o", "", "folder for the files without the person")
	flags.BoolVar(&f.inPlace, "in-place", false, "replace the files that hold the person, each all at once")
	flags.StringVar(&f.idColumn, "id-column", "IdentifiantClient", "the column that holds the id")
	flags.StringSliceVar(&f.columns, "columns", []string{"Nom", "Prenom", "Adresse"}, "the personal columns, which hasher replaces")
	flags.BoolVar(&f.all, "all", false, "accept an id that occurs more than once")
	flags.StringVar(&f.schema, "schema", "", "report the rows that break this JSON Schema or list of columns")
	flags.Var(f.read, "read", "read the files with this key of a source, such as separator=tab or encoding=windows-1250")
	return f
}

func (f *forgetFileFlags) run(ctx context.Context, common forgetFlags) (err error) {
	f.columns = slices.DeleteFunc(f.columns, func(name string) bool { return strings.TrimSpace(name) == "" })
	switch {
	case f.input == "":
		return fault.Usage(fault.Place{}, "--inputpath is missing", "add -i and a file or folder, or --pipeline FILE")
	case f.inPlace && f.output != "":
		return fault.Usage(fault.Place{}, "--outputpath and --in-place exclude each other", "leave one out")
	case !f.inPlace && f.output == "" && !common.dryRun:
		return fault.Usage(fault.Place{}, "--outputpath is missing", "add -o and a folder, or --in-place to replace the files")
	case len(f.columns) == 0 && common.service == "hasher":
		return fault.Usage(fault.Place{}, "--columns names no column", "list the personal columns, with commas between them")
	}
	request := forget.Request{
		ID: common.id, IDColumn: f.idColumn, Personal: f.columns, Input: f.input, Output: f.output,
		All: f.all, DryRun: common.dryRun, Receipt: os.Stdout, Warnings: console,
	}
	if common.service == "hasher" {
		request.Hash = common.hash
	}
	if request.Options, err = spec.AdHocSource(f.read); err != nil {
		return err
	}
	if f.schema != "" {
		if request.Schema, err = rowschema.Load(f.schema); err != nil {
			return err
		}
	}
	return forget.Run(ctx, request)
}
