//go:build !linux

package files

// birthOf gives 0, for unknown. The usual file systems here do not reuse an inode at once.
func birthOf(string) int64 { return 0 }
