package replaced

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

// storedSchema is part of the checkpoint format.
type storedSchema struct {
	Columns []storedColumn `json:"columns"`
	// Optional says that the columns were inferred from several files, of which some may lack some.
	Optional bool `json:"optional"`
}

type storedColumn struct {
	Name      string     `json:"name"`
	Kind      batch.Kind `json:"kind"`
	Precision uint8      `json:"precision"`
	Scale     uint8      `json:"scale"`
}

func (c storedColumn) column() batch.Column {
	return batch.Column{Name: c.Name, Type: batch.Type{Kind: c.Kind, Precision: c.Precision, Scale: c.Scale}}
}

// settleSchema takes the columns from the state or else from the files, and pins them in s.src.
func (s *source) settleSchema(ctx context.Context) error {
	var stored storedSchema
	value, found, err := s.space.Get([]byte{tagSchema})
	if found {
		err = json.Unmarshal(value, &stored)
	} else if err == nil {
		stored, err = s.firstSchema(ctx)
	}
	if err != nil {
		return err
	}
	declared := s.src.Columns
	for _, c := range stored.Columns {
		column := c.column()
		if s.schema = append(s.schema, column); len(declared) == 0 {
			s.src.Columns = append(s.src.Columns, spec.Column{Name: column.Name, Type: column.Type, Optional: stored.Optional, Inferred: true})
		}
	}
	if !slices.EqualFunc(s.src.Columns, s.schema, func(a spec.Column, b batch.Column) bool { return a.Type == b.Type }) {
		return fault.Usage(s.src.Place, fmt.Sprintf("the columns of source %q are not those that its state was made with", s.src.Name),
			"Change them back, or run with --reset.")
	}
	for i, column := range s.src.Columns {
		s.schema[i].Name = column.Name
	}
	s.estimate()
	return nil
}

func (s *source) firstSchema(ctx context.Context) (stored storedSchema, err error) {
	for {
		v, _, err := s.watch.await(ctx)
		if err != nil {
			return stored, err
		}
		files, err := s.open(s.src)
		if err == nil {
			stored = storedSchema{Optional: len(s.src.Columns) == 0 && v != nil && len(v.sizes) > 1}
			for _, c := range files.Schema() {
				stored.Columns = append(stored.Columns, storedColumn{c.Name, c.Type.Kind, c.Type.Precision, c.Type.Scale})
			}
			err = files.Close()
		}
		if v != nil && s.watch.list().digest != v.digest {
			continue
		}
		if err != nil {
			return stored, err
		}
		value, err := json.Marshal(stored)
		s.space.Set([]byte{tagSchema}, value)
		return stored, err
	}
}

// estimate goes by sizes alone, so that a restart opens no file.
func (s *source) estimate() {
	const bytesPerValue = 8
	for _, size := range s.watch.observe().sizes {
		s.statistics.Rows += 1 + size/int64(bytesPerValue*max(1, len(s.schema)))
	}
	s.statistics.Columns = make([]plan.ColumnStatistics, len(s.schema))
	for i, column := range s.schema {
		unknown := vector.Value{Type: column.Type, Null: true}
		s.statistics.Columns[i] = plan.ColumnStatistics{Min: unknown, Max: unknown}
	}
}
