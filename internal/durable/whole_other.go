//go:build !linux

package durable

func syncWhole(string, []string) (done bool, err error) { return false, nil }

func startWriteback(uintptr, int64, int64) {}
