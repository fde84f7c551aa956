package main

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"streamd/internal/fault"
	"streamd/pipeline"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve FILE",
		Short: "Serve the query API and the web page over a pipeline's outputs",
		Long: "Serve the query API and the web page over what a pipeline has published, without running it.\n" +
			"It may be used beside a run of the same pipeline.",
		Example: "  streamd serve pipeline.yaml\n  streamd serve pipeline.yaml --listen :9477 --tls-cert cert.pem --tls-key key.pem",
		Args:    cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	common, secure := addEngineFlags(flags), addTLSFlags(cmd)
	stateDir := flags.String("state-dir", "", "the run's state folder, for late and rejected rows (default .streamd/NAME beside the file)")
	listen := flags.String("listen", defaultListen, "address to serve on")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if flags.Changed("threads") || flags.Changed("memory-limit") {
			return fault.Usage(fault.Place{}, "--threads and --memory-limit are for runs", "set a query's threads and memory under `api:` in the pipeline file")
		}
		if *listen == "" || *listen == "off" {
			return fault.Usage(fault.Place{}, "serve needs an address to listen on", "write it like --listen "+defaultListen)
		}
		p, options, err := common.load(args[0])
		if err != nil {
			return err
		}
		options.StateDir, options.Listen = *stateDir, *listen
		secure.apply(&options)
		return p.Serve(cmd.Context(), options)
	}
	_, _ = flags.MarkHidden("threads"), flags.MarkHidden("memory-limit") // both exist
	return cmd
}

type tlsFlags struct{ cert, key string }

func addTLSFlags(cmd *cobra.Command) *tlsFlags {
	f := &tlsFlags{}
	cmd.Flags().StringVar(&f.cert, "tls-cert", "", "serve HTTPS with this PEM certificate chain")
	cmd.Flags().StringVar(&f.key, "tls-key", "", "the certificate's private key, in PEM")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return f
}

// apply also has the link printed. Its token is a secret, so it never goes to --log-file.
func (f *tlsFlags) apply(options *pipeline.Options) {
	options.TLSCert, options.TLSKey = f.cert, f.key
	asText := options.Summary != nil
	options.OnLink = func(link string) {
		if asText {
			fmt.Fprintf(console, "No user yet (`streamd user add NAME` makes one). This link opens the results until the run ends:\n  %s\n", link)
		} else {
			slog.New(slog.NewJSONHandler(os.Stderr, nil)).Info("no user yet; this link opens the results until the run ends", "link", link)
		}
	}
}
