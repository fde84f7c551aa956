package spelling

// Evidence is what a column's values say of its convention.
type Evidence struct {
	// Plain counts the values to which the convention makes no difference, and Marked the others.
	Plain, Marked int
	// Unclear counts the values that can be read in several ways.
	Unclear int
	// Custom holds the customary ways of those.
	Custom Ways
	// valid counts, for each way, the marked values that it can read.
	valid [len(wayNames)]int
}

// outvoting is how many values outweigh one that speaks against them.
const outvoting = 10

// Add counts a value.
func (e *Evidence) Add(t Traits) {
	if t.Ways == 0 {
		e.Plain++
		return
	}
	if t.Ways != t.Rare {
		t.Ways &^= t.Rare
	}
	if e.Marked++; !t.Ways.Single() {
		e.Unclear++
		e.Custom |= t.Custom
	}
	for i := range e.valid {
		e.valid[i] += int(t.Ways >> i & 1)
	}
}

// Verdict gives the one way that the values show. If they show none, split tells whether that is
// because they contradict each other.
func (e *Evidence) Verdict() (way Ways, split bool) {
	var best, second int
	for i, count := range e.valid {
		if count > best {
			way, best, second = 1<<i, count, best
		} else {
			second = max(second, count)
		}
	}
	if against := e.Marked - best; best == second || against*outvoting > e.Marked-second {
		return 0, against > 0
	}
	return way, false
}

// Stray tells whether the marked values are so few that they are rather mistakes than a convention.
func (e *Evidence) Stray() bool { return e.Plain >= e.Marked*outvoting }
