package model

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/testenv"
	"streamd/internal/vector"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// score takes rows of float64, string and nil.
func score(m *Model, rows [][]any) []float64 {
	vectors := make([]*batch.Vector, len(m.Features))
	for i, feature := range m.Features {
		v := &batch.Vector{Type: vector.Double}
		if feature.Kind.Named() {
			v.Type = vector.Varchar
		}
		v.Reset(len(rows))
		for at, row := range rows {
			switch value := row[i].(type) {
			case float64:
				v.Floats[at] = value
			case string:
				v.Strings[at] = value
			default:
				v.SetNull(at)
			}
		}
		vectors[i] = v
	}
	forest, scores, stepped := must(Compile(m)), make([]float64, len(rows)), make([]float64, len(rows))
	forest.NewScorer().Score(scores, vectors)
	forest.sieve = nil
	if forest.NewScorer().Score(stepped, vectors); !slices.Equal(scores, stepped) {
		panic("the sieve and the steps disagree")
	}
	return scores
}

func near(a, b []float64) bool {
	return len(a) > 0 && slices.EqualFunc(a, b, func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*b })
}

func checkScoresIn(t *testing.T, folder string) {
	var cases map[string]struct {
		Rows   [][]any
		Scores []float64
	}
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join(folder, "scores.json"))), &cases); err != nil || len(cases) == 0 {
		t.Fatal("no cases: ", err)
	}
	for name, c := range cases {
		m, err := Decode(must(os.ReadFile(filepath.Join(folder, name+".json"))))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := score(m, c.Rows); !near(got, c.Scores) {
			t.Errorf("%s: got\n%v, and XGBoost\n%v", name, got, c.Scores)
		}
	}
}

// testdata/make.py wrote these with XGBoost 3.2.
func TestStoredModelsOfXGBoost(t *testing.T) { checkScoresIn(t, "testdata") }

func TestFreshModelsOfXGBoost(t *testing.T) {
	folder := t.TempDir()
	if output, err := exec.Command(testenv.Python(t), "testdata/make.py", folder).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	checkScoresIn(t, folder)
}

func sample() *Model {
	return &Model{
		BaseScore: 0.25,
		Features: []Feature{
			{Name: "amount"},
			{Name: "city", Kind: Text, Categories: []string{"", "<&>", "Zürich", `\u00e9 \\u "\`, "\x01\b\n\u2028", "NaN"}},
			{Name: "shop", Kind: Integer, Categories: []string{"-3", "9007199254740993"}},
			{Name: "chip", Kind: Boolean, Categories: []string{"false", "true"}},
		},
		Trees: []Tree{
			{{Left: 1, Right: 2, Threshold: 0.1}, {Value: -1}, {Left: 3, Right: 4, Feature: 1, Categories: []int32{2, 3}, MissingLeft: true}, {Value: 1}, {Value: 2}},
			{{Left: 1, Right: 2, Feature: 2, Categories: []int32{1}, MissingLeft: true}, {Left: 3, Right: 4, Feature: 3, Categories: []int32{0}}, {Value: 0.5}, {}, {Value: 0.25}},
			{{Left: 1, Right: 2, Threshold: -math.MaxFloat32, MissingLeft: true}, {Value: -4}, {}},
		},
	}
}

func TestFormatVersion1(t *testing.T) {
	stored := must(os.ReadFile("testdata/version1.json"))
	m := must(Decode(stored))
	logistic := func(sum float64) float64 { return 1 / (1 + 3*math.Exp(-sum)) }
	rows := [][]any{
		{0.0, "Zürich", "-3", "true"},
		{0.1 - 1e-12, "Zürich", "9007199254740993", "true"}, // it is the threshold in 32 bits
		{5.0, "zürich", "4", "false"},
		{nil, nil, nil, nil},
		{math.Inf(-1), "", "-3", "true"},
	}
	if got, want := score(m, rows), []float64{logistic(-1), logistic(2.5), logistic(1.25), logistic(-2.75), logistic(-1)}; !near(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if !reflect.DeepEqual(m, sample()) || !bytes.Equal(must(m.Encode()), stored) {
		t.Errorf("the file holds %+v", m)
	}
	if got := m.Digest(); got != "de7f3b12e704c0f832addbf9fce12e9b" {
		t.Errorf("the digest, which checkpoints hold, is now %s", got)
	}
}

func TestNamesSurviveXGBoost(t *testing.T) {
	const script = "import sys, xgboost\nfor _ in range(2): xgboost.Booster(model_file=sys.argv[1]).save_model(sys.argv[1])"
	path := filepath.Join(t.TempDir(), "model.json")
	if err := sample().Save(path); err != nil {
		t.Fatal(err)
	}
	if output, err := exec.Command(testenv.Python(t), "-c", script, path).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if m := must(Decode(must(os.ReadFile(path)))); !reflect.DeepEqual(m, sample()) {
		t.Errorf("got %+v", m)
	}
}

func TestSpellingsAndRefusals(t *testing.T) {
	text := string(must(sample().Encode()))
	with := func(old, replacement string) string {
		if !strings.Contains(text, old) {
			t.Fatalf("the model lacks %s", old)
		}
		return strings.Replace(text, old, replacement, 1)
	}
	for _, same := range []string{
		"\ufeff" + text + "\r\n",
		with(`"base_score":"2.5E-01"`, `"base_score":"[2.5E-1]"`),
		with(`"base_score":"2.5E-01"`, `"base_score":"0.250000"`),
		with(`"default_left":[0,0,1,0,0]`, `"default_left":[false,false,true,false,false]`),
		with(`[1E-01,-1E+00,0E+00,`, `[0.1,-1,NaN,`),
	} {
		if m, err := Decode([]byte(same)); err != nil || m.Digest() != sample().Digest() {
			t.Errorf("%v, or another model, from %s", err, same)
		}
	}
	for want, file := range map[string]string{
		"empty":            " ",
		"UBJSON":           "{L\x00\x00\x00\x00\x00\x00\x00\x07learner",
		"pickle":           "\x80\x04",
		"dump_model":       `[{"nodeid": 0}]`,
		"not a model":      `{"trees": []}`,
		"damaged":          text[:len(text)/2],
		"reg:squarederror": with("binary:logistic", "reg:squarederror"),
		"binary:logitraw":  with("binary:logistic", "binary:logitraw"),
		"multi-class":      with(`"num_class":"0"`, `"num_class":"3"`),
		"2 targets":        with(`"num_target":"1"`, `"num_target":"2"`),
		"dart":             with(`"name":"gbtree"`, `"name":"dart"`),
		"gblinear":         with(`"name":"gbtree"`, `"name":"gblinear"`),
		`version "2"`:      with(`"streamd_format":"1"`, `"streamd_format":"2"`),
		"not all ASCII":    with(`"streamd_categories"`, `"other"`),
		"absent or in use": with(`"left_children":[1,-1,3`, `"left_children":[1,-1,2`),
		"value +Inf":       with(`[1E-01,-1E+00,`, `[1E-01,Infinity,`),
	} {
		if _, err := Decode([]byte(file)); !fault.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Each number and list of a file is replaced in turn. What still loads must score.
func TestDamageNeverPanics(t *testing.T) {
	for _, file := range [][]byte{must(sample().Encode()), must(os.ReadFile("testdata/arrow.json"))} {
		parts := slices.Concat(regexp.MustCompile(`-?\d[\d.E+-]*`).FindAllIndex(file, -1), regexp.MustCompile(`\[[^][]*]`).FindAllIndex(file, -1))
		for _, at := range parts {
			for _, other := range []string{"-1", "4", "2147483647", "null"} {
				m, err := Decode(slices.Concat(file[:at[0]], []byte(other), file[at[1]:]))
				if err != nil {
					continue
				}
				if got := score(m, [][]any{make([]any, len(m.Features))})[0]; !(got >= 0 && got <= 1) {
					t.Errorf("the score is %v with %s at byte %d", got, other, at[0])
				}
			}
		}
	}
}

// walk is the plain twin of a Scorer.
func walk(m *Model, row []any) float64 {
	sum := math.Log(float64(m.BaseScore / (1 - m.BaseScore)))
	for _, tree := range m.Trees {
		node := tree[0]
		for !node.IsLeaf() {
			left := node.MissingLeft
			switch value := row[node.Feature].(type) {
			case string:
				if code := slices.Index(m.Features[node.Feature].Categories, value); code >= 0 {
					left = !slices.Contains(node.Categories, int32(code))
				}
			case float64:
				if !math.IsNaN(value) {
					left = float32(value) < node.Threshold
				}
			}
			if left {
				node = tree[node.Left]
			} else {
				node = tree[node.Right]
			}
		}
		sum += float64(node.Value)
	}
	return 1 / (1 + math.Exp(-sum))
}

func TestScorerMatchesWalk(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	numbers := []float64{-1e30, -1, math.Copysign(0, -1), 0, 1e-44, 0.1, 0.1 + 1e-12, 7, math.NaN()}
	names := strings.Split("abcdefghijklmnopqrstuvwxyz", "")
	m := &Model{BaseScore: 0.5, Features: []Feature{{}, {Kind: Text, Categories: names[:20]}, {}}}
	for range 12 {
		tree := Tree{{}}
		for at := 0; at < len(tree); at++ {
			if tree[at].Value = float32(r.IntN(9)-4) / 16; len(tree) > 125 || r.IntN(4) == 0 {
				continue
			}
			tree[at] = Node{Left: int32(len(tree)), Right: int32(len(tree) + 1), Feature: r.Int32N(3), MissingLeft: r.IntN(2) == 0, Threshold: float32(numbers[r.IntN(8)])}
			if tree[at].Feature == 1 {
				tree[at].Categories = []int32{r.Int32N(15), r.Int32N(15), r.Int32N(15)}
			}
			tree = append(tree, Node{}, Node{})
		}
		m.Trees = append(m.Trees, tree)
	}
	if must(Compile(m)).sieve == nil {
		t.Error("the model should be small enough for a sieve")
	}
	var rows [][]any
	var want []float64
	for range 3*blockRows + 5 {
		row := []any{numbers[r.IntN(len(numbers))], names[r.IntN(len(names))], numbers[r.IntN(len(numbers))], nil}
		row[r.IntN(len(row))] = nil
		rows, want = append(rows, row), append(want, walk(m, row))
	}
	if got := score(m, rows); !near(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
