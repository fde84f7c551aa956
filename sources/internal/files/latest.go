package files

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/internal/fault"
)

// latest picks the files of the greatest partition that has any with content.
func (t *table) latest(names []string, found hints) ([]string, error) {
	var greatest []label
	var witness string
	for _, name := range names {
		labels := t.pattern.labels(name)
		if len(labels) == 0 || found[name].stamp.size == 0 {
			continue
		}
		if greatest != nil && !slices.EqualFunc(labels, greatest, func(a, b label) bool { return strings.EqualFold(a.key, b.key) }) {
			return nil, fault.Failure(t.src.Place,
				fmt.Sprintf("no partition is the latest, since %s and %s lie under different keys", t.pattern.path(witness), t.pattern.path(name)),
				"Narrow the source's path to folders with the same keys.")
		}
		if slices.CompareFunc(labels, greatest, compareLabels) > 0 {
			greatest, witness = labels, name
		}
	}
	if greatest == nil && slices.ContainsFunc(names, func(name string) bool { return found[name].stamp.size > 0 }) {
		return nil, fault.Failure(t.src.Place, fmt.Sprintf("%q has no folders named key=value, so no partition is the latest", t.src.Path),
			"Point the path at the folder above the partitions, or remove `partition: latest`.")
	}
	return slices.DeleteFunc(names, func(name string) bool {
		return slices.CompareFunc(t.pattern.labels(name), greatest, compareLabels) != 0
	}), nil
}

// compareLabels puts NULL first, and goes by value for numbers, also for those within a text.
func compareLabels(a, b label) int {
	switch {
	case a.null && b.null:
		return 0
	case a.null:
		return -1
	case b.null:
		return 1
	}
	x, errX := strconv.ParseInt(a.text, 10, 64)
	y, errY := strconv.ParseInt(b.text, 10, 64)
	if errX == nil && errY == nil {
		return cmp.Compare(x, y)
	}
	return compareNaturally(a.text, b.text)
}

func compareNaturally(a, b string) int {
	for a != "" && b != "" {
		restA, restB := strings.TrimLeft(a, "0123456789"), strings.TrimLeft(b, "0123456789")
		order := 0
		if restA == a || restB == b {
			order, restA, restB = cmp.Compare(a[0], b[0]), a[1:], b[1:]
		} else {
			x, y := strings.TrimLeft(a[:len(a)-len(restA)], "0"), strings.TrimLeft(b[:len(b)-len(restB)], "0")
			order = cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y))
		}
		if order != 0 {
			return order
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}
