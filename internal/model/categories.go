package model

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/internal/fault"
)

// The names of categories are kept twice. Our attribute maps each feature to a JSON list of them, and
// survives in any release of XGBoost. From 3.1 on XGBoost has a store of its own, by which it
// recodes a data frame.

func encodeNames(features []Feature) (string, error) {
	lists := map[string]json.RawMessage{}
	for _, feature := range features {
		switch feature.Kind {
		case Text:
			list, err := marshal(append([]string{}, feature.Categories...))
			if err != nil {
				return "", err
			}
			lists[feature.Name] = list
		case Integer, Boolean:
			lists[feature.Name] = json.RawMessage("[" + strings.Join(feature.Categories, ",") + "]")
		}
	}
	text, err := marshal(lists)
	// XGBoost saves any backslash before a u as the start of an escape, so that u must be one.
	return strings.NewReplacer(`\\u`, `\\\u0075`, `\\`, `\\`).Replace(string(text)), err
}

// decodeNames names the categories of the features that the attribute lists.
func decodeNames(attribute string, features []Feature) error {
	// A save in XGBoost takes one level of escaping off a control character.
	var escaped strings.Builder
	for _, r := range attribute {
		if r < ' ' && r != '\n' && r != '\r' && r != '\t' {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	var lists map[string]json.RawMessage
	if err := json.Unmarshal([]byte(escaped.String()), &lists); err != nil {
		return damaged("the attribute %s is not a JSON object of lists: %v", categoriesAttribute, err)
	}
	for name, list := range lists {
		at := slices.IndexFunc(features, func(f Feature) bool { return f.Name == name && f.Kind != Number })
		if at < 0 {
			return damaged("the attribute %s names %q, which is no categorical feature", categoriesAttribute, name)
		}
		f := &features[at]
		if names, ok := listOf[string](list); ok {
			f.Kind, f.Categories = Text, names
		} else if names, ok := listOf[int64](list); ok {
			f.Kind, f.Categories = Integer, names
		} else if names, ok := listOf[bool](list); ok {
			f.Kind, f.Categories = Boolean, names
		} else {
			return damaged("in the attribute %s, %q is not a list of texts, of integers or of booleans", categoriesAttribute, name)
		}
	}
	return nil
}

func listOf[T string | int64 | bool](list json.RawMessage) (names []string, ok bool) {
	var values []*T
	if json.Unmarshal(list, &values) != nil || slices.Contains(values, nil) {
		return nil, false
	}
	for _, value := range values {
		names = append(names, fmt.Sprint(*value))
	}
	return names, true
}

// storedCategories is XGBoost's own store.
type storedCategories struct {
	Features []storedNames `json:"enc"`
	Starts   []int         `json:"feature_segments"`
	// Order lists each feature's codes in the order of their names.
	Order []int `json:"sorted_idx"`
}

// storedNames holds integers if it has a Type. Otherwise Values are signed bytes, cut at Offsets.
type storedNames struct {
	Offsets []int   `json:"offsets,omitzero"`
	Type    *int    `json:"type,omitempty"`
	Values  []int64 `json:"values"`
}

func storeCategories(features []Feature) *storedCategories {
	const int64Type = 15
	stored := &storedCategories{Starts: []int{0}}
	for _, feature := range features {
		names := storedNames{Offsets: []int{}, Values: []int64{}}
		var compare func(a, b int) int
		if feature.Kind == Integer {
			names.Offsets, names.Type = nil, new(int64Type)
			for _, name := range feature.Categories {
				number, _ := strconv.ParseInt(name, 10, 64) // it was made from one
				names.Values = append(names.Values, number)
			}
			compare = func(a, b int) int { return cmp.Compare(names.Values[a], names.Values[b]) }
		} else if len(feature.Categories) > 0 {
			names.Offsets = []int{0}
			for _, name := range feature.Categories {
				for _, b := range []byte(name) {
					names.Values = append(names.Values, int64(int8(b)))
				}
				names.Offsets = append(names.Offsets, len(names.Values))
			}
			name := func(code int) []int64 { return names.Values[names.Offsets[code]:names.Offsets[code+1]] }
			compare = func(a, b int) int { return slices.Compare(name(a), name(b)) }
		}
		from := len(stored.Order)
		for code := range feature.Categories {
			stored.Order = append(stored.Order, code)
		}
		slices.SortFunc(stored.Order[from:], compare)
		stored.Features, stored.Starts = append(stored.Features, names), append(stored.Starts, len(stored.Order))
	}
	if len(stored.Order) == 0 {
		return nil
	}
	return stored
}

// name names the categories that have no names yet.
func (s *storedCategories) name(features []Feature) error {
	if s == nil || len(s.Features) == 0 {
		return nil
	}
	if len(s.Features) != len(features) {
		return damaged("it has categories for %d features, and %d features", len(s.Features), len(features))
	}
	for i, stored := range s.Features {
		switch f := &features[i]; {
		case f.Kind.Named():
		case stored.Type != nil && len(stored.Values) > 0:
			f.Kind = Integer
			for _, number := range stored.Values {
				f.Categories = append(f.Categories, strconv.FormatInt(number, 10))
			}
		case len(stored.Offsets) > 1:
			if err := stored.nameTexts(f); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s storedNames) nameTexts(f *Feature) error {
	if s.Offsets[0] != 0 || !slices.IsSorted(s.Offsets) || s.Offsets[len(s.Offsets)-1] > len(s.Values) {
		return damaged("the names of the categories of %q do not fit their offsets", f.Name)
	}
	text := make([]byte, len(s.Values))
	for i, value := range s.Values {
		// Given pandas, XGBoost 3.2 measures names in characters and cuts them in bytes. From the first
		// such byte on they are wrong, often in a way that cannot be told from right ones.
		if text[i] = byte(value); value < 0 || value > 127 {
			return fault.Usage(fault.Place{},
				fmt.Sprintf("the categories of %q are not all ASCII, and XGBoost may have stored such names cut in the wrong places", f.Name),
				fmt.Sprintf("before save_model, list them in the order of their codes: booster.set_attr(%s=json.dumps({%q: list(frame[%[2]q].cat.categories)}))",
					categoriesAttribute, f.Name))
		}
	}
	f.Kind = Text
	for i, end := range s.Offsets[1:] {
		f.Categories = append(f.Categories, string(text[s.Offsets[i]:end]))
	}
	return nil
}
