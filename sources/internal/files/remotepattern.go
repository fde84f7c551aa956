package files

import (
	"strings"

	"streamd/internal/storage"
)

// parseRemotePattern is parsePattern with no disk to ask: special characters always make a glob.
func parseRemotePattern(text string) (*pattern, error) {
	at, err := storage.Parse(text)
	if err != nil {
		return nil, err
	}
	scheme, _, _ := strings.Cut(text, "://")
	root := scheme + "://" + at.Host
	if at.Path == "" {
		return &pattern{base: root, literal: true, remote: true, start: cursor{inside: true}}, nil
	}
	location := root + "/" + at.Path
	special := strings.IndexAny(at.Path, "*?[{")
	if special < 0 {
		base, own := cut(location)
		return &pattern{base: base, literal: true, remote: true, own: own, start: cursor{rests: [][]segment{{{text: own}}}}}, nil
	}
	base, _ := cut(location[:len(root)+1+special])
	alternatives, err := expand(location[len(base)+1:])
	if err != nil {
		return nil, err
	}
	return globPattern(base, alternatives)
}

// name undoes path, for a remote location.
func (p *pattern) name(location string) string { return strings.TrimPrefix(location, p.base+"/") }

// matches tells whether a file is one of the pattern's.
func (p *pattern) matches(name string) bool {
	c := p.start
	folder, base := cut(name)
	for text := range strings.FieldsFuncSeq(folder, func(r rune) bool { return r == '/' }) {
		c, _ = c.enter(text)
	}
	ok, _ := c.accepts(base)
	return ok
}

// reach gives what all matches within a folder start with, and whether they are likely to lie deeper.
func (c cursor) reach() (prefix string, deep bool) {
	if c.inside {
		return "", true
	}
	for i, rest := range c.rests {
		text := rest[0].text
		deep = deep || len(rest) > 1 || strings.HasSuffix(text, "*")
		if special := strings.IndexAny(text, `*?[\`); special >= 0 {
			text = text[:special]
		}
		if i == 0 {
			prefix = text
		}
		for !strings.HasPrefix(text, prefix) {
			prefix = prefix[:len(prefix)-1]
		}
	}
	return strings.ToValidUTF8(prefix, ""), deep
}
