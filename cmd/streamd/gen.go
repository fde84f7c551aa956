package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"streamd/internal/fault"
	"streamd/internal/gen"
	"streamd/internal/scalar"
	"streamd/internal/storage"
	"streamd/internal/units"
)

func genCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gen KIND",
		Short: "Write seeded test data of any size",
		RunE: func(cmd *cobra.Command, args []string) error {
			var kinds []string
			for _, kind := range cmd.Commands() {
				kinds = append(kinds, kind.Name())
			}
			if len(args) == 0 {
				return fault.Usage(fault.Place{}, "name the kind of data", fault.Suggest("", kinds))
			}
			return fault.Usage(fault.Place{}, fmt.Sprintf("there is no kind of data %q", args[0]), fault.Suggest(args[0], kinds))
		},
	}
	cmd.AddCommand(genTaxiCommand(), genTPCHCommand(), genMedallionCommand())
	cmd.AddCommand(genEcommerceCommand(), genBikesCommand())
	for _, kind := range cmd.Commands() {
		kind.PreRunE = func(_ *cobra.Command, args []string) error { return storage.RequireLocal("DIR", append(args, "")[0]) }
	}
	return cmd
}

func genTaxiCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "taxi [DIR]",
		Short:   "Trips in the 19 columns of the 2015 yellow cab files, into DIR (default drops)",
		Example: "  streamd gen taxi drops --rows 5000000 --files 10",
		Args:    cobra.MaximumNArgs(1),
	}
	var trips gen.Taxi
	flags := cmd.Flags()
	flags.Int64Var(&trips.Rows, "rows", 100_000, "number of trips")
	flags.IntVar(&trips.Files, "files", 10, "number of files, each covering the next stretch of time")
	flags.Uint64Var(&trips.Seed, "seed", 1, "the same seed and flags give the same files")
	period := periodFlags(cmd, "drop-off", gen.TaxiStart, "31d")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		const maxRows, maxFiles = 1e10, 1e7
		if trips.Rows < 0 || trips.Rows > maxRows || trips.Files < 1 || trips.Files > maxFiles {
			return fault.Usage(fault.Place{}, fmt.Sprintf("cannot write %d rows into %d files", trips.Rows, trips.Files),
				"give up to 10 billion rows, and from 1 to 10 million files")
		}
		if trips.Start, trips.Span, err = period(); err != nil {
			return err
		}
		dir := append(args, "drops")[0]
		if err := trips.Write(cmd.Context(), dir); err != nil {
			return err
		}
		fmt.Fprintf(console, "Wrote %s to %s\n", units.Rows(trips.Rows), dir)
		return nil
	}
	return cmd
}

func genTPCHCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "tpch [DIR]",
		Short:   "The eight tables of the TPC-H benchmark as .tbl files, into DIR (default data)",
		Example: "  streamd gen tpch data --scale 1",
		Args:    cobra.MaximumNArgs(1),
	}
	var tables gen.TPCH
	cmd.Flags().Float64Var(&tables.Scale, "scale", 0.01, "scale factor: 1 is about 6 million line items and 1 GB")
	cmd.Flags().Uint64Var(&tables.Seed, "seed", 1, "the same seed and scale give the same files")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		const maxScale = 100_000
		if valid := tables.Scale > 0 && tables.Scale <= maxScale; !valid {
			return fault.Usage(fault.Place{}, fmt.Sprintf("--scale cannot be %v", tables.Scale), "give a number above 0 and up to 100000, like 0.1")
		}
		dir := append(args, "data")[0]
		if err := tables.Write(cmd.Context(), dir); err != nil {
			return err
		}
		fmt.Fprintf(console, "Wrote 8 tables at scale %v to %s\n", tables.Scale, dir)
		return nil
	}
	return cmd
}

func genMedallionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "medallion [DIR]",
		Aliases: []string{"cards"},
		Short:   "Card payments with their fraud labels, cards, users and categories, into DIR (default data)",
		Example: "  streamd gen medallion data --rows 13000000",
		Args:    cobra.MaximumNArgs(1),
	}
	var cards gen.Cards
	cmd.Flags().Int64Var(&cards.Rows, "rows", 100_000, "number of transactions")
	cmd.Flags().Uint64Var(&cards.Seed, "seed", 1, "the same seed and flags give the same files")
	period := periodFlags(cmd, "transaction", gen.CardsStart, "3650d")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		const maxRows = 1e10
		if cards.Rows < 0 || cards.Rows > maxRows {
			return fault.Usage(fault.Place{}, fmt.Sprintf("cannot write %d rows", cards.Rows), "give up to 10 billion")
		}
		if cards.Start, cards.Span, err = period(); err != nil {
			return err
		}
		dir := append(args, "data")[0]
		if err := cards.Write(cmd.Context(), dir); err != nil {
			return err
		}
		fmt.Fprintf(console, "Wrote %s of transactions, and the four files that go with them, to %s\n", units.Rows(cards.Rows), dir)
		return nil
	}
	return cmd
}

// periodFlags adds --start and --span for some kind of event, and gives the function that reads them.
func periodFlags(cmd *cobra.Command, event string, start time.Time, span string) func() (time.Time, time.Duration, error) {
	from := cmd.Flags().String("start", start.Format(time.DateOnly), "time of the first "+event)
	cmd.Flags().StringVar(&span, "span", span, "time that the "+event+"s cover")
	return func() (time.Time, time.Duration, error) {
		micros, ok := scalar.ParseTimestamp(*from)
		if !ok {
			return start, 0, fault.Usage(fault.Place{}, fmt.Sprintf("--start %q is not a time", *from), `write it like 2015-01-01 or "2015-01-01 08:00:00"`)
		}
		length, ok := units.ParseDuration(span)
		if !ok {
			return start, 0, fault.Usage(fault.Place{}, fmt.Sprintf("--span %q is not a duration", span), "write it like 6h or 30d")
		}
		return time.UnixMicro(micros), length, nil
	}
}
