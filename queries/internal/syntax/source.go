// Package syntax turns SQL text into a syntax tree whose nodes know their positions.
package syntax

import (
	"strings"
	"unicode/utf8"

	"streamd/internal/fault"
	"streamd/internal/spec"
)

// Pos is a byte offset into the SQL text.
type Pos int

// Position gives where a node that embeds a Pos stands.
func (p Pos) Position() Pos { return p }

// Source is SQL text, and the place of its first character in the user's file. Later lines are
// indented as much as the first.
type Source struct {
	Text  string
	Start fault.Place
	// Opaque marks text that the user never wrote. All of it stands at Start, and none is shown.
	Opaque bool
	// Parameters are what $name may stand for.
	Parameters map[string]spec.Parameter
}

// Place finds a position in the user's file.
func (s *Source) Place(pos Pos) fault.Place {
	if s.Opaque {
		return s.Start
	}
	before := s.Text[:pos]
	return fault.Place{
		File:   s.Start.File,
		Line:   max(s.Start.Line, 1) + strings.Count(before, "\n"),
		Column: max(s.Start.Column, 1) + utf8.RuneCountInString(lastLine(before)),
	}
}

// Fault reports a mistake at pos, and shows the line that holds it.
func (s *Source) Fault(pos Pos, message, remedy string) *fault.Error {
	err := fault.Usage(s.Place(pos), message, remedy)
	if s.Opaque {
		return err
	}
	before := lastLine(s.Text[:pos])
	after, _, _ := strings.Cut(s.Text[pos:], "\n")
	err.Excerpt = strings.TrimRight(before+after, "\r")
	err.Caret = utf8.RuneCountInString(before) + 1
	return err
}

func lastLine(text string) string { return text[strings.LastIndexByte(text, '\n')+1:] }

// abort carries the first mistake out of a recursive descent.
type abort struct{ err error }

// Abort ends the work under the nearest Try with err.
func Abort(err error) { panic(abort{err}) }

// Try runs work, and gives the error with which it called Abort, if it did.
func Try(work func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case abort:
			err = r.err
		default:
			panic(r)
		}
	}()
	work()
	return nil
}
