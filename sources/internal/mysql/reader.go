package mysql

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
	"streamd/sources/internal/mysql/column"
)

// morselBytes is about the encoded size of a morsel.
const morselBytes = 256 << 10

// readers has a reader for each worker, made when it is first needed.
type readers struct {
	source *source
	// decoded holds the fields that are decoded, and requested those of them that the engine gets.
	decoded, requested []int
	byWorker           []*reader
}

func newReaders(s *source, decoded []int, request engine.Request) *readers {
	return &readers{s, decoded, request.Columns, make([]*reader, request.Workers)}
}

// reader collects encoded rows by column, and decodes a batch of them at a time.
type reader struct {
	*readers
	cells   [][][]byte
	weights []int64
	scratch column.Scratch
	vectors []*batch.Vector
	batch   batch.Batch
}

// reader gives a worker's reader, with no rows.
func (rs *readers) reader(worker int) *reader {
	if r := rs.byWorker[worker]; r != nil {
		r.weights = r.weights[:0]
		return r
	}
	r := &reader{readers: rs}
	for _, field := range rs.decoded {
		v := &batch.Vector{Type: rs.source.fields[field].Type()}
		r.cells, r.vectors = append(r.cells, make([][]byte, batch.MaxRows)), append(r.vectors, v)
		if slices.Contains(rs.requested, field) {
			r.batch.Columns = append(r.batch.Columns, v)
		}
	}
	rs.byWorker[worker] = r
	return r
}

// flush delivers the rows collected, of which there is one for each weight.
func (r *reader) flush(decoders []column.Decoder, out engine.Receiver) error {
	n := len(r.weights)
	if n == 0 {
		return nil
	}
	r.scratch.Reset()
	for i, decoder := range decoders {
		if err := decoder.Fill(r.vectors[i], r.cells[i][:n], &r.scratch); err != nil {
			return r.source.stop(err.Error())
		}
	}
	r.source.countZeroDates(r.scratch.ZeroDates)
	r.batch.Len, r.batch.Weights = n, nil
	if slices.Contains(r.weights, -1) {
		r.batch.Weights = r.weights
	}
	r.weights, r.scratch.ZeroDates = r.weights[:0], 0
	return out.Rows(&r.batch, r)
}

// Whole implements engine.Origin. A column that the table has lost is NULL.
func (r *reader) Whole(rows []int32) (*batch.Batch, error) {
	whole := vector.NewBatch(vector.Types(r.source.Schema()))
	whole.Len = len(rows)
	for field, v := range whole.Columns {
		if i := slices.Index(r.decoded, field); i >= 0 {
			vector.Gather(v, r.vectors[i], rows)
		} else {
			whole.Columns[field] = vector.Repeat(vector.Value{Type: v.Type, Null: true}, len(rows))
		}
	}
	return whole, nil
}

// Locate implements engine.Origin.
func (r *reader) Locate(row int) engine.Rejection {
	values := make([]string, len(r.decoded))
	for i, field := range r.decoded {
		values[i] = fmt.Sprintf("%s=%s", r.source.fields[field].Name, scalar.Format(vector.Get(r.vectors[i], row)))
	}
	return engine.Rejection{File: r.source.spec.Server.Database + "." + r.source.spec.Table, Raw: strings.Join(values, ", ")}
}
