package model

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
)

// The attributes that we add to XGBoost's file, which it keeps through a load and a save.
const (
	formatAttribute     = "streamd_format"
	categoriesAttribute = "streamd_categories"
	formatVersion       = "1"
)

// document is XGBoost's JSON. Its parameters are numbers written as text.
type document struct {
	Learner *learner `json:"learner"`
	Version []int    `json:"version"`
}

type learner struct {
	Attributes   map[string]string `json:"attributes"`
	FeatureNames []string          `json:"feature_names"`
	FeatureTypes []string          `json:"feature_types"`
	Booster      struct {
		Model ensemble `json:"model"`
		Name  string   `json:"name"`
	} `json:"gradient_booster"`
	Parameters struct {
		BaseScore        string `json:"base_score"`
		BoostFromAverage string `json:"boost_from_average"`
		Classes          string `json:"num_class"`
		Features         string `json:"num_feature"`
		Targets          string `json:"num_target"`
	} `json:"learner_model_param"`
	Objective struct {
		Name       string            `json:"name"`
		Parameters map[string]string `json:"reg_loss_param"`
	} `json:"objective"`
}

type ensemble struct {
	Categories *storedCategories `json:"cats,omitempty"`
	Parameters struct {
		TreesInRound string `json:"num_parallel_tree"`
		Trees        string `json:"num_trees"`
	} `json:"gbtree_model_param"`
	RoundStarts []int        `json:"iteration_indptr"`
	Outputs     []int        `json:"tree_info"`
	Trees       []storedTree `json:"trees"`
}

// storedTree has a value for each node in each list, but for those that begin with "categories".
type storedTree struct {
	Weights        []single `json:"base_weights"`
	Categories     []int32  `json:"categories"`
	CategoryNodes  []int32  `json:"categories_nodes"`
	CategoryStarts []int    `json:"categories_segments"`
	CategoryCounts []int    `json:"categories_sizes"`
	MissingLeft    []flag   `json:"default_left"`
	ID             int      `json:"id"`
	Left           []int32  `json:"left_children"`
	Gains          []single `json:"loss_changes"`
	Parents        []int64  `json:"parents"`
	Right          []int32  `json:"right_children"`
	// Conditions holds a split's threshold, and a leaf's value.
	Conditions  []single `json:"split_conditions"`
	Features    []int64  `json:"split_indices"`
	Categorical []flag   `json:"split_type"`
	Covers      []single `json:"sum_hessian"`
	Parameters  struct {
		Deleted  string `json:"num_deleted"`
		Features string `json:"num_feature"`
		Nodes    string `json:"num_nodes"`
		LeafSize string `json:"size_leaf_vector"`
	} `json:"tree_param"`
}

// single is always written with an exponent, without which XGBoost takes it for an integer.
type single float32

func (s single) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, float64(s), 'E', -1, 32), nil
}

func (s *single) UnmarshalJSON(text []byte) error {
	number, err := strconv.ParseFloat(string(bytes.Trim(text, `"`)), 32)
	if *s = single(number); err != nil {
		return fmt.Errorf("%.40s stands where a number of 32 bits should", text)
	}
	return nil
}

func (s single) isFinite() bool { return math.Abs(float64(s)) <= math.MaxFloat32 }

// flag is 0 or 1. XGBoost once wrote false and true.
type flag bool

func (f flag) MarshalJSON() ([]byte, error) {
	if f {
		return []byte("1"), nil
	}
	return []byte("0"), nil
}

func (f *flag) UnmarshalJSON(text []byte) error {
	switch string(text) {
	case "0", "false":
		*f = false
	case "1", "true":
		*f = true
	default:
		return fmt.Errorf("%.40s stands where 0 or 1 should", text)
	}
	return nil
}

// quoteNonFinite makes JSON of the bare NaN and Infinity that XGBoost writes.
func quoteNonFinite(text []byte) []byte {
	var quoted []byte
	copied, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case !inString && (c == 'N' || c == 'I' || c == '-'):
			for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
				if bytes.HasPrefix(text[i:], []byte(word)) {
					quoted = strconv.AppendQuote(append(quoted, text[copied:i]...), word)
					copied = i + len(word)
					i = copied - 1
					break
				}
			}
		}
	}
	if copied == 0 {
		return text
	}
	return append(quoted, text[copied:]...)
}
