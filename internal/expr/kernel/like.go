package kernel

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// anyCharacter stands for _ in a parsed pattern. The byte never occurs in UTF-8.
const anyCharacter = "\xff"

// CompileLike gives the test for a LIKE pattern. escape is one character, or empty for none.
func CompileLike(pattern, escape string) (func(string) bool, error) {
	segments, err := likeSegments(pattern, escape)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(segments, func(s string) bool { return strings.Contains(s, anyCharacter) }) {
		return func(s string) bool { return matchWildcards(s, segments) }, nil
	}
	first, last := segments[0], segments[len(segments)-1]
	switch {
	case len(segments) == 1:
		return func(s string) bool { return s == first }, nil
	case len(segments) == 2 && last == "":
		return func(s string) bool { return strings.HasPrefix(s, first) }, nil
	case len(segments) == 2 && first == "":
		return func(s string) bool { return strings.HasSuffix(s, last) }, nil
	}
	middle := segments[1 : len(segments)-1]
	return func(s string) bool {
		if len(s) < len(first)+len(last) || !strings.HasPrefix(s, first) || !strings.HasSuffix(s, last) {
			return false
		}
		s = s[len(first) : len(s)-len(last)]
		for _, segment := range middle {
			at := strings.Index(s, segment)
			if at < 0 {
				return false
			}
			s = s[at+len(segment):]
		}
		return true
	}, nil
}

// likeSegments splits a pattern at each %.
func likeSegments(pattern, escape string) ([]string, error) {
	if utf8.RuneCountInString(escape) > 1 {
		return nil, Errorf("give one character, or '' for none", "the ESCAPE text %s is too long", Quote(escape))
	}
	var segments []string
	var segment []byte
	escaped := false
	for _, c := range pattern {
		switch {
		case escaped:
			segment, escaped = utf8.AppendRune(segment, c), false
		case string(c) == escape:
			escaped = true
		case c == '%':
			segments, segment = append(segments, string(segment)), segment[:0]
		case c == '_':
			segment = append(segment, anyCharacter...)
		default:
			segment = utf8.AppendRune(segment, c)
		}
	}
	if escaped {
		return nil, Errorf("double it to match it", "the LIKE pattern %s ends with its escape character", Quote(pattern))
	}
	return append(segments, string(segment)), nil
}

// matchWildcards takes the leftmost match of each segment, which never rules out a later one.
func matchWildcards(s string, segments []string) bool {
	s, ok := cutSegment(s, segments[0])
	if !ok || len(segments) == 1 {
		return ok && s == ""
	}
	for i, segment := range segments[1:] {
		isLast := i == len(segments)-2
		for {
			if rest, ok := cutSegment(s, segment); ok && (!isLast || rest == "") {
				s = rest
				break
			}
			if s == "" {
				return false
			}
			_, size := utf8.DecodeRuneInString(s)
			s = s[size:]
		}
	}
	return true
}

func cutSegment(s, segment string) (rest string, ok bool) {
	for i := range len(segment) {
		switch {
		case s == "":
			return "", false
		case segment[i] == anyCharacter[0]:
			_, size := utf8.DecodeRuneInString(s)
			s = s[size:]
		case segment[i] == s[0]:
			s = s[1:]
		default:
			return "", false
		}
	}
	return s, true
}
