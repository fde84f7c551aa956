package files

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"streamd/internal/storage"
)

const maxAlternatives = 4096

// pattern is a source's path. Files and folders go by names that are relative to base and
// written with slashes; base itself has the empty name.
type pattern struct {
	base  string
	start cursor
	// literal says that the path is no glob. It is then base and own joined.
	literal bool
	own     string
	// remote says that base is on S3 or HDFS. It then has no slash at its end.
	remote bool
}

// cursor says what may match within one folder.
type cursor struct {
	// inside says that the folder, or one above it, has matched, so that all in it is wanted.
	inside bool
	// rests holds the segments that are left of each alternative.
	rests [][]segment
}

type segment struct {
	text string
	wild bool
}

func parsePattern(text string) (*pattern, error) {
	if storage.IsRemote(text) {
		return parseRemotePattern(text)
	}
	text = filepath.Clean(text)
	base := text
	for isGlob(base) {
		base = filepath.Dir(base)
	}
	if base == text {
		own := filepath.Base(text)
		if own == "." || own == ".." || filepath.Dir(text) == text {
			return &pattern{base: text, literal: true, start: cursor{inside: true}}, nil
		}
		start := cursor{rests: [][]segment{{{text: own}}}}
		return &pattern{base: filepath.Dir(text), literal: true, own: own, start: start}, nil
	}
	rest, err := filepath.Rel(base, text)
	if err != nil {
		return nil, err
	}
	alternatives, err := expand(filepath.ToSlash(rest))
	if err != nil {
		return nil, err
	}
	if base == "." && slices.ContainsFunc(alternatives, path.IsAbs) {
		base = "/"
		for i, alternative := range alternatives {
			alternatives[i] = filepath.ToSlash(absolute(alternative))
		}
	}
	return globPattern(base, alternatives)
}

func globPattern(base string, alternatives []string) (*pattern, error) {
	p := &pattern{base: base, remote: storage.IsRemote(base)}
	for _, alternative := range alternatives {
		segments, err := split(alternative)
		if err != nil {
			return nil, err
		}
		p.start.add(segments)
	}
	return p, nil
}

// isGlob tells whether text has special characters past its longest part that exists.
func isGlob(text string) bool {
	for ; strings.ContainsAny(text, "*?[{") && filepath.Dir(text) != text; text = filepath.Dir(text) {
		if _, err := os.Lstat(text); err == nil {
			return false
		}
		if strings.ContainsAny(filepath.Base(text), "*?[{") {
			return true
		}
	}
	return false
}

// expand writes out the {a,b} alternatives.
func expand(text string) ([]string, error) {
	open := strings.IndexByte(text, '{')
	if open < 0 {
		return []string{text}, nil
	}
	var choices []string
	depth, from := 0, open+1
	for i := open; i < len(text); i++ {
		switch text[i] {
		case '{':
			depth++
		case '}':
			depth--
		}
		if depth == 0 || (depth == 1 && text[i] == ',') {
			choices, from = append(choices, text[from:i]), i+1
		}
		if depth > 0 {
			continue
		}
		var all []string
		for _, choice := range choices {
			more, err := expand(text[:open] + choice + text[from:])
			if err != nil {
				return nil, err
			}
			if all = append(all, more...); len(all) > maxAlternatives {
				return nil, errors.New("it has too many alternatives")
			}
		}
		return all, nil
	}
	return nil, errors.New("a { is not closed")
}

func split(alternative string) ([]segment, error) {
	var segments []segment
	for text := range strings.SplitSeq(alternative, "/") {
		if text == "" || text == "." {
			continue
		}
		s := segment{text: text, wild: strings.ContainsAny(text, "*?[")}
		if s.wild {
			s.text = strings.ReplaceAll(text, "[!", "[^")
			if _, err := path.Match(s.text, ""); err != nil {
				return nil, errors.New("a [ is not closed, or holds no valid range")
			}
		}
		segments = append(segments, s)
	}
	return segments, nil
}

func (c *cursor) add(rest []segment) {
	if len(rest) == 0 {
		c.inside = true
		return
	}
	if !slices.ContainsFunc(c.rests, func(r []segment) bool { return &r[0] == &rest[0] }) {
		c.rests = append(c.rests, rest)
	}
	if rest[0].text == "**" {
		c.add(rest[1:])
	}
}

// enter gives the cursor of a subfolder, and whether anything in it can match.
func (c cursor) enter(name string) (cursor, bool) {
	next := cursor{inside: c.inside && !IsHidden(name)}
	for _, rest := range c.rests {
		switch {
		case !rest[0].matches(name):
		case rest[0].text == "**":
			next.add(rest)
		default:
			next.add(rest[1:])
		}
	}
	return next, next.inside || len(next.rests) > 0
}

// accepts tells whether a file matches, and whether the pattern spells out how its name ends.
func (c cursor) accepts(name string) (ok, named bool) {
	ok = c.inside && !IsHidden(name)
	for _, rest := range c.rests {
		if len(rest) == 1 && rest[0].matches(name) {
			ok, named = true, named || !rest[0].wild || !strings.HasSuffix(rest[0].text, "*")
		}
	}
	return ok, named
}

// only gives the names that can match, if they are known without a listing.
func (c cursor) only() (names []string, ok bool) {
	for _, rest := range c.rests {
		if rest[0].wild {
			return nil, false
		}
		names = append(names, rest[0].text)
	}
	return names, !c.inside
}

func (s segment) matches(name string) bool {
	if !s.wild {
		return s.text == name
	}
	ok, _ := path.Match(s.text, name)
	return ok && (!IsHidden(name) || IsHidden(s.text))
}

// IsHidden tells the names that a source passes over.
func IsHidden(name string) bool { return storage.IsHidden(name) }

func (p *pattern) path(name string) string {
	if p.remote {
		return p.base + "/" + name
	}
	return filepath.Join(p.base, filepath.FromSlash(name))
}

// portable gives the stored form of a name, which stays the same if the source's folder is renamed.
func (p *pattern) portable(name string) string {
	if rest, ok := strings.CutPrefix(name, p.own+"/"); ok {
		return "/" + rest
	}
	if p.literal && p.own == "" {
		return "/" + name
	}
	return name
}

// local undoes portable.
func (p *pattern) local(stored string) string {
	if rest, ok := strings.CutPrefix(stored, "/"); ok {
		return join(p.own, rest)
	}
	return stored
}

func join(folder, base string) string {
	if folder == "" {
		return base
	}
	return folder + "/" + base
}

func cut(name string) (folder, base string) {
	i := strings.LastIndexByte(name, '/')
	return name[:max(i, 0)], name[i+1:]
}

// absolute gives a path's one true spelling, as far as it exists.
func absolute(text string) string {
	if storage.IsRemote(text) {
		return storage.Canonical(text)
	}
	if abs, err := filepath.Abs(text); err == nil {
		text = abs
	}
	if resolved, err := filepath.EvalSymlinks(text); err == nil {
		return resolved
	}
	if parent := filepath.Dir(text); parent != text {
		return filepath.Join(absolute(parent), filepath.Base(text))
	}
	return text
}
