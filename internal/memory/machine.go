package memory

import (
	"os"
	"regexp"
	"strconv"
	"strings"
)

var memTotal = regexp.MustCompile(`MemTotal:\s+(\d+) kB`)

// DefaultLimit gives 60% of the memory of the machine or its container, or 4 GB if that is unknown.
func DefaultLimit() int64 {
	info, _ := os.ReadFile("/proc/meminfo")
	match := memTotal.FindSubmatch(info)
	if match == nil {
		return 4e9
	}
	total, _ := strconv.ParseInt(string(match[1]), 10, 64)
	total *= 1024
	for _, file := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(file)
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			total = min(total, limit)
		}
	}
	return total / 10 * 6
}
