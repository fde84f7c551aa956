//go:build !amd64 || purego

package parquet

func unsnap(dst, src []byte) error { return unsnapPlain(dst, src) }
