package grouping

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// codeMap remembers the group of each combination of codes, while the dictionaries stay the same.
// Booleans are their own codes, and NULL has the code after the last.
type codeMap struct {
	dictionaries []*batch.Dictionary
	groups       []int32 // the group plus one, or 0 if not known
	combined     []int32
	unknown      subset
}

// findByCodes does nothing and gives false unless every key has few enough codes.
func (x *index) findByCodes(keys []*batch.Vector, groups []int32) bool {
	m := &x.codes
	if !m.prepare(keys, len(groups)) {
		return false
	}
	combined, known, unknown := m.combine(keys, len(groups)), m.groups, m.unknown.rows[:0]
	for i, code := range combined {
		if groups[i] = known[code] - 1; groups[i] < 0 {
			unknown = append(unknown, int32(i))
		}
	}
	if m.unknown.rows = unknown; len(unknown) > 0 {
		m.unknown.lookUp(keys, groups, x.lookUp)
		for _, row := range unknown {
			known[combined[row]] = groups[row] + 1
		}
	}
	return true
}

func codeCount(v *batch.Vector) int {
	if v.Dictionary == nil {
		return 3
	}
	return len(v.Dictionary.Values) + 1
}

func (m *codeMap) prepare(keys []*batch.Vector, rows int) bool {
	// A dictionary may last for one batch only, so clearing the map must cost less than the batch.
	most := max(32*rows, 1024)
	size, same := 1, len(m.dictionaries) > 0
	for k, v := range keys {
		if v.Dictionary == nil && v.Type.Kind != batch.Boolean {
			return false
		}
		size = min(size*codeCount(v), most+1)
		same = same && m.dictionaries[k] == v.Dictionary
	}
	if same || size > most {
		return same
	}
	m.dictionaries = m.dictionaries[:0]
	for _, v := range keys {
		m.dictionaries = append(m.dictionaries, v.Dictionary)
	}
	m.groups = vector.Sized(m.groups, size)
	clear(m.groups)
	return true
}

func (m *codeMap) combine(keys []*batch.Vector, n int) []int32 {
	m.combined = vector.Sized(m.combined, n)
	combined := m.combined
	clear(combined)
	for _, v := range keys {
		count := int32(codeCount(v))
		if v.Dictionary == nil {
			for i, b := range v.Bools[:len(combined)] {
				combined[i] = combined[i]*count + oneIf(b)
			}
		} else {
			for i, code := range v.Codes[:len(combined)] {
				combined[i] = combined[i]*count + code
			}
		}
		for i, null := range v.Nulls {
			if null {
				combined[i] += count - 1 - combined[i]%count
			}
		}
	}
	return combined
}

// runFinder looks up only the first of adjacent rows with equal keys.
type runFinder struct {
	// rest is how many batches to let pass, since the last that was tried had few runs.
	rest   int
	found  bool
	starts []bool
	before []int32 // before[i] is i-1, but before[0] is 0
	heads  subset
}

// findByRuns does nothing and gives false unless runs at least halve the lookups.
func (x *index) findByRuns(keys []*batch.Vector, groups []int32) bool {
	const fewestRows, rest = 16, 31
	r, n := &x.runs, len(groups)
	if r.rest > 0 || n < fewestRows {
		r.rest--
		return false
	}
	for len(r.before) < n {
		r.before = append(r.before, int32(max(len(r.before)-1, 0)))
	}
	r.starts = vector.Sized(r.starts, n)
	starts := r.starts
	clear(starts)
	starts[0] = true
	for _, v := range keys {
		markDifferent(starts, v, v, r.before[:n])
	}
	heads, count := vector.Sized(r.heads.rows, n), int32(0)
	for i, start := range starts {
		heads[count] = int32(i)
		count += oneIf(start)
	}
	if r.heads.rows, r.found = heads[:count], 2*int(count) <= n; !r.found {
		r.rest = rest
		return false
	}
	r.heads.groups = slices.Grow(r.heads.groups[:0], n)[:count]
	x.lookUp(r.heads.gather(keys), r.heads.groups)
	run, found := int32(-1), r.heads.groups
	for i, start := range starts {
		run += oneIf(start)
		groups[i] = found[run]
	}
	return true
}
