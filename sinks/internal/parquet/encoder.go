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

// rowGroup is rows that wait to be encoded.
type rowGroup struct {
	columns []column // nil while nothing is buffered
	rows    int
}

func (g rowGroup) size() (size int) {
	for i := range g.columns {
		size += len(g.columns[i].values) + len(g.columns[i].nulls)
	}
	return size
}

// Encoder turns rows into the bytes of one file.
type Encoder struct {
	schema batch.Schema
	codec  Codec

	rowGroup
	present []int32
	// expected holds the size of each column in the last row group, if that was a full one.
	expected []int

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
	if e.columns != nil {
		return
	}
	e.columns = make([]column, len(e.schema))
	for i, size := range e.expected {
		e.columns[i].values = newBuffer(max(size, 1))
	}
}

// Buffered gives the size of the rows that wait for Flush.
func (e *Encoder) Buffered() int { return e.size() }

// Full tells whether the buffered rows make a whole row group.
func (e *Encoder) Full() bool { return e.rows >= groupRows || e.Buffered() >= groupBytes }

// Release frees the memory that waits for rows. Nothing may be buffered.
func (e *Encoder) Release() {
	freeColumns(e.columns)
	e.columns, e.present, e.expected = nil, nil, nil
}

// Flush appends the file's next bytes to dst: the buffered rows, as one row group.
func (e *Encoder) Flush(dst []byte) ([]byte, error) { return e.Cut()(dst) }

// Cut takes the buffered rows, and gives their Flush. That may run beside calls of Add and Park.
func (e *Encoder) Cut() func(dst []byte) ([]byte, error) {
	g, full := e.rowGroup, e.Full()
	e.rowGroup, e.present, e.expected = rowGroup{}, nil, nil
	for i := 0; full && i < len(g.columns); i++ {
		e.expected = append(e.expected, len(g.columns[i].values))
	}
	return func(dst []byte) ([]byte, error) {
		defer freeColumns(g.columns)
		return e.appendGroup(dst, g)
	}
}

var chunkLists = sync.Pool{New: func() any { return new([]chunk) }}

func (e *Encoder) appendGroup(dst []byte, g rowGroup) ([]byte, error) {
	if e.offset == 0 {
		dst, e.offset = append(dst, magic...), int64(len(magic))
	}
	if g.rows == 0 {
		return dst, nil
	}
	list := chunkLists.Get().(*[]chunk)
	defer chunkLists.Put(list)
	for len(*list) < len(g.columns) {
		*list = append(*list, chunk{})
	}
	chunks := (*list)[:len(g.columns)]
	if err := e.encodeChunks(chunks, g); err != nil {
		return nil, err
	}
	e.describeGroup(chunks, g.rows)
	for i := range chunks {
		dst = append(dst, chunks[i].pages...)
	}
	return dst, nil
}

func (e *Encoder) encodeChunks(chunks []chunk, g rowGroup) (err error) {
	encode := func(i int) error {
		worker := chunkers.Get().(*chunker)
		defer chunkers.Put(worker)
		return worker.encode(&chunks[i], &g.columns[i], g.rows, physicalOf(e.schema[i].Type), e.codec)
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	parallel := g.size() >= parallelFrom
	for i := range chunks {
		if parallel {
			group.Go(func() error { return encode(i) })
		} else {
			err = errors.Join(err, encode(i))
		}
	}
	return errors.Join(err, group.Wait())
}

func (e *Encoder) describeGroup(chunks []chunk, rows int) {
	start, rawSize := e.offset, 0
	group := record{out: &e.groups}
	group.list(1, thriftStruct, len(chunks))
	for i := range chunks {
		chunks[i].describe(&e.groups, e.schema[i], e.codec, rows, e.offset)
		e.offset += int64(len(chunks[i].pages))
		rawSize += chunks[i].rawSize
	}
	group.i64(2, int64(rawSize))
	group.i64(3, int64(rows))
	group.i64(5, start)
	group.i64(6, e.offset-start)
	group.end()
	e.groupCount++
	e.totalRows += int64(rows)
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
