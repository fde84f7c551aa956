package engine

import "testing"

func TestThePortionFollowsTheChangeToState(t *testing.T) {
	const mb = 1 << 20
	p := newPortion(512 * mb)
	for i, step := range []struct{ read, committed, want int64 }{
		{0, 0, 4 * mb},
		{4 * mb, 32 * mb, 8 * mb},
		{1000, 200 * mb, 8 * mb},
		{8 * mb, 0, 16 * mb},
		{16 * mb, 4096 * mb, mb},
	} {
		p.read = step.read
		if p.adapt(step.committed); p.bytes != step.want {
			t.Errorf("step %d gave %d bytes, want %d", i, p.bytes, step.want)
		}
	}
}
