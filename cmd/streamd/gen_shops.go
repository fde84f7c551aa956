package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"streamd/internal/fault"
	"streamd/internal/gen"
	"streamd/internal/units"
)

func genEcommerceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ecommerce [DIR]",
		Short:   "Customers and orders with planted faults, which faults.csv counts, into DIR (default data)",
		Example: "  streamd gen ecommerce data --customers 1500000 --orders 2000000",
		Args:    cobra.MaximumNArgs(1),
	}
	var shop gen.Ecommerce
	cmd.Flags().Int64Var(&shop.Customers, "customers", 150_000, "number of customers")
	cmd.Flags().Int64Var(&shop.Orders, "orders", 200_000, "number of orders")
	cmd.Flags().Uint64Var(&shop.Seed, "seed", 1, "the same seed and flags give the same files")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkRowCounts(cmd, "customers", "orders"); err != nil {
			return err
		}
		dir := append(args, "data")[0]
		planted, err := shop.Write(cmd.Context(), dir)
		if err != nil {
			return err
		}
		fmt.Fprintf(console, "Wrote %s customers and %s orders to %s, with these faults:\n", units.Count(shop.Customers), units.Count(shop.Orders), dir)
		for _, p := range planted {
			fmt.Fprintf(console, "  %-13s  %11s  %s\n", p.File, units.Count(p.Rows), p.Fault)
		}
		return nil
	}
	return cmd
}

func genBikesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "bikes [DIR]",
		Short:   "A bike wholesaler's four spreadsheets, into DIR (default data)",
		Example: "  streamd gen bikes data --rows 5000000 --customers 10000",
		Args:    cobra.MaximumNArgs(1),
	}
	var shop gen.Bikes
	cmd.Flags().Int64Var(&shop.Lines, "rows", 15_000, "number of order lines")
	cmd.Flags().Int64Var(&shop.Customers, "customers", 30, "number of customers, and of shops")
	cmd.Flags().Int64Var(&shop.Models, "bikes", 100, "number of bike models")
	cmd.Flags().Uint64Var(&shop.Seed, "seed", 1, "the same seed and flags give the same files")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkRowCounts(cmd, "rows", "customers", "bikes"); err != nil {
			return err
		}
		dir := append(args, "data")[0]
		if err := shop.Write(cmd.Context(), dir); err != nil {
			return err
		}
		fmt.Fprintf(console, "Wrote 4 files with %s order lines to %s\n", units.Count(shop.Lines), dir)
		return nil
	}
	return cmd
}

func checkRowCounts(cmd *cobra.Command, flags ...string) error {
	for _, flag := range flags {
		if n, _ := cmd.Flags().GetInt64(flag); n < 1 || n > 1e10 {
			return fault.Usage(fault.Place{}, fmt.Sprintf("--%s cannot be %d", flag, n), "give a number from 1 to 10 billion")
		}
	}
	return nil
}
