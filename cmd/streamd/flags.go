package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/pflag"

	"streamd/internal/fault"
	"streamd/internal/storage"
	"streamd/internal/units"
	"streamd/pipeline"
)

// assignments is a repeatable name=value flag. Unlike pflag's own, it leaves commas alone.
type assignments map[string]string

func (a assignments) String() string { return "" }
func (a assignments) Type() string   { return "name=value" }

func (a assignments) Set(text string) error {
	name, value, ok := strings.Cut(text, "=")
	if !ok || name == "" {
		return errors.New("write it as name=value")
	}
	a[name] = value
	return nil
}

// size is a flag for a number of bytes.
type size int64

func (s *size) String() string { return "" }
func (s *size) Type() string   { return "size" }

func (s *size) Set(text string) error {
	const least = 16e6
	bytes, ok := units.ParseSize(text)
	if !ok || bytes < least {
		return errors.New("write it like 512MB or 4GB, and give at least 16MB")
	}
	*s = size(bytes)
	return nil
}

// checkLocalFlags refuses S3 and HDFS for the flags that name a file or a folder of this machine.
func checkLocalFlags(flags *pflag.FlagSet) error {
	for _, name := range []string{"state-dir", "log-file", "file", "pipeline", "key-file", "schema", "tls-cert", "tls-key"} {
		if flag := flags.Lookup(name); flag != nil {
			if err := storage.RequireLocal("the path of --"+name, flag.Value.String()); err != nil {
				return err
			}
		}
	}
	return nil
}

// engineFlags are the flags that the commands which run a pipeline or a query have in common.
type engineFlags struct {
	vars               assignments
	memoryLimit        size
	threads            uint16
	logFormat, logFile string
}

func addEngineFlags(flags *pflag.FlagSet) *engineFlags {
	f := &engineFlags{vars: assignments{}}
	flags.Var(f.vars, "set", "override a var of the pipeline; a relative path in it starts at the pipeline file")
	flags.Var(&f.memoryLimit, "memory-limit", "memory for joins, aggregates and sorts before they spill (default 60% of the machine's)")
	flags.Uint16Var(&f.threads, "threads", 0, "number of workers (default: one for each core)")
	flags.StringVar(&f.logFormat, "log-format", "text", "text or json")
	flags.StringVar(&f.logFile, "log-file", "", "also append the log to this file")
	return f
}

// options sets the process up as the flags say.
func (f *engineFlags) options() (pipeline.Options, error) {
	const maxThreads = 1024
	if f.threads > maxThreads {
		return pipeline.Options{}, fault.Usage(fault.Place{}, fmt.Sprintf("--threads %d is too many", f.threads), "give at most 1024")
	}
	if err := f.startLog(); err != nil {
		return pipeline.Options{}, err
	}
	if f.memoryLimit > 0 && os.Getenv("GOMEMLIMIT") == "" {
		// Without this the heap grows to twice what is held before it is collected.
		const readersAndRuntime = 64e6
		debug.SetMemoryLimit(int64(f.memoryLimit + f.memoryLimit/5 + readersAndRuntime))
	}
	options := pipeline.Options{MemoryLimit: int64(f.memoryLimit), Threads: int(f.threads), Stdout: console.Beside(os.Stdout)}
	if f.logFormat == "text" {
		options.Summary = console
	}
	return options, nil
}

// reportError shows the error that ends the command. startLog makes it follow the log's settings.
var reportError = printError

func printError(err error) { fmt.Fprintf(console, "streamd: %v\n", err) }

// startLog sets the default logger. The log file stays open until the process ends.
func (f *engineFlags) startLog() error {
	if f.logFormat != "text" && f.logFormat != "json" {
		return fault.Usage(fault.Place{}, fmt.Sprintf("--log-format cannot be %q", f.logFormat), "choose from: text, json")
	}
	handlers := []slog.Handler{f.handler(console)}
	if f.logFile != "" {
		file, err := os.OpenFile(f.logFile, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o666)
		if err != nil {
			return fault.Usage(fault.Place{}, "cannot write the log: "+err.Error(), "give --log-file a path in a folder that exists")
		}
		handlers = append(handlers, f.handler(file))
		console.Record = slog.New(handlers[1])
	}
	slog.SetDefault(slog.New(slog.NewMultiHandler(handlers...)))
	reportError = func(err error) {
		logged := handlers
		if f.logFormat == "text" {
			printError(err)
			logged = handlers[1:]
		}
		slog.New(slog.NewMultiHandler(logged...)).Error("failed", "error", err)
	}
	return nil
}

func (f *engineFlags) handler(w io.Writer) slog.Handler {
	if f.logFormat == "json" {
		return slog.NewJSONHandler(w, nil)
	}
	return slog.NewTextHandler(w, nil)
}

// load reads a pipeline file with these flags.
func (f *engineFlags) load(file string) (*pipeline.Pipeline, pipeline.Options, error) {
	options, err := f.options()
	if err != nil {
		return nil, options, err
	}
	p, err := pipeline.Load(file, f.vars)
	return p, options, err
}
