package functions

import "streamd/internal/expr/kernel"

// jaro defines Jaro's similarity, plus a bonus for each of up to four bytes that alike texts start with.
func jaro(bonus float64) Overload {
	return built(twoTexts, double, func(Call) kernel.Func {
		var m matcher
		return kernel.Rows(func(r *kernel.Row) float64 {
			const alike, longestPrefix = 0.7, 4
			a, b := r.Text(0), r.Text(1)
			similarity, prefix := m.similarity(a, b), 0
			for similarity > alike && prefix < min(len(a), len(b), longestPrefix) && a[prefix] == b[prefix] {
				prefix++
			}
			return similarity + float64(float64(prefix)*bonus*(1-similarity))
		})
	})
}

// matcher pairs the equal bytes of two texts that lie near each other.
type matcher struct {
	paired []byte // of the first text, in order
	taken  []bool // for each byte of the second
}

func (m *matcher) similarity(a, b string) float64 {
	m.paired, m.taken = m.paired[:0], append(m.taken[:0], make([]bool, len(b))...)
	reach := max(max(len(a), len(b))/2-1, 0)
	for i := range len(a) {
		for j := max(i-reach, 0); j < min(i+reach+1, len(b)); j++ {
			if !m.taken[j] && a[i] == b[j] {
				m.paired, m.taken[j] = append(m.paired, a[i]), true
				break
			}
		}
	}
	pairs, displaced := 0, 0
	for j, taken := range m.taken {
		if taken {
			displaced += kernel.Bit(m.paired[pairs] != b[j])
			pairs++
		}
	}
	if pairs == 0 {
		return 0
	}
	n := float64(pairs)
	return (n/float64(len(a)) + n/float64(len(b)) + float64(pairs-displaced/2)/n) / 3
}
