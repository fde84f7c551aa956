package train

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

type row struct {
	x, noise float64
	city     string
	label    bool
}

func settings() spec.Model {
	return spec.Model{
		Name: "m", Label: "label", Trees: 5, Depth: 4, Bins: 64, LearningRate: 0.3, L2: 1, MinChildWeight: 1,
		TestShare: 0.2, KeepNegatives: 1, Threshold: 0.5,
	}
}

func trained(t *testing.T, declared spec.Model, rows []row, threads int) (*Result, error) {
	schema := batch.Schema{{Name: "x", Type: vector.Double}, {Name: "noise", Type: vector.Double}, {Name: "city", Type: vector.Varchar}, {Name: "label", Type: vector.Boolean}}
	table, err := NewTable(declared, schema)
	if err != nil {
		t.Fatal(err)
	}
	for part := range slices.Chunk(rows, batch.MaxRows) {
		b := vector.NewBatch(vector.Types(schema))
		c := b.Columns
		for _, r := range part {
			c[0].Floats, c[1].Floats, c[3].Bools = append(c[0].Floats, r.x), append(c[1].Floats, r.noise), append(c[3].Bools, r.label)
			c[2].Strings, c[2].Nulls = append(c[2].Strings, r.city), append(c[2].Nulls, r.city == "")
		}
		b.Len = len(part)
		if err := table.Write(b); err != nil {
			t.Fatal(err)
		}
	}
	return table.Train(t.Context(), threads)
}

func mustTrain(t *testing.T, declared spec.Model, rows []row, threads int) *Result {
	result, err := trained(t, declared, rows, threads)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// draw repeats many rows, and misses some values.
func draw(n int, label func(row, *rand.Rand) bool) (rows []row) {
	r := rand.New(rand.NewPCG(3, 4))
	for range n {
		next := row{x: float64(r.IntN(40)), noise: float64(r.IntN(3)), city: []string{"", "a", "b", "c", "d", "e"}[r.IntN(6)]}
		if r.IntN(10) == 0 {
			next.x = math.NaN()
		}
		next.label = label(next, r)
		rows = append(rows, next)
	}
	return rows
}

func noisy(r row, random *rand.Rand) bool {
	return random.IntN(10) == 0 || (r.x > 30 && r.city > "b" && random.IntN(2) == 0)
}

func TestSameFileForAnyOrderAndThreads(t *testing.T) {
	rows, declared := draw(120_000, noisy), settings()
	declared.KeepNegatives = 0.9
	file := func(threads int) []byte {
		text, err := mustTrain(t, declared, rows, threads).Encode()
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	first := file(1)
	for _, threads := range []int{2, 7} {
		rand.New(rand.NewPCG(uint64(threads), 0)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		if !bytes.Equal(file(threads), first) {
			t.Errorf("%d threads and another order give another file", threads)
		}
	}
	if declared.Seed++; bytes.Equal(file(1), first) {
		t.Error("another seed gives the same file")
	}
}

func TestSidesGetTheirShares(t *testing.T) {
	var rows []row
	for i := range 5000 { // only four rows differ
		rows = append(rows, row{x: float64(i % 4), city: "a", label: i%50 == 1})
	}
	declared := settings()
	declared.KeepNegatives = 0.1
	result := mustTrain(t, declared, rows, 2)
	var got [3]Count
	testedByX := map[float64]int{}
	for i, s := range result.sides {
		if rows[i].label {
			got[s].Positive++
		} else {
			got[s].Negative++
		}
		if s == testSide {
			testedByX[rows[i].x]++
		}
	}
	r := result.Report
	if want := [3]Count{{20, 980}, {80, 392}, {0, 3528}}; got != want || [3]Count{r.Test, r.Train, r.Unused} != want {
		t.Errorf("dealt %v and reported %+v, want %v", got, r, want)
	}
	for x := range 4 {
		if n := testedByX[float64(x)]; n < 200 || n > 300 {
			t.Errorf("%d of 1,250 like rows are on the test side", n)
		}
	}
}

// Each rule is one split, so one stump must find it.
func TestOneSplitFindsEachRule(t *testing.T) {
	declared := settings()
	declared.Trees, declared.Depth = 1, 1
	for name, rule := range map[string]func(row) bool{
		"missing with the high":      func(r row) bool { return r.x < 17 },
		"missing with the low":       func(r row) bool { return r.x >= 17 },
		"missing alone":              func(r row) bool { return math.IsNaN(r.x) },
		"categories":                 func(r row) bool { return r.city == "a" || r.city == "d" },
		"categories and the missing": func(r row) bool { return r.city == "" || r.city == "c" },
		"the missing category":       func(r row) bool { return r.city == "" },
	} {
		result := mustTrain(t, declared, draw(2000, func(r row, _ *rand.Rand) bool { return rule(r) }), 1)
		if r := result.Report; r.AUC != 1 || r.Importance[0].Share != 1 || r.Importance[0].Feature == "noise" {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

// The trees route rows by value and sum by row, where training went by bins and by subtraction.
func TestLeavesAreNewtonSteps(t *testing.T) {
	rows := draw(60_000, noisy)
	result := mustTrain(t, settings(), rows, 3)
	margins := slices.Repeat([]float64{math.Log(float64(result.BaseScore / (1 - result.BaseScore)))}, len(rows))
	for id, tree := range result.Trees {
		gradients, hessians := make([]float64, len(tree)), make([]float64, len(tree))
		for i, r := range rows {
			at := int32(0)
			for n := tree[at]; !n.IsLeaf(); n = tree[at] {
				left := n.MissingLeft
				if x := []float64{r.x, r.noise, math.NaN()}[n.Feature]; !math.IsNaN(x) {
					left = float32(x) < n.Threshold
				} else if code := slices.Index(result.Features[n.Feature].Categories, r.city); code >= 0 {
					left = !slices.Contains(n.Categories, int32(code))
				}
				if at = n.Right; left {
					at = n.Left
				}
			}
			if chance := 1 / (1 + math.Exp(-margins[i])); result.sides[i] == trainSide {
				gradients[at], hessians[at] = gradients[at]+chance, hessians[at]+chance*(1-chance)
				if r.label {
					gradients[at]--
				}
			}
			margins[i] += float64(tree[at].Value)
		}
		for at, n := range tree {
			if want := 0.3 * damped(-gradients[at]/(hessians[at]+1)); n.IsLeaf() && (math.Abs(float64(n.Value)-want) > 1e-5 || hessians[at] < 1) {
				t.Errorf("leaf %d of tree %d is %v, want %v, with the hessian %v", at, id, n.Value, want, hessians[at])
			}
		}
	}
}

func TestRareClassDoesNotOvershoot(t *testing.T) {
	declared := settings()
	declared.Trees, declared.Depth = 1, 1
	rows := draw(100_000, func(r row, random *rand.Rand) bool { return r.x == 39 && random.IntN(4) == 0 })
	if flagged := mustTrain(t, declared, rows, 1).Report.Confusion; flagged.TruePositive+flagged.FalsePositive > 0 {
		t.Errorf("rows with a chance of a quarter score above a half: %+v", flagged)
	}
}

func TestLightCategoriesDoNotFitNoise(t *testing.T) {
	declared := settings()
	declared.Trees = 10
	rows := draw(20_000, func(r row, random *rand.Rand) bool {
		return random.IntN(500) == 0 || (r.x >= 30 && random.IntN(50) == 0)
	})
	random := rand.New(rand.NewPCG(5, 6))
	for i := range rows {
		rows[i].city = fmt.Sprint(random.IntN(500))
	}
	// Only x bears on the label. A model that knew the rule would reach about 0.77.
	if report := mustTrain(t, declared, rows, 1).Report; report.Importance[0].Feature != "x" || report.AUC < 0.7 {
		t.Errorf("the AUC is %.3f, and the importance %+v", report.AUC, report.Importance)
	}
}

func TestCuts(t *testing.T) {
	next := math.Nextafter32(1, 2)
	for _, c := range []struct {
		values, want []float32
		bins         int
	}{
		{[]float32{3, 1, 1, 1, 1, 1, -1, float32(math.NaN())}, []float32{0, 2}, 3},
		{[]float32{1, 2, 3, 4, 5, 6, 7, 8, 9}, []float32{3.5, 6.5}, 3},
		{[]float32{1, 2, 2, 2, 2, 2, 2, 3, 4}, []float32{1.5, 2.5}, 3},
		{[]float32{1, next}, []float32{next}, 9},
		{[]float32{5, 5}, nil, 9},
	} {
		rows := []int32{0, 1, 2, 3, 4, 5, 6, 7, 8}[:len(c.values)]
		if got := cuts(c.values, rows, c.bins); !slices.Equal(got, c.want) {
			t.Errorf("%v in %d bins: got %v, want %v", c.values, c.bins, got, c.want)
		}
	}
}

func TestRareCategoriesGiveWay(t *testing.T) {
	c := column{byName: map[string]int32{}}
	var rows []int32
	for i := range maxCategories + 20 {
		c.codes, rows = append(c.codes, c.code(fmt.Sprint(min(i, maxCategories+10)))), append(rows, int32(i))
	}
	names, bins := c.categories(rows)
	if common := bins[len(bins)-1]; len(names) != maxCategories || common == missingBin || names[common-1] != fmt.Sprint(maxCategories+10) {
		t.Errorf("%d categories, and the commonest has the bin %d", len(names), common)
	}
}

func TestQualityWithTies(t *testing.T) {
	got := measure([]float64{1, 0.75, 0.75, 0.75, 0.5, 0.5, 0.25, 0}, []bool{true, false, true, true, false, true, false, false}, 0.5)
	// The first two are scikit-learn's.
	if math.Abs(got.AUC-0.84375) > 1e-12 || math.Abs(got.AveragePrecision-0.7916666666666666) > 1e-12 || got.Confusion != (Confusion{0.5, 4, 2, 0, 2}) {
		t.Errorf("got %+v", got)
	}
}

func TestTooLittleData(t *testing.T) {
	some := func(positive, negative int) (rows []row) {
		for i := range positive + negative {
			rows = append(rows, row{city: "a", label: i < positive})
		}
		return rows
	}
	for want, rows := range map[string][]row{
		"no row with a label":                    nil,
		`single class: "label" is false`:         some(0, 100),
		`single class: "label" is true`:          some(100, 0),
		"training side would have 4 positive":    some(5, 5),
		"training side would have 1 positive":    some(1, 100),
		"test side would have 0 positive":        some(2, 100),
		"20 positive and 0 negative rows, and n": some(100, 2),
		"every row would get the same score":     some(50, 50),
	} {
		if _, err := trained(t, settings(), rows, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
