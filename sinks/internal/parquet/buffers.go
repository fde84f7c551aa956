package parquet

import (
	"math/bits"
	"sync"
)

// Buffers of 2^n bytes are used again, for n in this range. So a buffer is never more than twice as
// large as asked for, however many partitions there are.
const leastPooled, mostPooled = 10, 25

var pooled [mostPooled + 1]sync.Pool

func newBuffer(size int) []byte {
	class := bits.Len(uint(size - 1))
	if class > mostPooled {
		return make([]byte, 0, size)
	}
	if buffer, ok := pooled[class].Get().(*[]byte); ok {
		return *buffer
	}
	return make([]byte, 0, 1<<class)
}

func freeBuffer(buffer []byte) {
	if class := bits.Len(uint(cap(buffer))) - 1; class >= leastPooled && class <= mostPooled {
		pooled[class].Put(new(buffer[:0]))
	}
}

// extend lengthens a buffer, and gives the new, arbitrary bytes.
func extend(buffer *[]byte, n int) []byte {
	had := len(*buffer)
	if had+n > cap(*buffer) {
		grown := append(newBuffer(max(had+n, 2*had)), *buffer...)
		freeBuffer(*buffer)
		*buffer = grown
	}
	*buffer = (*buffer)[:had+n]
	return (*buffer)[had:]
}

func freeColumns(columns []column) {
	for _, c := range columns {
		freeBuffer(c.values)
		freeBuffer(c.nulls)
	}
}
