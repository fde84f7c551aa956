package model

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"streamd/internal/fault"
)

const (
	saveAsJSON  = `save it in XGBoost with save_model("NAME.json")`
	maxFeatures = 1 << 20
	// maxCode is the greatest category that XGBoost knows, since it holds codes in floats.
	maxCode = 1<<24 - 1
)

func damaged(format string, args ...any) error {
	return fault.Usage(fault.Place{}, "the file is damaged: "+fmt.Sprintf(format, args...), "train the model again, or "+saveAsJSON)
}

// Decode reads XGBoost's JSON. It refuses a model whose scores would not be the chance of one class.
// Its errors are *fault.Error values without a place.
func Decode(text []byte) (*Model, error) {
	l, err := parse(text)
	if err != nil {
		return nil, err
	}
	if err := l.checkMeaning(); err != nil {
		return nil, err
	}
	base, err := strconv.ParseFloat(strings.Trim(l.Parameters.BaseScore, "[] "), 32)
	if err != nil || !(base >= 0 && base <= 1) {
		return nil, damaged("its base_score is %q, which is not one number from 0 to 1", l.Parameters.BaseScore)
	}
	m := &Model{BaseScore: float32(base)}
	if m.Features, err = l.features(); err != nil {
		return nil, err
	}
	trees, err := l.treesInUse()
	if err != nil {
		return nil, err
	}
	for i := range trees {
		tree, err := trees[i].decode(m.Features)
		if err != nil {
			return nil, damaged("in tree %d, %v", i, err)
		}
		m.Trees = append(m.Trees, tree)
	}
	return m, nil
}

func parse(text []byte) (*learner, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return nil, damaged("%v", err)
	}
	refuse := func(what string) (*learner, error) {
		return nil, fault.Usage(fault.Place{}, "the file is "+what, saveAsJSON+", or make one with `streamd train`")
	}
	switch text = bytes.TrimSpace(text); {
	case len(text) == 0:
		return refuse("empty")
	case len(text) > 1 && text[0] == '{' && strings.IndexByte("LlIiU$#", text[1]) >= 0:
		return refuse("UBJSON, XGBoost's binary format")
	case text[0] == 0x80:
		return refuse("a Python pickle")
	case text[0] == '[':
		return refuse("a JSON list, such as dump_model writes, and not a whole model")
	case text[0] != '{':
		return refuse("not JSON")
	}
	var d document
	err = json.Unmarshal(quoteNonFinite(text), &d)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, damaged("%s cannot be the JSON %s", wrong.Field, wrong.Value)
	} else if err != nil {
		return nil, damaged("%v", err)
	}
	if d.Learner == nil || d.Learner.Booster.Name == "" {
		return refuse("JSON, but not a model of XGBoost's")
	}
	return d.Learner, nil
}

func (l *learner) checkMeaning() error {
	refuse := func(message, remedy string) error { return fault.Usage(fault.Place{}, message, remedy) }
	several := func(count string) bool { return count != "" && count != "0" && count != "1" }
	switch p, version := l.Parameters, cmp.Or(l.Attributes[formatAttribute], formatVersion); {
	case version != formatVersion:
		return refuse(fmt.Sprintf("the file has format version %q, and this streamd reads version %s", version, formatVersion),
			"use the streamd that wrote it, or train the model again")
	case several(p.Classes):
		return refuse(fmt.Sprintf("it is a multi-class model (%q, %s classes), and PREDICT gives the chance of one class", l.Objective.Name, p.Classes),
			"train a model for each class, with the objective binary:logistic")
	case l.Objective.Name != "binary:logistic" && l.Objective.Name != "reg:logistic":
		return refuse(fmt.Sprintf("its objective is %q, whose scores are not chances", l.Objective.Name), "train it with the objective binary:logistic")
	case several(p.Targets):
		return refuse(fmt.Sprintf("it has %s targets, and PREDICT gives one score", p.Targets), "train a model for each target")
	case l.Booster.Name != "gbtree":
		return refuse(fmt.Sprintf("its booster is %q, which PREDICT does not score", l.Booster.Name), "train it with the booster gbtree")
	}
	return nil
}

func (l *learner) features() ([]Feature, error) {
	count, err := strconv.Atoi(l.Parameters.Features)
	if err != nil || count < 1 || count > maxFeatures {
		return nil, damaged("its num_feature is %q", l.Parameters.Features)
	}
	for _, list := range [][]string{l.FeatureNames, l.FeatureTypes} {
		if len(list) != 0 && len(list) != count {
			return nil, damaged("it has %d features, and names or types for %d", count, len(list))
		}
	}
	features := make([]Feature, count)
	for i := range features {
		if features[i].Name = "f" + strconv.Itoa(i); len(l.FeatureNames) > 0 {
			features[i].Name = l.FeatureNames[i]
		}
		if len(l.FeatureTypes) > 0 && l.FeatureTypes[i] == "c" {
			features[i].Kind = Code
		}
	}
	if len(l.FeatureTypes) == 0 {
		for _, tree := range l.Booster.Model.Trees {
			for _, node := range tree.CategoryNodes {
				if within(node, len(tree.Features)) && within(tree.Features[node], count) {
					features[tree.Features[node]].Kind = Code
				}
			}
		}
	}
	if names, ok := l.Attributes[categoriesAttribute]; ok {
		if err := decodeNames(names, features); err != nil {
			return nil, err
		}
	}
	if err := l.Booster.Model.Categories.name(features); err != nil {
		return nil, err
	}
	for _, f := range features {
		if len(slices.Compact(slices.Sorted(slices.Values(f.Categories)))) < len(f.Categories) {
			return nil, damaged("two categories of %q have the same name", f.Name)
		}
	}
	return features, nil
}

// treesInUse follows the interface that saved the model. After early stopping XGBClassifier scores
// with the trees up to the best round, while a Booster scores with all.
func (l *learner) treesInUse() ([]storedTree, error) {
	e := &l.Booster.Model
	if e.Parameters.Trees != strconv.Itoa(len(e.Trees)) {
		return nil, damaged("it has %d trees, and its num_trees is %q", len(e.Trees), e.Parameters.Trees)
	}
	best, stopped := l.Attributes["best_iteration"]
	if _, classifier := l.Attributes["scikit_learn"]; !stopped || !classifier {
		return e.Trees, nil
	}
	round, err := strconv.Atoi(best)
	inRound, _ := strconv.Atoi(cmp.Or(e.Parameters.TreesInRound, "1"))
	if err != nil || inRound < 1 || !within(round, len(e.Trees)/inRound) {
		return nil, damaged("its best_iteration is %q, and it has %d trees", best, len(e.Trees))
	}
	return e.Trees[:(round+1)*inRound], nil
}

func within[T int | int32 | int64](i T, length int) bool { return i >= 0 && int64(i) < int64(length) }

// decode numbers the nodes afresh, level by level, which leaves out those that were pruned.
func (s *storedTree) decode(features []Feature) (Tree, error) {
	n := len(s.Left)
	if n == 0 || len(s.Right) != n || len(s.Conditions) != n || len(s.Features) != n || len(s.MissingLeft) != n ||
		(len(s.Categorical) != n && len(s.Categorical) != 0) {
		return nil, errors.New("the lists of its nodes are empty or differ in length")
	}
	sets, err := s.categorySets()
	if err != nil {
		return nil, err
	}
	var tree Tree
	queue, queued := []int32{0}, make([]bool, n)
	queued[0] = true
	for len(tree) < len(queue) {
		at := queue[len(tree)]
		if s.Left[at] == -1 {
			if !s.Conditions[at].isFinite() {
				return nil, fmt.Errorf("leaf %d has the value %v", at, s.Conditions[at])
			}
			tree = append(tree, Node{Value: float32(s.Conditions[at])})
			continue
		}
		node := Node{Left: int32(len(queue)), Right: int32(len(queue) + 1), Feature: int32(s.Features[at]), MissingLeft: bool(s.MissingLeft[at])}
		for _, child := range []int32{s.Left[at], s.Right[at]} {
			if !within(child, n) || queued[child] {
				return nil, fmt.Errorf("node %d has the child %d, which is absent or in use", at, child)
			}
			queue, queued[child] = append(queue, child), true
		}
		if !within(s.Features[at], len(features)) {
			return nil, fmt.Errorf("node %d reads feature %d of %d", at, s.Features[at], len(features))
		}
		set, hasSet := sets[at]
		switch categorical, f := len(s.Categorical) > 0 && bool(s.Categorical[at]), features[node.Feature]; {
		case categorical != (f.Kind != Number) || (categorical && !hasSet):
			return nil, fmt.Errorf("the split of node %d does not suit the type of %q", at, f.Name)
		case categorical:
			node.Categories = set
		case s.Conditions[at] != s.Conditions[at]:
			return nil, fmt.Errorf("node %d has the threshold NaN", at)
		default:
			node.Threshold = float32(s.Conditions[at])
		}
		tree = append(tree, node)
	}
	return tree, nil
}

func (s *storedTree) categorySets() (map[int32][]int32, error) {
	if len(s.CategoryStarts) != len(s.CategoryNodes) || len(s.CategoryCounts) != len(s.CategoryNodes) {
		return nil, errors.New("the lists of its categories differ in length")
	}
	if at := slices.IndexFunc(s.Categories, func(code int32) bool { return !within(code, maxCode+1) }); at >= 0 {
		return nil, fmt.Errorf("a category has the code %d", s.Categories[at])
	}
	sets := map[int32][]int32{}
	for i, node := range s.CategoryNodes {
		start, count := s.CategoryStarts[i], s.CategoryCounts[i]
		if !within(start, len(s.Categories)+1) || !within(count, len(s.Categories)-start+1) {
			return nil, fmt.Errorf("the categories of node %d lie outside their list", node)
		}
		sets[node] = s.Categories[start : start+count]
	}
	return sets, nil
}
