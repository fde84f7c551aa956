package main

import (
	"context"
	"errors"

	"github.com/spf13/pflag"
)

// forgetFileFlags are the flags that only an erasure from files takes.
type forgetFileFlags struct {
	input, output, idColumn, schema string
	columns                         []string
	all, inPlace                    bool
}

func addForgetFileFlags(flags *pflag.FlagSet) *forgetFileFlags {
	f := &forgetFileFlags{}
	flags.StringVarP(&f.input, "inputpath", "i", "", "a CSV or Parquet file, or a folder of them")
	flags.StringVarP(&f.output, "outputpath", "o", "", "folder for the files without the person")
	flags.BoolVar(&f.inPlace, "in-place", false, "replace the files that hold the person, each all at once")
	flags.StringVar(&f.idColumn, "id-column", "IdentifiantClient", "the column that holds the id")
	flags.StringSliceVar(&f.columns, "columns", []string{"Nom", "Prenom", "Adresse"}, "the personal columns, which hasher replaces")
	flags.BoolVar(&f.all, "all", false, "accept an id that occurs more than once")
	flags.StringVar(&f.schema, "schema", "", "report the rows that break this JSON Schema or list of columns")
	return f
}

func (f *forgetFileFlags) run(context.Context, forgetFlags) error { return errors.ErrUnsupported }
