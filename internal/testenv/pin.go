package testenv

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// Promised holds a list of names to the file that records what has been released. A name may never
// leave. A new one fails the test until it is added to the file, which STREAMD_PROMISE=1 does.
func Promised(t testing.TB, file string, names []string) {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, name := range promised {
		if !slices.Contains(names, name) {
			t.Errorf("this was released, and is gone or has changed: %s", name)
		}
	}
	if os.Getenv("STREAMD_PROMISE") != "" {
		all := slices.Compact(slices.Sorted(slices.Values(append(promised, names...))))
		if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, name := range names {
		if !slices.Contains(promised, name) {
			t.Errorf("this is new, and will be kept for good; hide it, or run the test with STREAMD_PROMISE=1: %s", name)
		}
	}
}
