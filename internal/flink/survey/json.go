package survey

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"streamd/internal/jsontext"
	"streamd/internal/storage"
)

func isRecord(line string) bool {
	return strings.HasPrefix(strings.TrimSpace(line), "{") && json.Valid([]byte(line))
}

// examineJSON finds the fields that stand for each column, since Flink's paths mind letter case.
func (s *Source) examineJSON(lines []string) {
	const enough = 200
	for i := range s.Columns {
		c := &s.Columns[i]
		if steps, ok := jsontext.ParsePath(c.Path); ok && c.Path != "" {
			s.addPath(c, steps)
			continue
		}
		for _, name := range c.names() {
			s.addPath(c, []jsontext.Step{{Key: name}})
		}
	}
	for _, line := range lines[:min(len(lines), enough)] {
		s.examineObject([]byte(line), nil)
	}
}

func (s *Source) examineObject(text []byte, above []jsontext.Step) {
	var members map[string]json.RawMessage
	if json.Unmarshal(text, &members) != nil {
		return
	}
	for _, key := range slices.Sorted(maps.Keys(members)) {
		steps := append(slices.Clone(above), jsontext.Step{Key: key})
		var keys []string
		for _, step := range steps {
			keys = append(keys, step.Key)
		}
		for i := range s.Columns {
			c := &s.Columns[i]
			if c.Path == "" && (c.answersTo(strings.Join(keys, "_")) || c.answersTo(strings.Join(keys, "."))) {
				s.addPath(c, steps)
			}
			if value := strings.Trim(string(members[key]), `"`); value != "null" && value != "" && slices.Contains(c.Paths, pathOf(steps)) {
				s.sample(c, value)
			}
		}
		s.examineObject(members[key], steps)
	}
}

func (s *Source) addPath(c *Column, steps []jsontext.Step) {
	if slices.ContainsFunc(steps, func(step jsontext.Step) bool { return strings.ContainsAny(step.Key, `'\`) }) {
		s.refuse(storage.Info{}, "a JSON key with an apostrophe or a backslash, as for column "+strconv.Quote(c.Name))
	}
	if path := pathOf(steps); !slices.Contains(c.Paths, path) {
		c.Paths = append(c.Paths, path)
	}
}

func pathOf(steps []jsontext.Step) string {
	path := "$"
	for _, step := range steps {
		if step.HasIndex {
			path += "[" + strconv.Itoa(step.Index) + "]"
		} else {
			path += "['" + step.Key + "']"
		}
	}
	return path
}
