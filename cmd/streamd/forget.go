package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"streamd/internal/fault"
	"streamd/internal/pseudonym"
)

// forgetFlags are the flags that erasure from files and from a pipeline have in common.
type forgetFlags struct {
	service, id     string
	method, keyFile string
	dryRun          bool
}

func forgetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "forget -s delete|hasher -u ID (-i PATH -o DIR | -i PATH --in-place | --pipeline FILE)",
		Short: "Erase a person from CSV and Parquet files, or from a pipeline's outputs and state",
		Example: `  streamd forget -s delete -u 1042 -i clients.csv -o cleaned
  streamd forget -s hasher -u 1042 -i lake/orders --id-column customer --columns name,email --all --in-place
  streamd forget -s delete -u 1042 --pipeline pipeline.yaml --dry-run`,
		Args:                  cobra.NoArgs,
		DisableFlagsInUseLine: true,
	}
	var f forgetFlags
	flags := cmd.Flags()
	flags.StringVarP(&f.service, "service", "s", "", "delete leaves the person's rows out; hasher replaces their personal fields")
	flags.StringVarP(&f.id, "id", "u", "", "the person's id")
	flags.StringVar(&f.method, "hash", "keyed", "keyed, or md5 for the values that older tools wrote")
	flags.StringVar(&f.keyFile, "key-file", "", "file with the key of the keyed hash (default $"+pseudonym.Variable+", or a key kept in your configuration folder)")
	flags.BoolVar(&f.dryRun, "dry-run", false, "show what would change, and write nothing")
	pipelineFile := flags.StringP("pipeline", "p", "", "erase the person from this pipeline's outputs and state")

	fileFlags, pipelineFlags := pflag.NewFlagSet("", pflag.ContinueOnError), pflag.NewFlagSet("", pflag.ContinueOnError)
	inFiles, inPipeline := addForgetFileFlags(fileFlags), addForgetPipelineFlags(pipelineFlags)
	flags.AddFlagSet(fileFlags)
	flags.AddFlagSet(pipelineFlags)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := f.check(); err != nil {
			return err
		}
		if *pipelineFile == "" {
			if err := refuseFlags(pipelineFlags, "without --pipeline"); err != nil {
				return err
			}
			return inFiles.run(cmd.Context(), f)
		}
		if err := refuseFlags(fileFlags, "with --pipeline"); err != nil {
			return err
		}
		return inPipeline.run(cmd.Context(), *pipelineFile, f)
	}
	return cmd
}

func refuseFlags(flags *pflag.FlagSet, when string) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			err = fault.Usage(fault.Place{}, fmt.Sprintf("--%s has no effect %s", flag.Name, when), "leave it out")
		}
	})
	return err
}

func (f forgetFlags) check() error {
	switch {
	case f.service == "":
		return fault.Usage(fault.Place{}, "--service is missing", "add -s delete, or -s hasher")
	case f.service != "delete" && f.service != "hasher":
		return fault.Usage(fault.Place{}, fmt.Sprintf("--service cannot be %q", f.service), "choose from: delete, hasher")
	case strings.TrimSpace(f.id) == "":
		return fault.Usage(fault.Place{}, "--id is missing", "add -u and the person's id")
	case f.method != "keyed" && f.method != "md5":
		return fault.Usage(fault.Place{}, fmt.Sprintf("--hash cannot be %q", f.method), "choose from: keyed, md5")
	}
	return nil
}

// key gives the secret key. The first run that needs one makes it, unless it is a dry run.
func (f forgetFlags) key() (pseudonym.Key, error) {
	key, err := pseudonym.LoadKey(f.keyFile, !f.dryRun)
	if key.Created {
		fmt.Fprintf(console, "made the key %s: keep it secret, and keep it to get the same hashes again\n", key.Origin)
	}
	return key, err
}

// hash gives what replaces personal values, or nil if the person's rows are to be deleted.
func (f forgetFlags) hash() (pseudonym.Func, error) {
	switch {
	case f.service == "delete":
		return nil, nil
	case f.method == "md5":
		return pseudonym.MD5, nil
	}
	key, err := f.key()
	return key.Hash, err
}
