package sandbox

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/published"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sinks"
)

var errFull = errors.New("the result has reached its limit")

// collector is a query's sink. It has the rows spelled as the JSON and CSV sinks spell them.
type collector struct {
	// Sink writes JSON Lines.
	engine.Sink
	csv            engine.Sink
	lines, csvText bytes.Buffer
	limits         *spec.API
	result         published.Result
}

func newCollector(schema batch.Schema, limits *spec.API, withCSV bool) (c *collector, err error) {
	schema = distinctNames(schema)
	c = &collector{limits: limits, result: published.Result{Columns: published.Columns(schema)}}
	c.lines.WriteByte('[')
	c.Sink, err = sinks.Open(spec.Sink{Type: "stdout", Format: "json"}, sinks.Env{Schema: schema, Stdout: &c.lines})
	if err == nil && withCSV {
		c.csv, err = sinks.Open(spec.Sink{Type: "stdout", Format: "csv", GuardFormulas: true}, sinks.Env{Schema: schema, Stdout: &c.csvText})
	}
	return c, err
}

// distinctNames calls a second column "a" "a_1", or by the next number that no column has.
func distinctNames(schema batch.Schema) batch.Schema {
	schema = slices.Clone(schema)
	taken, suffixes := map[string]bool{}, map[string]int{}
	for _, column := range schema {
		taken[strings.ToLower(column.Name)] = true
	}
	for i, column := range schema {
		folded := strings.ToLower(column.Name)
		n, repeated := suffixes[folded]
		for repeated {
			n++
			schema[i].Name = fmt.Sprintf("%s_%d", column.Name, n)
			repeated = taken[strings.ToLower(schema[i].Name)]
		}
		suffixes[folded], taken[strings.ToLower(schema[i].Name)] = n, true
	}
	return schema
}

func (c *collector) Write(b *batch.Batch) error {
	// Small steps keep wide rows from going far past the limit before that is noticed.
	const step = 256
	return vector.Split(b, step, c.add)
}

func (c *collector) add(b *batch.Batch) error {
	rows, start := min(b.Len, c.limits.MaxRows-c.result.Rows), c.lines.Len()
	if rows > 0 {
		if err := c.Sink.Write(vector.SliceBatch(b, 0, rows)); err != nil {
			return err
		}
	}
	if most := int(c.limits.MaxResult); c.lines.Len() > most {
		c.lines.Truncate(start + bytes.LastIndexByte(c.lines.Bytes()[start:most], '\n') + 1)
		rows = bytes.Count(c.lines.Bytes()[start:], []byte{'\n'})
	}
	if rows > 0 && c.csv != nil {
		if err := c.csv.Write(vector.SliceBatch(b, 0, rows)); err != nil {
			return err
		}
	}
	if c.result.Rows += rows; rows < b.Len {
		c.result.Truncated = true
		return errFull
	}
	return nil
}

func (c *collector) finish() (*published.Result, error) {
	if c.csv != nil {
		// This writes the header of a result with no rows.
		if err := errors.Join(c.csv.Prepare(context.Background(), true), c.csv.Publish(context.Background())); err != nil {
			return nil, err
		}
	}
	array := bytes.ReplaceAll(bytes.TrimSuffix(c.lines.Bytes(), []byte{'\n'}), []byte{'\n'}, []byte{','})
	c.result.JSON, c.result.CSV = append(array, ']'), c.csvText.Bytes()
	return &c.result, nil
}
