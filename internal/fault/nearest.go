package fault

import (
	"fmt"
	"strings"
)

// Suggest gives the remedy for an unknown name: the nearest valid one, or else the valid ones.
func Suggest(name string, valid []string) string {
	if nearest, ok := Nearest(name, valid); ok {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	const most = 20
	switch {
	case len(valid) == 0:
		return ""
	case len(valid) > most:
		return "choose from: " + strings.Join(valid[:most], ", ") + ", ..."
	default:
		return "choose from: " + strings.Join(valid, ", ")
	}
}

// Nearest finds the candidate that name is most likely a slip for.
func Nearest(name string, candidates []string) (string, bool) {
	typed := []rune(strings.ToLower(name))
	best, least := "", max(2, len(typed)/3)+1
	for _, candidate := range candidates {
		if d := distance(typed, []rune(strings.ToLower(candidate))); d < least && d < len(typed) {
			best, least = candidate, d
		}
	}
	return best, best != ""
}

// distance counts the insertions, deletions, replacements and swaps that turn a into b.
func distance(a, b []rune) int {
	twoUp, up, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		twoUp, up, row = up, row, twoUp
		row[0] = i
		for j := 1; j <= len(b); j++ {
			row[j] = min(up[j], row[j-1], up[j-1]) + 1
			if a[i-1] == b[j-1] {
				row[j] = min(row[j], up[j-1])
			} else if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], twoUp[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
