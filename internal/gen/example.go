package gen

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"streamd/examples"
	"streamd/internal/fault"
	"streamd/internal/yamlschema"
)

// TaxiStart is when generated trips begin by default.
var TaxiStart = time.Date(2015, time.January, 1, 0, 0, 0, 0, time.UTC)

// inputs holds, for each example, what writes its small input into the example's folder.
var inputs = map[string]func(ctx context.Context, dir string) error{
	"medallion": func(ctx context.Context, dir string) error {
		return Cards{Seed: 1, Rows: 50_000, Start: CardsStart, Span: 31 * 24 * time.Hour}.Write(ctx, filepath.Join(dir, "data"))
	},
	"bikes": func(ctx context.Context, dir string) error {
		return Bikes{Seed: 1, Lines: 5000, Customers: 30, Models: 100}.Write(ctx, filepath.Join(dir, "data"))
	},
	"ecommerce": func(ctx context.Context, dir string) error {
		_, err := Ecommerce{Seed: 1, Customers: 6000, Orders: 8000}.Write(ctx, filepath.Join(dir, "data"))
		return err
	},
	"taxi": func(ctx context.Context, dir string) error {
		return Taxi{Seed: 1, Rows: 20_000, Files: 12, Start: TaxiStart, Span: 12 * time.Hour}.Write(ctx, filepath.Join(dir, "drops"))
	},
	"tpch": func(ctx context.Context, dir string) error {
		return TPCH{Seed: 1, Scale: 0.01}.Write(ctx, filepath.Join(dir, "data"))
	},
}

// Examples lists the examples' names.
func Examples() []string { return slices.Sorted(maps.Keys(inputs)) }

// Example writes an example's pipeline and input into dir. It overwrites no pipeline or SQL file.
func Example(ctx context.Context, name, dir string) error {
	writeInput, ok := inputs[name]
	if !ok {
		return fault.Usage(fault.Place{}, fmt.Sprintf("there is no example %q", name), fault.Suggest(name, Examples()))
	}
	if err := CopyExample(name, dir); err != nil {
		return err
	}
	return writeInput(ctx, dir)
}

// CopyExample writes an example without its input.
func CopyExample(name, dir string) error {
	files, err := fs.Sub(examples.Files, name)
	if err != nil {
		return err
	}
	err = fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		target := filepath.Join(dir, filepath.FromSlash(path))
		if _, missing := os.Lstat(target); err == nil && missing == nil && !entry.IsDir() {
			return fault.Usage(fault.Place{}, target+" exists already", "name a new or empty folder")
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := os.CopyFS(dir, files); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, "pipeline.schema.json"), yamlschema.JSON(), 0o666)
}

// writeFile writes under a hidden name first, so that a pipeline that follows the folder never
// sees half a file.
func writeFile(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	hidden := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".tmp")
	file, err := os.Create(hidden)
	if err != nil {
		return err
	}
	if err := errors.Join(write(file), file.Close()); err != nil {
		return errors.Join(err, os.Remove(hidden))
	}
	return os.Rename(hidden, path)
}
