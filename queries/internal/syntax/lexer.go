package syntax

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken    tokenKind = iota
	wordToken             // a keyword or a bare name
	quotedToken           // a name in double quotes
	stringToken
	numberToken
	symbolToken
	parameterToken // $name
)

type token struct {
	kind     tokenKind
	pos, end Pos
	// text is as it was written, less any quotes.
	text string
	// key is what the grammar matches: a word in lower case, a symbol, or else nothing.
	key string
	// closer is, for an opening parenthesis, the index of the token that closes it, or 0.
	closer int
}

// symbols lists each symbol before those that it starts with.
var symbols = []string{
	"!~~*", "!~~", "~~*", "~~", "!~", "::", "<=", ">=", "<>", "!=", "==", "||", "//", "**", "<<", ">>",
	"(", ")", ",", ".", ";", "+", "-", "*", "/", "%", "^", "<", ">", "=", "&", "|", "~",
}

type lexer struct {
	source *Source
	at     int
	tokens []token
	open   []int
}

// lex gives the tokens of the whole text, and then an endToken.
func lex(source *Source) []token {
	l := &lexer{source: source}
	l.checkEncoding()
	for l.skipBlanks(); l.rest() != ""; l.skipBlanks() {
		start := l.at
		t := l.scan()
		t.pos, t.end = Pos(start), Pos(l.at)
		l.pair(t)
		l.tokens = append(l.tokens, t)
	}
	var end Pos
	if len(l.tokens) > 0 {
		end = l.tokens[len(l.tokens)-1].end
	}
	return append(l.tokens, token{pos: end, end: end})
}

func (l *lexer) rest() string { return l.source.Text[l.at:] }

func (l *lexer) fail(at int, message, remedy string) {
	Abort(l.source.Fault(Pos(at), message, remedy))
}

func (l *lexer) checkEncoding() {
	for at, r := range l.source.Text {
		if r == utf8.RuneError && !strings.HasPrefix(l.source.Text[at:], string(utf8.RuneError)) {
			l.fail(at, "the SQL is not valid UTF-8", "save it as UTF-8")
		}
	}
}

func (l *lexer) pair(t token) {
	switch {
	case t.key == "(":
		if l.open = append(l.open, len(l.tokens)); len(l.open) > MaxNesting {
			Abort(nestedTooDeeply(l.source, t.pos))
		}
	case t.key == ")" && len(l.open) > 0:
		last := len(l.open) - 1
		l.tokens[l.open[last]].closer, l.open = len(l.tokens), l.open[:last]
	}
}

func (l *lexer) skip(wanted func(rune) bool) {
	l.at = len(l.source.Text) - len(strings.TrimLeftFunc(l.rest(), wanted))
}

func (l *lexer) accept(prefix string) bool {
	found := strings.HasPrefix(l.rest(), prefix)
	if found {
		l.at += len(prefix)
	}
	return found
}

func (l *lexer) skipBlanks() {
	const byteOrderMark = '\ufeff'
	for {
		l.skip(func(r rune) bool { return unicode.IsSpace(r) || r == byteOrderMark })
		switch {
		case l.accept("--"):
			l.skip(func(r rune) bool { return r != '\n' && r != '\r' })
		case l.accept("/*"):
			l.skipComment()
		default:
			return
		}
	}
}

func (l *lexer) skipComment() {
	start := l.at - len("/*")
	for depth := 1; depth > 0; {
		switch {
		case l.rest() == "":
			l.fail(start, "this comment never ends", "close it with */")
		case l.accept("/*"):
			depth++
		case l.accept("*/"):
			depth--
		default:
			l.at++
		}
	}
}

func (l *lexer) scan() token {
	start := l.at
	first, _ := utf8.DecodeRuneInString(l.rest())
	switch {
	case first == '\'':
		return token{kind: stringToken, text: l.quoted("'", "string")}
	case first == '"':
		name := l.quoted(`"`, "name")
		if name == "" {
			l.fail(start, "a name cannot be empty", "write an empty string with single quotes: ''")
		}
		return token{kind: quotedToken, text: name}
	case startsWithDigit(strings.TrimPrefix(l.rest(), ".")):
		return l.number()
	case first == '$' && len(l.source.Parameters) > 0:
		l.skip(isWordPart)
		return token{kind: parameterToken, text: l.source.Text[start+1 : l.at]}
	case first == '_' || unicode.IsLetter(first):
		l.skip(isWordPart)
		word := l.source.Text[start:l.at]
		return token{kind: wordToken, text: word, key: lowerASCII(word)}
	}
	for _, symbol := range symbols {
		if l.accept(symbol) {
			return token{kind: symbolToken, text: symbol, key: symbol}
		}
	}
	l.fail(start, fmt.Sprintf("unexpected character %q", first), strayRemedy(first))
	return token{}
}

func strayRemedy(r rune) string {
	switch r {
	case '`', '“', '”':
		return `put a name in plain double quotes: "name"`
	case '‘', '’':
		return "put a string in plain single quotes: 'text'"
	case '[', ']', '{', '}':
		return "lists and structs are not supported; for a piece of text, use substring or split_part"
	case '?', '$':
		return "parameters are not supported: write the value, or use a var of the pipeline"
	default:
		return "remove it, or put it in quotes"
	}
}

// quoted reads up to the closing quote. A doubled quote stands for one.
func (l *lexer) quoted(quote, what string) string {
	start := l.at
	for l.accept(quote) {
		length := strings.Index(l.rest(), quote)
		if length < 0 {
			l.fail(start, "this "+what+" never ends", "close it with "+quote)
		}
		l.at += length + 1
	}
	return strings.ReplaceAll(l.source.Text[start+1:l.at-1], quote+quote, quote)
}

func (l *lexer) number() token {
	start := l.at
	l.digits()
	if l.accept(".") {
		l.digits()
	}
	if mantissa := l.at; l.accept("e") || l.accept("E") {
		if !l.accept("+") {
			l.accept("-")
		}
		if !l.digits() {
			l.at = mantissa
		}
	}
	end := l.at
	if l.skip(isWordPart); l.at > end {
		l.fail(start, fmt.Sprintf("%q is not a number", l.source.Text[start:l.at]),
			"put a space after a number, and double quotes around a name that starts with a digit")
	}
	return token{kind: numberToken, text: l.source.Text[start:end]}
}

// digits reads a run of digits, which single underscores may divide, and tells if there was one.
func (l *lexer) digits() bool {
	start := l.at
	for startsWithDigit(l.rest()) {
		l.at++
		if rest, ok := strings.CutPrefix(l.rest(), "_"); ok && startsWithDigit(rest) {
			l.at++
		}
	}
	return l.at > start
}

func startsWithDigit(s string) bool { return s != "" && '0' <= s[0] && s[0] <= '9' }

func isWordPart(r rune) bool {
	return r == '_' || r == '$' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

// lowerASCII keeps letters such as the Kelvin sign from spelling a keyword.
func lowerASCII(word string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, word)
}

// normalise spells the tokens with no trace of comments, spacing, final semicolons or the case of
// words. Checkpoints store the result, so it must never change.
func normalise(tokens []token) string {
	parts := make([]string, 0, len(tokens))
	for _, t := range tokens {
		switch {
		case t.kind == stringToken:
			parts = append(parts, quote(t.text, "'"))
		case t.kind == quotedToken:
			parts = append(parts, quote(strings.ToLower(t.text), `"`))
		case t.kind != endToken && t.key != ";":
			parts = append(parts, strings.ToLower(t.text))
		}
	}
	return strings.Join(parts, " ")
}

func quote(text, mark string) string { return mark + strings.ReplaceAll(text, mark, mark+mark) + mark }
