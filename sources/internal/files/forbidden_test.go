//go:build unix

package files

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestForbiddenFileHoldsUpNoOthers(t *testing.T) {
	if os.Geteuid() == 0 { // Root can read any file.
		const nobody = 65534
		if err := syscall.Seteuid(nobody); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			if err := syscall.Seteuid(0); err != nil {
				t.Error(err)
			}
		})
	}
	r := newRig(t, "in").following()
	r.write("in/a.csv", "1,a\n")
	r.write("in/b.csv", "2,b\n")
	r.check(os.Chmod(r.path("in/a.csv"), 0))
	if r.start().expect("2,b"); r.source.(*live).Unreadable() != 1 || !strings.Contains(r.logged(), "a.csv") {
		t.Error(r.logged())
	}
	r.check(os.Chmod(r.path("in/a.csv"), 0o644))
	r.expect("1,a")
}
