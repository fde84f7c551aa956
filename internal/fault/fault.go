// Package fault describes errors for people: the place, what is wrong there, and the remedy.
package fault

import (
	"errors"
	"fmt"
	"strings"
)

// Place is a position in a user's file. Lines and columns count from 1; 0 is unknown.
type Place struct {
	File         string
	Line, Column int
}

func (p Place) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	default:
		return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
	}
}

// Error is a fault that a user can mend.
type Error struct {
	Place   Place
	Message string
	// Excerpt is the offending line. It is shown with a caret under character Caret, from 1.
	Excerpt string
	Caret   int
	Remedy  string
	// Usage marks a wrong call or pipeline (exit status 2), as against a failed run (1).
	Usage bool
	// Away marks a server that cannot be used just now, and is worth waiting for.
	Away bool
	// NoColumn marks a query that names a column which its tables lack.
	NoColumn bool
	// Cause, if set, is the error that Message retells.
	Cause error
}

// Usage reports a wrong call, pipeline or query.
func Usage(place Place, message, remedy string) *Error {
	return &Error{Place: place, Message: message, Remedy: remedy, Usage: true}
}

// Failure reports bad data, or anything else that stops a correct pipeline.
func Failure(place Place, message, remedy string) *Error {
	return &Error{Place: place, Message: message, Remedy: remedy}
}

// IsUsage tells whether err is or wraps a usage error.
func IsUsage(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Usage
}

// IsAway tells whether err is or wraps the error of a server that is worth waiting for.
func IsAway(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Away
}

func (e *Error) Unwrap() error { return e.Cause }

func (e *Error) Error() string {
	var text strings.Builder
	if e.Place != (Place{}) {
		text.WriteString(e.Place.String() + ": ")
	}
	text.WriteString(e.Message)
	if e.Excerpt != "" {
		text.WriteString(excerpt(e.Excerpt, e.Caret))
	}
	if e.Remedy != "" {
		text.WriteString("\n  " + e.Remedy)
	}
	return text.String()
}

// excerpt shows the part of a line around the caret, with control characters made harmless.
func excerpt(line string, caret int) string {
	const reach = 70
	runes := []rune(line)
	caret = min(caret, len(runes)+1)
	from := max(0, caret-reach)
	runes = runes[from:min(len(runes), from+2*reach)]
	for i, r := range runes {
		if r < ' ' || (r >= 0x7f && r < 0xa0) {
			runes[i] = ' '
		}
	}
	if caret <= 0 {
		return "\n    " + string(runes)
	}
	return "\n    " + string(runes) + "\n    " + strings.Repeat(" ", caret-from-1) + "^"
}
