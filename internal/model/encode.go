package model

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
)

// Save replaces the file at path in one step, so that no reader finds half a model.
func (m *Model) Save(path string) error {
	text, err := m.Encode()
	if err != nil {
		return err
	}
	folder, name := filepath.Split(path)
	if err := os.MkdirAll(filepath.Clean(folder), 0o777); err != nil {
		return err
	}
	partial := filepath.Join(folder, "."+name+"."+strconv.Itoa(os.Getpid())+".tmp")
	file, err := os.Create(partial)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return nil
}

// Encode gives the model as XGBoost 3.2 would write it.
func (m *Model) Encode() ([]byte, error) {
	names, err := encodeNames(m.Features)
	if err != nil {
		return nil, err
	}
	l := &learner{Attributes: map[string]string{formatAttribute: formatVersion, categoriesAttribute: names}}
	for _, feature := range m.Features {
		stored := "c"
		if feature.Kind == Number {
			stored = "float"
		}
		l.FeatureNames, l.FeatureTypes = append(l.FeatureNames, feature.Name), append(l.FeatureTypes, stored)
	}
	l.Objective.Name, l.Objective.Parameters = "binary:logistic", map[string]string{"scale_pos_weight": "1"}
	p := &l.Parameters
	// Newer releases write a list here, but all of them read a bare number.
	p.BaseScore = strconv.FormatFloat(float64(m.BaseScore), 'E', -1, 32)
	p.BoostFromAverage, p.Classes, p.Features, p.Targets = "1", "0", strconv.Itoa(len(m.Features)), "1"

	e := ensemble{Categories: storeCategories(m.Features), RoundStarts: []int{0}, Outputs: make([]int, len(m.Trees))}
	e.Parameters.TreesInRound, e.Parameters.Trees = "1", strconv.Itoa(len(m.Trees))
	for id, tree := range m.Trees {
		e.RoundStarts, e.Trees = append(e.RoundStarts, id+1), append(e.Trees, m.storeTree(id, tree))
	}
	l.Booster.Name, l.Booster.Model = "gbtree", e
	return marshal(document{Learner: l, Version: []int{3, 2, 0}})
}

func (m *Model) storeTree(id int, tree Tree) storedTree {
	s := storedTree{
		ID: id, Parents: make([]int64, len(tree)),
		Categories: []int32{}, CategoryNodes: []int32{}, CategoryStarts: []int{}, CategoryCounts: []int{},
	}
	s.Parameters.Deleted, s.Parameters.LeafSize = "0", "1"
	s.Parameters.Features, s.Parameters.Nodes = strconv.Itoa(len(m.Features)), strconv.Itoa(len(tree))
	s.Parents[0] = math.MaxInt32
	for i, node := range tree {
		left, right, condition := int32(-1), int32(-1), node.Value
		if !node.IsLeaf() {
			left, right, condition = node.Left, node.Right, node.Threshold
			s.Parents[left], s.Parents[right] = int64(i), int64(i)
		}
		categorical := !node.IsLeaf() && m.Features[node.Feature].Kind != Number
		if categorical {
			s.CategoryNodes, s.CategoryStarts = append(s.CategoryNodes, int32(i)), append(s.CategoryStarts, len(s.Categories))
			s.CategoryCounts, s.Categories = append(s.CategoryCounts, len(node.Categories)), append(s.Categories, node.Categories...)
		}
		s.Left, s.Right, s.Conditions = append(s.Left, left), append(s.Right, right), append(s.Conditions, single(condition))
		s.Features, s.Categorical = append(s.Features, int64(node.Feature)), append(s.Categorical, flag(categorical))
		s.MissingLeft, s.Weights = append(s.MissingLeft, flag(node.MissingLeft)), append(s.Weights, single(node.Value))
		s.Gains, s.Covers = append(s.Gains, single(node.Gain)), append(s.Covers, single(node.Cover))
	}
	return s
}

// marshal leaves <, > and & as they are, since XGBoost does not decode \u escapes.
func marshal[T any](value T) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSpace(text.Bytes()), err
}
