package aggregate

import (
	"unsafe"

	"streamd/engine/batch"
)

// cells holds one value for each group. The zero value of T is an empty group.
type cells[T any] struct {
	groups []T
}

func (c *cells[T]) Resize(n int) { c.groups = resized(c.groups, n) }

func (c *cells[T]) Clear(groups []int32) {
	var empty T
	for _, g := range groups {
		c.groups[g] = empty
	}
}

func (c *cells[T]) Size() int64 {
	var cell T
	return int64(cap(c.groups)) * int64(unsafe.Sizeof(cell))
}

// resized keeps the spare capacity of s zeroed, and doubles it when it runs out.
func resized[T any](s []T, n int) []T {
	if n > cap(s) {
		return append(make([]T, 0, max(n, 2*cap(s))), s...)[:n]
	}
	if n < len(s) {
		clear(s[n:])
	}
	return s[:n]
}

func prepare(out *batch.Vector, t batch.Type, n int) {
	out.Type = t
	out.Reset(n)
}

func prepareAll(out []*batch.Vector, types []batch.Type, n int) {
	for i, t := range types {
		prepare(out[i], t, n)
	}
}

func weightAt(weights []int64, i int) int64 {
	if len(weights) == 0 {
		return 1
	}
	return weights[i]
}

func oneIf(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
