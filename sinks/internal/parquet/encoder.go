// Package parquet encodes column vectors as a Parquet file.
//
// It writes the format itself, because a sink has needs that a library's writer does not meet: an
// open file must cost next to nothing, there being thousands, and a half-written file must be able
// to go on after a restart.
package parquet

import (
	"errors"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"streamd/engine/batch"
)

const magic = "PAR1"

// A row group ends at either limit.
const groupRows, groupBytes = 128 << 10, 24 << 20

// parallelFrom is the size of row group from which columns are worth encoding side by side.
const parallelFrom = 256 << 10

// Encoder turns rows into the bytes of one file.
type Encoder struct {
	schema batch.Schema
	codec  Codec

	columns []column // nil while nothing is buffered
	rows    int
	present []int32

	// What the footer needs to know of the bytes given out so far.
	offset, totalRows, groupCount int64
	groups                        []byte
}

// NewEncoder starts a file.
func NewEncoder(schema batch.Schema, codec Codec) *Encoder {
	return &Encoder{schema: schema, codec: codec}
}

// Add buffers a copy of the given rows.
func (e *Encoder) Add(columns []*batch.Vector, rows []int32) {
	e.allocate()
	for i, v := range columns {
		c := &e.columns[i]
		c.addValues(v, c.addNulls(v, rows, e.rows, &e.present))
	}
	e.rows += len(rows)
}

func (e *Encoder) allocate() {
	if e.columns == nil {
		e.columns = make([]column, len(e.schema))
	}
}

// Buffered gives the size of the rows that wait for Flush.
func (e *Encoder) Buffered() (size int) {
	for i := range e.columns {
		size += len(e.columns[i].values) + len(e.columns[i].nulls)
	}
	return size
}

// Full tells whether the buffered rows make a whole row group.
func (e *Encoder) Full() bool { return e.rows >= groupRows || e.Buffered() >= groupBytes }

// Release frees the memory that Flush keeps for further rows. Nothing may be buffered.
func (e *Encoder) Release() { e.columns, e.present = nil, nil }

var chunkLists = sync.Pool{New: func() any { return new([]chunk) }}

// Flush appends the file's next bytes to dst: the buffered rows, as one row group.
func (e *Encoder) Flush(dst []byte) ([]byte, error) {
	if e.offset == 0 {
		dst, e.offset = append(dst, magic...), int64(len(magic))
	}
	if e.rows == 0 {
		return dst, nil
	}
	list := chunkLists.Get().(*[]chunk)
	defer chunkLists.Put(list)
	for len(*list) < len(e.columns) {
		*list = append(*list, chunk{})
	}
	chunks := (*list)[:len(e.columns)]
	if err := e.encodeChunks(chunks); err != nil {
		return nil, err
	}
	e.describeGroup(chunks)
	for i, c := range e.columns {
		dst = append(dst, chunks[i].pages...)
		e.columns[i] = column{values: c.values[:0], nulls: c.nulls[:0]}
	}
	e.rows = 0
	return dst, nil
}

func (e *Encoder) encodeChunks(chunks []chunk) (err error) {
	encode := func(i int) error {
		worker := chunkers.Get().(*chunker)
		defer chunkers.Put(worker)
		return worker.encode(&chunks[i], &e.columns[i], e.rows, physicalOf(e.schema[i].Type), e.codec)
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	parallel := e.Buffered() >= parallelFrom
	for i := range chunks {
		if parallel {
			group.Go(func() error { return encode(i) })
		} else {
			err = errors.Join(err, encode(i))
		}
	}
	return errors.Join(err, group.Wait())
}

func (e *Encoder) describeGroup(chunks []chunk) {
	start, rawSize := e.offset, 0
	group := record{out: &e.groups}
	group.list(1, thriftStruct, len(chunks))
	for i := range chunks {
		chunks[i].describe(&e.groups, e.schema[i], e.codec, e.rows, e.offset)
		e.offset += int64(len(chunks[i].pages))
		rawSize += chunks[i].rawSize
	}
	group.i64(2, int64(rawSize))
	group.i64(3, int64(e.rows))
	group.i64(5, start)
	group.i64(6, e.offset-start)
	group.end()
	e.groupCount++
	e.totalRows += int64(e.rows)
}

// End appends the file's last bytes to dst. It follows a Flush.
func (e *Encoder) End(dst []byte) []byte {
	start := len(dst)
	footer := record{out: &dst}
	footer.i32(1, 1)
	footer.list(2, thriftStruct, 1+len(e.schema))
	appendSchema(&dst, e.schema)
	footer.i64(3, e.totalRows)
	footer.list(4, thriftStruct, int(e.groupCount))
	dst = append(dst, e.groups...)
	// Spark ignores the statistics of strings unless this has the form "NAME version X.Y.Z".
	footer.text(6, "streamd version 1.0.0")
	footer.list(7, thriftStruct, len(e.schema))
	for range e.schema {
		const orderOfType = 1
		order := record{out: &dst}
		order.empty(orderOfType)
		order.end()
	}
	footer.end()
	return append(little.AppendUint32(dst, uint32(len(dst)-start)), magic...)
}
