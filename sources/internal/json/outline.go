package json

import (
	"slices"
	"strings"

	"streamd/internal/jsontext"
)

const (
	// outlineDepth and outlineWidth bound the members that an outline keeps.
	outlineDepth, outlineWidth = 8, 64
	// holderDepth is how deep records are looked for.
	holderDepth = 4
	// many members of one kind are data, and not the fields of a record.
	many = 100
)

var (
	// recordKeys are what services call their results.
	recordKeys = strings.Fields("data records rows results result features hits value values entries docs documents content")
	// noteWords are found in the names of what stands beside results.
	noteWords = strings.Fields("count total page next prev last more limit offset cursor token meta link status success ok " +
		"error message version object kind generated size")
)

// outline is the structure of a value, as far as it is in sight and valid.
type outline struct {
	key string
	// kind is the opening bracket, or '"', '0', 't' or 'n' for a string, number, boolean or null.
	kind byte
	// members holds the first of count members.
	members []*outline
	count   int
	// uniform is the kind of all members that are not null, or '?' if they differ.
	uniform byte
	// open says that its end is not in sight, and huge that this is because of its size.
	open, huge bool
}

func kindOfValue(first byte) byte {
	switch first {
	case '{', '[', '"', 't', 'n':
		return first
	case 'f':
		return 't'
	}
	return '0'
}

func (o *outline) scan(s string, i, depth int) int {
	if i >= len(s) {
		return ^len(s)
	}
	if o.kind = kindOfValue(s[i]); (o.kind != '{' && o.kind != '[') || depth == outlineDepth {
		return jsontext.Value(s, i, depth)
	}
	closer := jsontext.Closer(o.kind)
	o.open = true
	for i = jsontext.Space(s, i+1); i >= len(s) || s[i] != closer; {
		start, keyEnd := i, i
		if closer == '}' {
			if keyEnd, i = jsontext.Key(s, i); i < 0 {
				return i
			}
		}
		if i >= len(s) {
			return ^len(s)
		}
		o.note(kindOfValue(s[i]))
		if len(o.members) == outlineWidth {
			i = jsontext.Value(s, i, depth+1)
		} else {
			member := &outline{}
			if o.members = append(o.members, member); keyEnd > start {
				member.key = strings.Clone(jsontext.Unquote(s[start:keyEnd]))
			}
			i = member.scan(s, i, depth+1)
		}
		if i >= 0 {
			i = jsontext.Next(s, i, closer)
		}
		if i < 0 {
			return i
		}
	}
	o.open = false
	return i + 1
}

func (o *outline) note(kind byte) {
	switch o.count++; {
	case kind == 'n' || kind == o.uniform:
	case o.uniform == 0:
		o.uniform = kind
	default:
		o.uniform = '?'
	}
}

func (o *outline) markHuge(huge bool) {
	if o.huge = huge && o.open; o.huge && len(o.members) > 0 {
		o.members[len(o.members)-1].markHuge(huge)
	}
}

func (o *outline) holdsObjects() bool { return len(o.members) > 0 && o.members[0].kind == '{' }

// isMap tells whether an object's keys look like data.
func (o *outline) isMap() bool {
	if o.kind != '{' || o.count == 0 {
		return false
	}
	ids := !slices.ContainsFunc(o.members, func(m *outline) bool {
		return !isID(m.key) && (o.uniform != '{' || o.count < 3 || !strings.ContainsAny(m.key, "0123456789"))
	})
	return ids || (o.count >= many && (o.uniform != '?' || o.huge))
}

// isID tells a key that is a number, a date or a hexadecimal id.
func isID(key string) bool {
	const longestName = 15
	return key != "" && (key[0]-'0' <= 9 || (len(key) > longestName && strings.Trim(key, "0123456789abcdefABCDEF-") == ""))
}

// holders lists the arrays and objects that keys lead to.
func (o *outline) holders(path []string) (all []candidate) {
	switch o.kind {
	case '[':
		return []candidate{{layout{array, path}, o}}
	case '{':
		all = []candidate{{layout{object, path}, o}}
		for _, member := range o.members {
			if len(path) < holderDepth && !o.isMap() {
				all = append(all, member.holders(append(slices.Clip(path), member.key))...)
			}
		}
	}
	return all
}

// promise is positive if a candidate looks like what a document is all about, and not a part of one record.
func (c candidate) promise(top *outline) int {
	h := c.holder
	if (c.shape == object && !h.isMap()) || (c.shape == array && h.count > 0 && !h.holdsObjects() && !h.huge) {
		return 0
	}
	called := len(c.path) > 0 && slices.Contains(recordKeys, strings.ToLower(c.path[len(c.path)-1]))
	wrapped := true
	for _, key := range c.path {
		others := slices.DeleteFunc(slices.Clone(top.members), func(m *outline) bool { return m.key == key })
		wrapped = wrapped && !slices.ContainsFunc(others, func(m *outline) bool { return !isNote(m.key) })
		top = top.members[slices.IndexFunc(top.members, func(m *outline) bool { return m.key == key })]
	}
	switch {
	case h.count == 0 && !called:
		return 0
	case called && (h.count > 0 || wrapped):
		return 3
	case h.huge || h.count >= many:
		return 2
	case wrapped:
		return 1
	}
	return 0
}

func isNote(key string) bool {
	return slices.ContainsFunc(noteWords, func(word string) bool {
		return slices.ContainsFunc(strings.FieldsFunc(strings.ToLower(key), func(r rune) bool { return r < 'a' || r > 'z' }),
			func(part string) bool { return strings.HasPrefix(part, word) })
	})
}
