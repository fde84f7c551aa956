package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"streamd/internal/accounts"
	"streamd/internal/fault"
)

func userCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "user",
		Short: "Manage the accounts of the query API",
		Long: "Manage the accounts of the query API. They belong to the pipeline's folder, and a running\n" +
			"daemon sees each change at once. A password is read from a prompt, or from standard input.",
		Example: "  streamd user add ada\n  streamd user revoke ada -p /srv/orders/pipeline.yaml",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	location := cmd.PersistentFlags().StringP("pipeline", "p", ".", "the pipeline file, or its folder")
	action := func(name, short, done string, do func(store *accounts.Store, user string) error) *cobra.Command {
		return &cobra.Command{Use: name + " NAME", Short: short, Args: cobra.ExactArgs(1), RunE: func(_ *cobra.Command, args []string) error {
			store, err := openAccounts(*location)
			if err == nil {
				err = do(store, args[0])
			}
			if err == nil {
				fmt.Fprintf(console, done+"\n", args[0])
			}
			return err
		}}
	}
	var disabled bool
	add := action("add", "Add a user", "added the user %s", func(store *accounts.Store, user string) error {
		return withPassword(cmd, store.CheckNew(user), func(password string) error { return store.Add(user, password, disabled) })
	})
	add.Flags().BoolVar(&disabled, "disabled", false, "give the account no access until it is enabled")
	cmd.AddCommand(add,
		action("password", "Give a user a new password, and revoke their tokens", "changed the password of %s", func(store *accounts.Store, user string) error {
			return withPassword(cmd, store.CheckKnown(user), func(password string) error { return store.SetPassword(user, password) })
		}),
		action("remove", "Remove a user", "removed the user %s", (*accounts.Store).Remove),
		action("disable", "Take a user's access away", "%s has no access now", (*accounts.Store).Disable),
		action("enable", "Give a user's access back", "%s has access now", (*accounts.Store).Enable),
		action("revoke", "Revoke all of a user's tokens", "revoked the tokens of %s", (*accounts.Store).Revoke),
		&cobra.Command{Use: "list", Short: "List the users", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error { return listUsers(*location) }},
	)
	return cmd
}

func openAccounts(location string) (*accounts.Store, error) {
	info, err := os.Stat(location)
	if err != nil {
		return nil, fault.Usage(fault.Place{}, "cannot find the pipeline: "+err.Error(), "give -p the pipeline file or its folder")
	}
	if !info.IsDir() {
		location = filepath.Dir(location)
	}
	return accounts.Open(location), nil
}

func listUsers(location string) error {
	store, err := openAccounts(location)
	if err != nil {
		return err
	}
	users, err := store.Users()
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tACCESS\tTOKENS")
	for _, u := range users {
		fmt.Fprintf(table, "%s\t%s\t%d\n", u.Name, map[bool]string{false: "enabled", true: "disabled"}[u.Disabled], len(u.Tokens))
	}
	return table.Flush()
}

// withPassword asks for a password, unless the command has been refused already.
func withPassword(cmd *cobra.Command, refusal error, use func(password string) error) error {
	if refusal != nil {
		return refusal
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		line, err := bufio.NewReader(io.LimitReader(os.Stdin, 2*accounts.MaxPassword)).ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		return use(strings.TrimPrefix(strings.TrimRight(line, "\r\n"), "\ufeff"))
	}
	password, err := prompt(cmd, "Password: ")
	if err != nil {
		return err
	}
	if again, err := prompt(cmd, "Again: "); err != nil {
		return err
	} else if again != password {
		return fault.Usage(fault.Place{}, "the two passwords differ", "try again")
	}
	return use(password)
}

// prompt reads a line that is not shown. An interrupt ends it, and turns the echo back on.
func prompt(cmd *cobra.Command, question string) (string, error) {
	terminal := int(os.Stdin.Fd())
	state, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	fmt.Fprint(os.Stderr, question)
	defer fmt.Fprintln(os.Stderr)
	var typed []byte
	done := make(chan error, 1)
	go func() {
		var err error
		typed, err = term.ReadPassword(terminal)
		done <- err
	}()
	select {
	case err := <-done:
		return string(typed), err
	case <-cmd.Root().Context().Done():
		return "", errors.Join(errors.New("interrupted; nothing was changed"), term.Restore(terminal, state))
	}
}
